//! Signs that the JVM or a framework may reach a unit, though no code refers to it.

use jripple_changes::{ClassId, Method};
use jripple_classfile::{Access, Attribute, ClassFile, Member, text};

use crate::code::Code;
use crate::evidence::Evidence;
use crate::material::file_name;
use crate::standing::Standings;
use crate::units::{Extent, Unit};

/// Annotations from these packages speak to compilers and readers.
const INERT_PACKAGES: [&str; 8] = [
    "java/lang/",
    "kotlin/",
    "scala/",
    "lombok/",
    "org/jetbrains/annotations/",
    "org/jspecify/",
    "com/google/errorprone/",
    "edu/umd/cs/findbugs/",
];
const INERT_NAMES: [&str; 5] = ["Nullable", "NonNull", "Nonnull", "Generated", "VisibleForTesting"];
const ENTRY_POINTS: [&[u8]; 3] = [b"main", b"premain", b"agentmain"];
const SERIALIZATION: [&[u8]; 5] =
    [b"readObject", b"writeObject", b"readObjectNoData", b"readResolve", b"writeReplace"];

pub fn about(code: &Code<'_>, unit: &Unit, standings: &Standings, evidence: &Evidence) -> Vec<String> {
    let types = unit.nodes.iter().filter(|node| !code.graph[**node].is_member());
    let classes: Vec<ClassId> = types.filter_map(|node| code.class_of(*node)).collect();
    let mut cautions = Vec::new();
    match unit.extent {
        Extent::Jar(container) => cautions.extend(about_jar(code, container)),
        Extent::Method(node) => {
            cautions.extend(code.method_of(node).and_then(|method| about_method(code, method)))
        }
        Extent::Package(_) | Extent::Type(_) => {
            cautions.extend(classes.iter().filter_map(|class| about_class(code, *class)));
            let edited = classes.iter().find(|class| standings.is_edited_since(**class));
            let name = edited.map(|class| code.program[*class].java_name());
            cautions.extend(
                name.map(|name| format!("{name} has changed since the last release that was observed")),
            );
        }
    }
    // A JVM may need a class that runs no code: to verify another, to reflect, or to see whether it is there.
    if let Some(class) = classes.iter().find(|class| evidence.notes(**class).has_loaded) {
        cautions
            .push(format!("a JVM loaded {}, and may need it to be there", code.program[*class].java_name()));
    }
    cautions
}

fn about_jar(code: &Code<'_>, position: usize) -> Vec<String> {
    let jar = &code.material.containers[position];
    let resource =
        jar.resource.iter().map(|file| format!("it has files that a program may read, such as {file}"));
    let mut homes = jar.classes.iter().map(|name| code.material.homes[name].1);
    let twin =
        homes.find(|home| *home != position).map(|home| file_name(&code.material.containers[home].place));
    let twin = twin.map(|other| format!("it has classes that {other} has too"));
    let module =
        code.material.is_modular.then(|| "the project is a module, and a module may require it".into());
    resource.chain(twin).chain(module).collect()
}

fn is_inert(annotation: &str) -> bool {
    INERT_PACKAGES.iter().any(|package| annotation.starts_with(package))
        || INERT_NAMES.contains(&file_name(annotation))
}

/// The simple name of an annotation that a framework may act on.
fn active_annotation(file: &ClassFile<'_>, attributes: &[Attribute<'_>]) -> Option<String> {
    let mut names = file.annotations(attributes);
    // These include the annotations of parameters.
    file.for_each_annotation_type(attributes, |name| names.push(text::decode(name)));
    names.iter().find(|name| !is_inert(name)).map(|name| file_name(name).into())
}

fn is_shared_constant(file: &ClassFile<'_>, field: &Member<'_>) -> bool {
    field.access.has(Access::STATIC)
        && !field.access.has(Access::PRIVATE)
        && !file.pool.holds(field.name, b"serialVersionUID")
        && file.find(&field.attributes, "ConstantValue").is_some()
}

fn about_class(code: &Code<'_>, class: ClassId) -> Option<String> {
    let (program, file) = (code.program, &code.program[class].file);
    let name = program[class].java_name();
    let mut declarations =
        [&file.attributes].into_iter().chain(file.methods.iter().map(|method| &method.attributes));
    if let Some(annotation) = declarations.find_map(|attributes| active_annotation(file, attributes)) {
        return Some(format!("{name} has @{annotation}, by which a framework may find it"));
    }
    if program.methods_of(class).any(|method| ENTRY_POINTS.contains(&program.signature(method).0)) {
        return Some(format!("a program can start in {name}"));
    }
    if file.fields.iter().any(|field| is_shared_constant(file, field)) {
        return Some(format!("{name} has constants, which compilers copy and may leave no trace of"));
    }
    let is_annotation = file.interface_names().any(|each| each == "java/lang/annotation/Annotation");
    (is_annotation && program[class].has_text(&["SOURCE"]))
        .then(|| format!("{name} is an annotation that leaves no trace in class files"))
}

fn about_method(code: &Code<'_>, method: Method) -> Option<String> {
    let (program, file) = (code.program, &code.program[method.0].file);
    if let Some(annotation) = active_annotation(file, &program[method].attributes) {
        return Some(format!("it has @{annotation}, by which a framework may call it"));
    }
    if file.methods.iter().any(|each| each.access.has(Access::NATIVE)) {
        return Some("its class has native code, which may call it".into());
    }
    let (name, descriptor) = program.signature(method);
    by_convention(name, descriptor, program[method].access).map(String::from)
}

fn by_convention(name: &[u8], descriptor: &[u8], access: Access) -> Option<&'static str> {
    let has_parameters = !descriptor.starts_with(b"()");
    let prefixes: &[&str] = if has_parameters { &["set"] } else { &["get", "is"] };
    let is_property = |prefix: &&str| {
        name.strip_prefix(prefix.as_bytes())
            .and_then(<[u8]>::first)
            .is_some_and(|first| !first.is_ascii_lowercase())
    };
    let is_visible = !access.has(Access::PRIVATE) && !access.has(Access::STATIC);
    if ENTRY_POINTS.contains(&name) {
        Some("a program can start in it")
    } else if SERIALIZATION.contains(&name) {
        Some("serialization calls it by its name")
    } else if name == b"<init>" && descriptor == b"()V" {
        Some("frameworks may need a constructor without parameters")
    } else if is_visible && prefixes.iter().any(is_property) {
        Some("it is a property, which templates and mappers find by its name")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn annotations_for_compilers_are_no_sign_of_a_framework() {
        assert!(
            ["java/lang/Deprecated", "kotlin/Metadata", "jakarta/annotation/Nullable"]
                .into_iter()
                .all(is_inert)
        );
        assert!(!is_inert("jakarta/annotation/PostConstruct"));
    }

    #[test]
    fn some_names_are_called_by_convention() {
        let has_caution = |(name, descriptor, access): (&str, &str, Access)| {
            by_convention(name.as_bytes(), descriptor.as_bytes(), access).is_some()
        };
        let (public, private) = (Access::PUBLIC, Access::PRIVATE);
        let called =
            [("getName", "()I", public), ("readResolve", "()I", private), ("<init>", "()V", private)];
        let others = [
            ("getName", "()I", private),
            ("issue", "()V", public),
            ("getPet", "(I)I", public),
            ("<init>", "(I)V", public),
        ];
        assert_eq!((called.map(has_caution), others.map(has_caution)), ([true; 3], [false; 4]));
    }
}

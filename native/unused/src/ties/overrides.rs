//! The methods that an unused method overrides or implements. To remove it changes what a call of those does.

use std::rc::Rc;

use jripple_changes::{ClassId, Method};
use jripple_classfile::{Access, ClassFile, Hierarchy};
use jripple_ripple::graph::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binder, Tie};
use crate::code::Code;

const OBJECT: &str = "java/lang/Object";
/// These are known without a JDK.
const OF_OBJECT: [&str; 5] = [
    "equals(Ljava/lang/Object;)Z",
    "hashCode()I",
    "toString()Ljava/lang/String;",
    "clone()Ljava/lang/Object;",
    "finalize()V",
];

/// A type that the build does not have.
struct Foreign {
    /// The name and the descriptor of each method that can be overridden.
    methods: FxHashSet<String>,
    supertypes: Vec<String>,
}

/// The types outside the build, as far as the JDK has them.
pub struct Outside<'j> {
    jdk: &'j Hierarchy,
    known: FxHashMap<String, Option<Rc<Foreign>>>,
}

fn supertypes(class: &ClassFile<'_>) -> Vec<String> {
    class.super_name().into_iter().chain(class.interface_names()).map(String::from).collect()
}

impl<'j> Outside<'j> {
    pub fn new(jdk: &'j Hierarchy) -> Outside<'j> {
        let object =
            Foreign { methods: OF_OBJECT.into_iter().map(String::from).collect(), supertypes: Vec::new() };
        Outside { jdk, known: [(OBJECT.into(), Some(Rc::new(object)))].into_iter().collect() }
    }

    fn get(&mut self, name: &str) -> Option<Rc<Foreign>> {
        let read = || {
            let bytes = self.jdk.runtime_class(name)?;
            let class = ClassFile::read(&bytes).ok()?;
            let inherited = class
                .methods
                .iter()
                .filter(|each| !each.access.has(Access::STATIC) && !each.access.has(Access::PRIVATE));
            let methods = inherited
                .map(|each| class.name_of(each))
                .map(|(name, descriptor)| format!("{name}{descriptor}"));
            Some(Rc::new(Foreign { methods: methods.collect(), supertypes: supertypes(&class) }))
        };
        self.known.entry(name.into()).or_insert_with(read).clone()
    }

    /// A caution if a method with this name and descriptor overrides one of `types`, or may.
    fn caution(&mut self, mut types: Vec<String>, signature: &str) -> Option<String> {
        let mut missing = None;
        while let Some(name) = types.pop() {
            match self.get(&name) {
                Some(found) if found.methods.contains(signature) => {
                    return Some(format!(
                        "it overrides a method of {}, which any code may call",
                        name.replace('/', ".")
                    ));
                }
                Some(found) => types.extend(found.supertypes.iter().cloned()),
                None => missing = Some(name),
            }
        }
        missing.map(|name| {
            format!("it may override a method of {}, which is not on --classpath", name.replace('/', "."))
        })
    }
}

/// The types whose methods one of `class` can stand in for. A subclass may implement an interface with it.
fn types_above(code: &Code<'_>, class: ClassId) -> Vec<ClassId> {
    let below = code.program.descendants(class);
    let mut types: Vec<_> = below.iter().flat_map(|each| code.program.ancestors(*each)).collect();
    types.sort_unstable();
    types.dedup();
    types
}

pub(super) fn bind(binder: &mut Binder<'_>, unit: usize, node: NodeId, outside: &mut Outside<'_>) {
    let (code, program) = (binder.code, binder.code.program);
    let Some(class) = code.class_of(node) else { return };
    // A bridge overrides under another descriptor.
    let is_part = |method: &Method| code.node_of(*method) == node && program.is_virtual(*method);
    for method in program.methods_of(class).filter(is_part) {
        let types = types_above(code, class);
        let (name, descriptor) = program.signature(method);
        let namesakes = types
            .iter()
            .filter_map(|above| Some(Method(*above, program[*above].declared(name, descriptor)?)));
        for other in namesakes.filter(|other| program.is_virtual(*other)) {
            binder.refer(unit, Tie { from: code.node_of(other), is_guess: false, how: "overrides" });
        }
        let named = types.iter().flat_map(|above| supertypes(&program[*above].file));
        let foreign = named.filter(|name| program.find(name).is_none()).collect();
        let (name, descriptor) = program[class].file.name_of(&program[method]);
        if let Some(caution) = outside.caution(foreign, &format!("{name}{descriptor}")) {
            binder.caution(unit, caution);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_supertype_that_is_not_at_hand_may_declare_any_method() {
        let no_jdk = Hierarchy::default();
        let caution = |above: &str, signature| Outside::new(&no_jdk).caution(vec![above.into()], signature);
        assert_eq!(caution(OBJECT, "run()V"), None);
        assert!(
            caution(OBJECT, "hashCode()I").unwrap().starts_with("it overrides a method of java.lang.Object")
        );
        assert!(caution("lib/Task", "run()V").unwrap().starts_with("it may override a method of lib.Task"));
    }
}

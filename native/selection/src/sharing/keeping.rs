//! Which of the objects that some work makes can outlast it. Most are garbage when it ends, such as the
//! parser that a static initialiser uses. The types of the fields that the work fills tell the others.
//!
//! What a library keeps does not show in any type. A test that uses such an object *borrows* it.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Field};
use jripple_classfile::descriptor;
use rustc_hash::FxHashSet;

use super::calls::{Calls, Made};
use super::library_calls::is_stateless_class;

/// The classes, among those of the objects in `made`, that can be reached from these fields.
pub fn kept_classes(
    calls: &Calls<'_>,
    made: &[Made],
    fields: impl IntoIterator<Item = Field>,
) -> Vec<ClassId> {
    let program = calls.program();
    let objects =
        made.iter().filter_map(|made| if let Made::Object(class) = made { Some(*class) } else { None });
    let mut unreached: BTreeSet<ClassId> = objects.collect();
    let mut kept = Vec::new();
    let mut pending: Vec<&[u8]> = fields.into_iter().flat_map(|field| types_in(calls, field)).collect();
    let mut seen = FxHashSet::default();
    while let Some(name) = pending.pop() {
        if !seen.insert(name) || is_stateless_class(name) {
            continue;
        }
        let declared = program.find_raw(name);
        let fits = |class: &ClassId| match declared {
            Some(declared) => program.ancestors(*class).contains(&declared),
            None => {
                name == b"java/lang/Object"
                    || calls.foreign_supertypes(*class).iter().any(|supertype| supertype.as_bytes() == name)
            }
        };
        let reached: Vec<ClassId> = unreached
            .iter()
            .filter(|class| fits(class))
            .flat_map(|class| program.ancestors(*class))
            .collect();
        for class in reached {
            if unreached.remove(&class) {
                kept.push(class);
                pending.extend(calls.instance_fields(class).flat_map(|field| types_in(calls, field)));
            }
        }
        for lambda in made.iter().filter_map(|made| calls.lambda(*made)) {
            if lambda.interface == name || name == b"java/lang/Object" {
                pending.extend(&lambda.captured);
            }
        }
    }
    kept
}

/// The classes in the type of a field. A collection without type arguments may hold any object.
fn types_in<'p>(calls: &Calls<'p>, field: Field) -> Vec<&'p [u8]> {
    let program = calls.program();
    let file = &program[field.0].file;
    let mut found = Vec::new();
    if file.find(&program[field].attributes, "Signature").is_some() {
        file.for_each_declared_type(&program[field].attributes, |name| found.push(name));
        if file.pool.holds(program[field].descriptor, b"Ljava/lang/Object;") {
            // It has a type variable, whose classes are in the type of the field that leads here.
            return found;
        }
    }
    let has_arguments = !found.is_empty();
    descriptor::for_each_class(file.pool.utf8(program[field].descriptor).unwrap_or_default(), |name| {
        let is_raw = !has_arguments && name.starts_with(b"java/util/") && !is_stateless_class(name);
        found.push(if is_raw { b"java/lang/Object" } else { name });
    });
    found
}

#[cfg(test)]
mod tests {
    use jripple_changes::{Build, Program};
    use jripple_classfile::{Access, ClassFile};

    use super::*;
    use crate::sharing::bodies::Bodies;

    /// Which of a cart, an item and a parser outlast work that fills a field of this type. A cart holds an item.
    fn kept_in(descriptor: &str) -> Vec<String> {
        let mut build = Build::default();
        for (name, field) in [("Shop", descriptor), ("Cart", "LItem;"), ("Item", "I"), ("Parser", "LCart;")] {
            let mut class = ClassFile::new(52, name, "java/lang/Object").unwrap();
            class.add_field(Access::PUBLIC, "held", field).unwrap();
            build.add_file(&format!("{name}.class"), &class.write());
        }
        let program = Program::new(&build);
        let bodies = Bodies::new(&program);
        let made = ["Cart", "Item", "Parser"].map(|name| Made::Object(program.find(name).unwrap()));
        let kept = kept_classes(&Calls::new(&bodies), &made, [Field(program.find("Shop").unwrap(), 0)]);
        kept.into_iter().map(|class| program[class].name.to_owned()).collect()
    }

    #[test]
    fn an_object_outlasts_its_work_if_a_chain_of_fields_can_hold_it() {
        assert_eq!(kept_in("LCart;"), ["Cart", "Item"]);
        assert_eq!(kept_in("Ljava/lang/String;"), [""; 0]);
    }

    #[test]
    fn a_collection_without_type_arguments_can_hold_any_object() {
        assert_eq!(kept_in("Ljava/util/List;").len(), 3);
    }
}

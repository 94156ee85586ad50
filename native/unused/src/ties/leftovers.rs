//! Classes that the project's class files name where the graph does not look: in an annotation on a type, or in
//! the type of a local variable.

use jripple_classfile::descriptor;
use rustc_hash::FxHashSet;

use super::{Binder, Tie};
use crate::material::{Owner, texts_of};

/// Call it after all else that binds, since it adds a tie only for a class that has none to the unit.
pub(super) fn bind(binder: &mut Binder<'_>) {
    let (code, units) = (binder.code, binder.units);
    let mut bound = FxHashSet::default();
    for (unit, ties) in binder.ties.iter().enumerate() {
        bound.extend(ties.references.iter().filter_map(|tie| Some((code.class_of(tie.from)?, unit))));
    }
    for class in code.program.class_ids().filter(|class| code.facts(*class).owner != Owner::Dependency) {
        let from = code.facts(class).node;
        let mut names = Vec::new();
        for text in texts_of(&code.program[class].file).filter(|text| text.starts_with(b"L")) {
            descriptor::for_each_class_in_signature(text, |name| names.push(name));
        }
        let named = names.into_iter().filter_map(|name| code.program.find_raw(name));
        for unit in named.filter_map(|named| units.unused_around(code.facts(named).node)) {
            if bound.insert((class, unit)) {
                binder.refer(unit, Tie { from, is_guess: true, how: "named in the class file of" });
            }
        }
    }
}

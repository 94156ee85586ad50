//! Compilers copy a constant into the class that uses it, and may leave no reference to its holder there.

use jripple_classfile::{Access, ClassFile, Constant, Member, PoolIndex};
use rustc_hash::FxHashMap;

use super::{Binder, Tie};
use crate::material::Owner;
use crate::units::Extent;

/// A constant's value, or the name of its holder.
#[derive(PartialEq, Eq, Hash)]
enum Trace<'c> {
    Text(&'c [u8]),
    Whole(i64),
    Bits(u64),
}

fn trace_at<'c>(file: &'c ClassFile<'_>, index: PoolIndex) -> Option<Trace<'c>> {
    match file.pool.get(index).ok()? {
        Constant::Utf8(text) => Some(Trace::Text(text)),
        Constant::String(text) => file.pool.utf8(text).ok().map(Trace::Text),
        Constant::Integer(value) => Some(Trace::Whole(value.into())),
        Constant::Long(value) => Some(Trace::Whole(value)),
        Constant::Float(bits) => Some(Trace::Bits(bits.into())),
        Constant::Double(bits) => Some(Trace::Bits(bits)),
        _ => None,
    }
}

/// The value of a field that other classes can copy.
fn shared_value<'c>(file: &'c ClassFile<'_>, field: &Member<'_>) -> Option<Trace<'c>> {
    if field.access.has(Access::PRIVATE) || file.pool.holds(field.name, b"serialVersionUID") {
        return None;
    }
    let index = *file.find(&field.attributes, "ConstantValue")?.data.first_chunk()?;
    trace_at(file, PoolIndex(u16::from_be_bytes(index)))
}

pub(super) fn bind(binder: &mut Binder<'_>) {
    let (code, units) = (binder.code, binder.units);
    let mut traces = FxHashMap::<Trace<'_>, Vec<usize>>::default();
    for class in code.program.class_ids() {
        let Some(unit) = units.unused_around(code.facts(class).node) else { continue };
        let file = &code.program[class].file;
        let values: Vec<_> = file.fields.iter().filter_map(|field| shared_value(file, field)).collect();
        if values.is_empty() {
            continue;
        }
        let name = Trace::Text(code.program[class].name.as_bytes());
        // Among all the values of a jar, some are sure to be met by chance.
        let is_jar = matches!(units.all[unit].extent, Extent::Jar(_));
        for trace in values.into_iter().filter(|_| !is_jar).chain([name]) {
            traces.entry(trace).or_default().push(unit);
        }
    }
    for class in code.program.class_ids().filter(|class| code.facts(*class).owner != Owner::Dependency) {
        let (file, from) = (&code.program[class].file, code.facts(class).node);
        let pool = (1..file.pool.count()).filter_map(|index| trace_at(file, PoolIndex(index as u16)));
        for unit in pool.filter_map(|trace| traces.get(&trace)).flatten() {
            binder.refer(*unit, Tie { from, is_guess: true, how: "has a constant that may be copied into" });
        }
    }
}

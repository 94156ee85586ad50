//! The hits as JaCoCo's probes.

use std::collections::BTreeMap;
use std::sync::Once;

use jripple_coverage::{Coverage, MethodBits};

use super::index::{Index, Method};
use crate::originals::Originals;
use crate::warn::warn;

/// Adds `hits` to the `exec_classes` of `out`.
pub fn translate(
    hits: &BTreeMap<Method, MethodBits>,
    index: &mut Index,
    originals: &mut Originals,
    out: &mut Coverage,
) {
    let hits = Vec::from_iter(hits);
    for of_class in hits.chunk_by(|(a, _), (b, _)| a.class == b.class) {
        let mut by_id = BTreeMap::new();
        for (method, bits) in of_class {
            bits.add_to(&mut by_id, index.id(**method));
            for (key, carried) in index.carried(**method, bits) {
                carried.add_to(&mut by_id, key.id(index.class_name(**method)));
            }
        }
        let (name, original) = index.original(*of_class[0].0);
        originals.complete(name, original);
        if original.jacoco.is_empty() {
            warn_of_missing_class_file(name);
        }
        for map in &original.jacoco {
            if let Some(probes) = map.fired(|id| by_id.get(&id)) {
                out.add_exec_class(name.into(), map.id(), &probes);
            }
        }
    }
}

/// Each of JaCoCo's probes stands for lines, of which one probe at a method's entry knows nothing.
pub fn warn_of_granularity() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        warn(format_args!("with granularity=method there is no data in JaCoCo's format; ask for a .cov file"))
    });
}

fn warn_of_missing_class_file(class: &str) {
    static ONCE: Once = Once::new();
    let class = class.replace('/', ".");
    ONCE.call_once(|| {
        warn(format_args!(
            "data in JaCoCo's format lacks each class whose original class file is gone, such as {class}"
        ))
    });
}

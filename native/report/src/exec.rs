//! Translates between jripple's facts and JaCoCo's probes. Both ways need the class files.

use std::collections::HashMap;

use jripple_classfile::archive::InputError;
use jripple_classfile::{ClassFile, Fingerprinter, Result};
use jripple_coverage::exec::class_id;
use jripple_coverage::{Coverage, ExecProbes, MethodBits, MethodKey};
use jripple_jacoco::{Body, ProbeMap, read_probes};

use crate::ClassSource;

/// The body of each method, by its position in the class.
pub(crate) type Bodies = [Option<Body>];

/// What JaCoCo's data says about one class.
pub(crate) enum Imported {
    Nothing,
    /// The bits of the counted code of each method, by its position in the class.
    Bits(Vec<Option<MethodBits>>),
    /// It has data for the class's name that cannot be used, for this reason.
    Unusable(&'static str),
}

pub(crate) fn import(coverage: &Coverage, name: &str, bytes: &[u8], bodies: &Bodies) -> Imported {
    if coverage.exec_versions(name).next().is_none() {
        return Imported::Nothing;
    }
    let id = class_id(bytes);
    let Some((_, probes)) = coverage.exec_versions(name).find(|((_, measured_id, _), _)| *measured_id == id)
    else {
        return Imported::Unusable("has changed since JaCoCo measured it");
    };
    read_probes(bodies, probes)
        .map_or(Imported::Unusable("has another number of probes than JaCoCo's data"), Imported::Bits)
}

/// The key of each method that has code, by its position in the class.
fn keys(class: &ClassFile<'_>, bodies: &Bodies) -> Result<Vec<Option<MethodKey>>> {
    let mut fingerprinter = Fingerprinter::new(class)?;
    let mut keys = Vec::with_capacity(bodies.len());
    for (method, body) in class.methods.iter().zip(bodies) {
        keys.push(match body {
            Some(body) => Some(MethodKey::of(class, method, body.original(), &mut fingerprinter)?),
            None => None,
        });
    }
    Ok(keys)
}

/// Calls `translate` for each class that has hits, and merges what it gives. A class that cannot be read
/// or translated is skipped, and so is a recorded location that cannot be read.
fn for_each_class(
    coverage: &Coverage,
    sources: &[ClassSource],
    translate: impl Fn(&ClassFile<'_>, &[u8], &mut Coverage) -> Result<()> + Sync,
) -> std::result::Result<Coverage, InputError> {
    let mut all = Coverage::default();
    for source in sources {
        let parts = source.map(|found| {
            let class = ClassFile::read(found.bytes).ok()?;
            if !coverage.has_hits(&class.name()) {
                return None;
            }
            let mut part = Coverage::default();
            translate(&class, found.bytes, &mut part).ok()?;
            Some(part)
        });
        if parts.is_err() && matches!(source, ClassSource::Location(_)) {
            continue;
        }
        for part in parts?.into_iter().flatten() {
            all.merge(part);
        }
    }
    Ok(all)
}

/// Turns JaCoCo's data into ours, as far as the class files are found. The rest stays as it is.
pub fn from_jacoco(coverage: &mut Coverage, sources: &[ClassSource]) -> std::result::Result<(), InputError> {
    let mut translated = for_each_class(coverage, sources, |class, bytes, out| {
        let name = class.name();
        let bodies = Body::read_all(class)?;
        if let Imported::Bits(bits) = import(coverage, &name, bytes, &bodies) {
            for ((key, bits), body) in keys(class, &bodies)?.into_iter().zip(bits).zip(&bodies) {
                if let (Some(key), Some(bits), Some(body)) = (key, bits, body)
                    && !bits.is_empty()
                {
                    out.add_method(&name, key, body.gather(bits));
                }
            }
            out.add_exec_class(name.into_owned(), class_id(bytes), &ExecProbes::new());
        }
        Ok(())
    })?;
    // The entries without probes only say which classes are done.
    let done = std::mem::take(&mut translated.exec_classes);
    coverage.exec_classes.retain(|(name, id, _), _| !done.contains_key(&(name.clone(), *id, 0)));
    coverage.merge(translated);
    Ok(())
}

/// Turns our data into JaCoCo's. The classes that cannot be translated stay in `coverage.classes`.
pub fn to_jacoco(coverage: &mut Coverage, sources: &[ClassSource]) -> std::result::Result<(), InputError> {
    let translated = for_each_class(coverage, sources, |class, bytes, out| {
        let name = class.name();
        let Some(hits) = coverage.classes.get(&*name) else { return Ok(()) };
        let by_id: HashMap<_, _> = hits.iter().map(|(key, bits)| (key.id(&name), bits)).collect();
        let map = ProbeMap::of(bytes)?;
        if let Some(probes) = map.fired(|id| by_id.get(&id).copied()) {
            out.add_exec_class(name.into_owned(), map.id(), &probes);
        }
        Ok(())
    })?;
    coverage.classes.retain(|name, _| !translated.has_hits(name));
    coverage.merge(translated);
    Ok(())
}

//! Translates between jripple's facts and JaCoCo's probes. Both ways need the class files.

mod layout;

use jripple_classfile::archive::InputError;
use jripple_classfile::{ClassFile, Code, Fingerprinter, Result};
use jripple_coverage::exec::class_id;
use jripple_coverage::{Coverage, ExecProbes, MethodBits, MethodKey};

use crate::ClassSource;
use layout::Layout;

/// JaCoCo inlines subroutines before it numbers its probes, which is not reproduced here.
const SUBROUTINES: &str = "uses jsr and ret, for which JaCoCo's data cannot be translated";

/// The code of each method, by its position in the class.
pub(crate) type Bodies = [Option<Code>];

pub(crate) fn read_bodies(class: &ClassFile<'_>) -> Result<Vec<Option<Code>>> {
    class.methods.iter().map(|method| Code::read_outline(class, method)).collect()
}

/// The layout of each method, or `None` if any of them has subroutines.
fn layouts(bodies: &Bodies) -> Option<Vec<Option<Layout>>> {
    if bodies.iter().flatten().any(Code::has_subroutines) {
        return None;
    }
    Some(bodies.iter().map(|code| code.as_ref().map(Layout::of)).collect())
}

/// What JaCoCo's data says about one class.
pub(crate) enum Imported {
    Nothing,
    /// The bits of each method, by its position in the class.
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
    let Some(layouts) = layouts(bodies) else { return Imported::Unusable(SUBROUTINES) };
    if layouts.iter().flatten().map(Layout::probe_count).sum::<usize>() != probes.len() {
        return Imported::Unusable("has another number of probes than JaCoCo's data");
    }
    let mut fired = probes.iter().by_vals();
    Imported::Bits(
        layouts.iter().map(|layout| layout.as_ref().map(|layout| layout.read(&mut fired))).collect(),
    )
}

/// The key of each method that has code, by its position in the class.
fn keys(class: &ClassFile<'_>, bodies: &Bodies) -> Result<Vec<Option<MethodKey>>> {
    let mut fingerprinter = Fingerprinter::new(class)?;
    let mut keys = Vec::with_capacity(bodies.len());
    for (method, code) in class.methods.iter().zip(bodies) {
        keys.push(match code {
            Some(code) => Some(MethodKey::of(class, method, code, &mut fingerprinter)?),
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
        let bodies = read_bodies(class)?;
        if let Imported::Bits(bits) = import(coverage, &name, bytes, &bodies) {
            for (key, bits) in keys(class, &bodies)?.into_iter().zip(bits) {
                if let Some(key) = key
                    && let Some(bits) = bits
                    && !bits.is_empty()
                {
                    out.add_method(&name, key, bits);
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
        let bodies = read_bodies(class)?;
        let Some(hits) = coverage.classes.get(&*class.name()) else { return Ok(()) };
        let Some(layouts) = layouts(&bodies) else { return Ok(()) };
        let mut probes = ExecProbes::new();
        let mut matched = false;
        for (key, layout) in keys(class, &bodies)?.iter().flatten().zip(layouts.iter().flatten()) {
            matched |= hits.contains_key(key);
            probes.extend(layout.write(hits.get(key)));
        }
        if matched {
            out.add_exec_class(class.name().into_owned(), class_id(bytes), &probes);
        }
        Ok(())
    })?;
    coverage.classes.retain(|name, _| !translated.has_hits(name));
    coverage.merge(translated);
    Ok(())
}

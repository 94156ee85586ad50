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

fn layouts(bodies: &Bodies) -> Option<Vec<Option<Layout>>> {
    let plain = !bodies.iter().flatten().any(Code::has_subroutines);
    plain.then(|| bodies.iter().map(|code| code.as_ref().map(Layout::of)).collect())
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
    let Some((_, probes)) = coverage.exec_versions(name).find(|(key, _)| key.1 == id) else {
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

fn keys(class: &ClassFile<'_>, bodies: &Bodies) -> Result<Vec<Option<MethodKey>>> {
    let mut fingerprinter = Fingerprinter::new(class)?;
    let methods = class.methods.iter().zip(bodies);
    methods
        .map(|(method, code)| {
            code.as_ref().map(|code| MethodKey::of(class, method, code, &mut fingerprinter)).transpose()
        })
        .collect()
}

/// Calls `translate` for each class that has hits, and merges what it gives.
fn for_each_class(
    coverage: &Coverage,
    sources: &[ClassSource],
    translate: impl Fn(&ClassFile<'_>, &[u8], &mut Coverage) -> Result<()> + Sync,
) -> std::result::Result<Coverage, InputError> {
    let mut all = Coverage::default();
    for source in sources {
        let parts = source.map(|found| {
            let (class, mut part) = (ClassFile::read(found.bytes).ok()?, Coverage::default());
            coverage
                .has_hits(&class.name())
                .then(|| translate(&class, found.bytes, &mut part).ok())
                .flatten()
                .map(|()| part)
        });
        match parts {
            Err(_) if matches!(source, ClassSource::Location(_)) => {}
            parts => parts?.into_iter().flatten().for_each(|part| all.merge(part)),
        }
    }
    Ok(all)
}

/// Turns JaCoCo's data into ours, as far as the class files are found. The rest stays as it is.
pub fn from_jacoco(coverage: &mut Coverage, sources: &[ClassSource]) -> std::result::Result<(), InputError> {
    let mut translated = for_each_class(coverage, sources, |class, bytes, out| {
        let (name, bodies) = (class.name(), read_bodies(class)?);
        if let Imported::Bits(bits) = import(coverage, &name, bytes, &bodies) {
            let methods = keys(class, &bodies)?.into_iter().zip(bits).filter_map(|(key, bits)| key.zip(bits));
            methods
                .filter(|(_, bits)| !bits.is_empty())
                .for_each(|(key, bits)| out.add_method(&name, key, bits));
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
        let (Some(hits), Some(layouts)) = (coverage.classes.get(&*class.name()), layouts(&bodies)) else {
            return Ok(());
        };
        let (mut probes, mut matched) = (ExecProbes::new(), false);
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

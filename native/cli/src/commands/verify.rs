//! `jripple verify`.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use jripple_classfile::archive::map_classes;
use jripple_classfile::{ClassFile, Constant, Hierarchy, Verifier};
use jripple_render::printable;

use crate::classes::{Libraries, explain};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    /// Class files, archives or folders
    #[arg(required = true)]
    classes: Vec<PathBuf>,
    #[command(flatten)]
    libraries: Libraries,
}

/// What a second reader of the format, which shares no code with ours, holds against a class.
fn format_fault(class: &ClassFile<'_>, bytes: &[u8]) -> Option<String> {
    // It does not know that a dynamic constant may be a bootstrap argument.
    let is_dynamic = |index: &_| matches!(class.pool.get(*index), Ok(Constant::Dynamic { .. }));
    if class.bootstrap_methods().is_ok_and(|all| all.iter().flatten().any(is_dynamic)) {
        return None;
    }
    cafebabe::parse_class(bytes).err().map(|error| error.to_string())
}

/// The class's first fault, or else the classes that its check had to do without.
fn check(bytes: &[u8], hierarchy: &Hierarchy) -> Result<BTreeSet<String>, String> {
    let class = ClassFile::read(bytes).map_err(|error| error.to_string())?;
    let mut verifier = Verifier::new(&class, hierarchy);
    for (at, method) in class.methods.iter().enumerate() {
        verifier.method(&class, method).map_err(|error| explain(bytes, &error.in_method(&class, at)))?;
    }
    match format_fault(&class, bytes) {
        Some(fault) => Err(fault),
        None => Ok(verifier.missing_classes().clone()),
    }
}

pub fn run(Arguments { classes, libraries }: Arguments) -> Result<ExitCode> {
    let hierarchy = libraries.hierarchy(&classes)?;
    let mut outcomes = Vec::new();
    for path in &classes {
        outcomes.extend(map_classes(path, |found| {
            check(found.bytes, &hierarchy).map_err(|fault| format!("{}: {fault}", found.place))
        })?);
    }
    ensure!(!outcomes.is_empty(), "found no class to verify");
    let missing: BTreeSet<&String> = outcomes.iter().flatten().flatten().collect();
    if let Some(first) = missing.first() {
        let count = missing.len();
        let first = first.replace('/', ".");
        output::warn(&[format!(
            "checks that need {count} missing classes, such as {first}, were passed over; name these with --classpath"
        )]);
    }
    let faults: Vec<&String> = outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).collect();
    output::print(|out| {
        output::write_lines(out, faults.iter().map(|fault| printable(fault)))?;
        writeln!(out, "{} of {} classes verify", outcomes.len() - faults.len(), outcomes.len())
    })?;
    Ok(if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

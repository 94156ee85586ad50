//! `jripple rewrite`.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jripple_classfile::archive::{Files, InputError, Rewrite, map_classes};
use jripple_classfile::{Access, ClassFile, Code, FrameComputer, Hierarchy};
use jripple_hooks::Rules;
use rayon::prelude::*;

use crate::classes::{Copies, Libraries, explain};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    /// Class files, archives or folders
    #[arg(required = true)]
    classes: Vec<PathBuf>,
    /// The folder for the copies, or the file for the copy of one file
    #[arg(long, value_name = "OUT")]
    dest: PathBuf,
    #[command(flatten)]
    steps: Steps,
    /// A hook or a redirect, such as 'before method in app.* call trace.Log#enter(class, method)'
    #[arg(long, value_name = "RULE")]
    hook: Vec<String>,
    /// A file of such rules, one a line
    #[arg(long, value_name = "FILE")]
    hooks: Vec<PathBuf>,
    #[command(flatten)]
    libraries: Libraries,
}

#[derive(clap::Args)]
struct Steps {
    /// Compute max stack, max locals and stack map frames from scratch
    #[arg(long)]
    recompute_frames: bool,
    /// Remove nop instructions; methods that had any get new frames
    #[arg(long)]
    drop_nops: bool,
    /// Give methods without line numbers their offsets as lines
    #[arg(long)]
    lines_from_offsets: bool,
}

struct Rewriter {
    steps: Steps,
    rules: Rules,
    hierarchy: Hierarchy,
    seen: usize,
    changed: usize,
    warnings: Vec<String>,
}

impl Rewriter {
    fn class(&self, bytes: &[u8]) -> jripple_classfile::Result<Vec<u8>> {
        let Steps { recompute_frames, drop_nops, lines_from_offsets } = self.steps;
        let mut class = ClassFile::read(bytes)?;
        if recompute_frames || drop_nops || lines_from_offsets {
            self.edit_methods(&mut class)?;
        }
        // A stack trace shows lines only where the class names a source file.
        if lines_from_offsets && class.source_file().is_none() && !class.methods.is_empty() {
            class.set_source_file("bytecode")?;
        }
        let bytes = class.write();
        Ok(self.rules.apply(&bytes)?.unwrap_or(bytes))
    }

    fn edit_methods(&self, class: &mut ClassFile<'_>) -> jripple_classfile::Result<()> {
        let Steps { recompute_frames, drop_nops, lines_from_offsets } = self.steps;
        let mut computer = FrameComputer::new(class, &self.hierarchy);
        let read = if recompute_frames { Code::read_without_frames } else { Code::read };
        for at in 0..class.methods.len() {
            let code = read(class, &class.methods[at]).map_err(|error| error.in_method(class, at))?;
            let Some(mut code) = code else { continue };
            let got_lines = lines_from_offsets && code.lines_from_offsets();
            let lost_nops = drop_nops && code.drop_nops();
            if lost_nops || recompute_frames {
                computer.set_code(class, at, code)?;
            } else if got_lines {
                class.set_code(at, code)?;
            }
        }
        Ok(())
    }
}

impl Rewrite for Rewriter {
    fn classes(&mut self, place: &str, classes: &mut Files) -> Result<(), InputError> {
        let rewrite = |(name, bytes): (&String, &mut Vec<u8>)| {
            let new = self
                .class(bytes)
                .map_err(|error| InputError::new(format!("{place}: {name}"), explain(bytes, &error)))?;
            let is_changed = new != *bytes;
            *bytes = new;
            Ok(is_changed)
        };
        let outcomes: Vec<Result<bool, InputError>> = classes.par_iter_mut().map(rewrite).collect();
        self.seen += outcomes.len();
        for is_changed in outcomes {
            self.changed += usize::from(is_changed?);
        }
        Ok(())
    }

    fn unsigned(&mut self, place: &str) {
        self.warnings.push(format!("the copy of {place} is not signed: changes would break the signature"));
    }
}

/// A hook that is not there would fail only when it is first called.
fn check_targets(rules: &Rules, paths: &[PathBuf]) -> Result<()> {
    if rules.hooks.is_empty() {
        return Ok(());
    }
    for path in paths {
        let problems = map_classes(path, |found| missing_target(rules, found.bytes))?;
        if let Some(problem) = problems.into_iter().flatten().next() {
            bail!(problem);
        }
    }
    Ok(())
}

/// Describes the first method that a hook would call in this class, and that the class lacks.
fn missing_target(rules: &Rules, bytes: &[u8]) -> Option<String> {
    let class = ClassFile::read(bytes).ok()?;
    // A class with another superclass may inherit the method.
    if class.super_name().as_deref() != Some("java/lang/Object") {
        return None;
    }
    let has = |name: &str, descriptor: &str| {
        class.find_method(name, descriptor).is_some_and(|at| class.methods[at].access.has(Access::STATIC))
    };
    let hook = rules
        .hooks
        .iter()
        .find(|hook| hook.target.class == class.name() && !has(&hook.target.method, &hook.descriptor()))?;
    Some(format!(
        "{} has no static void {}({})",
        class.name().replace('/', "."),
        hook.target.method,
        jripple_names::parameters(&hook.descriptor())
    ))
}

/// The rules in the files, followed by those given as text.
fn read_rules(files: &[PathBuf], texts: &[String]) -> Result<Rules> {
    let mut rules = Rules::default();
    let mut add = |more: Rules| {
        rules.hooks.extend(more.hooks);
        rules.redirects.extend(more.redirects);
    };
    for file in files {
        add(Rules::read(file).map_err(|problem| anyhow!(problem))?);
    }
    for text in texts {
        add(Rules::parse(text).with_context(|| format!("--hook '{text}'"))?);
    }
    Ok(rules)
}

pub fn run(Arguments { classes, dest, steps, hook, hooks, libraries }: Arguments) -> Result<()> {
    let rules = read_rules(&hooks, &hook)?;
    check_targets(&rules, &[classes.clone(), libraries.paths()].concat())?;
    let hierarchy = if steps.recompute_frames || steps.drop_nops {
        libraries.hierarchy(&classes)?
    } else {
        Hierarchy::default()
    };
    let mut rewriter = Rewriter { steps, rules, hierarchy, seen: 0, changed: 0, warnings: Vec::new() };
    let progress = output::Progress::without_count("rewriting");
    let copies = Copies::make(&classes, &dest, &mut rewriter)?;
    ensure!(rewriter.seen > 0, "found no class to rewrite");
    copies.save()?;
    drop(progress);
    output::warn(&rewriter.warnings);
    output::say(format_args!(
        "changed {} of {} classes; the copy is in {}",
        rewriter.changed,
        rewriter.seen,
        dest.display()
    ));
    Ok(())
}

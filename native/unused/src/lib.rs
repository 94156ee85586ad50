//! The code and the dependencies that nothing has used, by the data of many JVMs and releases.
//!
//! [`find`] takes these steps, each in a module of its own.
//!
//! | module | its job |
//! |---|---|
//! | `material` | reads the build: its classes, jars and resources |
//! | `evidence` | reads the data files: what ran, and what was there |
//! | `history` | says for how long and in how many JVMs code was there |
//! | `standing` | judges each method and class by that |
//! | `liveness` | judges by the graph what has no code to run |
//! | `units` | folds what did not run into the largest pieces |
//! | `ties` | finds what refers to each piece, and what may reach it without a reference |
//! | `removal` | decides what can go as it stands |
//! | `entries` | describes each piece, for a [`format`](mod@format) to write |
//!
//! ```
//! use jripple_classfile::{ClassFile, Hierarchy};
//! use jripple_unused::{Inputs, Verdict, find};
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(folder.path().join("Cart.class"), ClassFile::new(52, "Cart", "java/lang/Object")?.write())?;
//! let mut inputs = Inputs::default();
//! inputs.classes.push(folder.path().into());
//!
//! // Without data that says a JVM had the class, it is not called unused.
//! let findings = find(&inputs, &Hierarchy::default())?;
//! assert_eq!((findings.entries[0].name.as_str(), findings.entries[0].verdict), ("Cart", Verdict::NotObserved));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod code;
mod entries;
mod evidence;
pub mod format;
mod history;
mod liveness;
mod material;
mod model;
mod removal;
mod shapes;
mod standing;
mod ties;
mod units;
mod window;

use std::path::PathBuf;

use jripple_changes::Program;
use jripple_classfile::Hierarchy;
use jripple_coverage::{LoadError, Scope};

use code::Code;
use evidence::Evidence;
use material::{Material, Owner};
pub use model::{Entry, Findings, Kind, Method, Observed, Reference, Referrer, Verdict};
use standing::Standings;
pub use window::parse_since;

/// What to judge, and by which data. Start from the default, since there may be more later.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Inputs {
    /// Data files from where the program is in use, or folders of them.
    pub data: Vec<PathBuf>,
    /// The current build. The jars nested in it are its dependencies.
    pub classes: Vec<PathBuf>,
    /// Further dependencies.
    pub dependencies: Vec<PathBuf>,
    /// The classes of its tests.
    pub test_classes: Vec<PathBuf>,
    /// Data files from runs of its tests.
    pub test_data: Vec<PathBuf>,
    /// Which classes are the project's own, if not just those outside its dependencies.
    pub scope: Scope,
    /// When the window starts, in milliseconds since 1970. Without it all data counts.
    pub since: Option<u64>,
}

/// Judges a build. `jdk` tells which methods override one of the JDK's; without it any may.
pub fn find(inputs: &Inputs, jdk: &Hierarchy) -> Result<Findings, LoadError> {
    let material = Material::read(inputs)?;
    let program = Program::new(&material.build);
    let code = Code::new(&material, &program);
    let evidence = Evidence::read(&code, &inputs.data, inputs.since)?;
    let of_tests = Evidence::read(&code, &inputs.test_data, None)?;
    let standings = Standings::new(&code, &evidence, inputs.since);
    let liveness = liveness::Liveness::new(&code, &evidence);
    let units = units::fold(&code, &standings, &liveness);
    let ties = ties::find(&code, &units, &standings, &evidence, &of_tests, jdk);
    let entries = entries::describe(&code, &units, &removal::decide(&code, &units, &liveness, ties));
    let observed = standings.of_the_build;
    let warnings = [
        &material.warnings,
        &evidence.warnings(),
        &of_tests.damage(),
        &window::warnings(observed, inputs.since),
    ];
    Ok(Findings {
        name: material.name.clone(),
        classes: program.class_ids().filter(|class| code.facts(*class).owner == Owner::Project).count(),
        since: inputs.since,
        observed,
        entries,
        warnings: warnings.into_iter().flatten().cloned().collect(),
    })
}

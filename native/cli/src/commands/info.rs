//! `jripple info`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use jripple_coverage::{Coverage, Session};
use jripple_render::printable;

use crate::{data, output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Data files (.cov or JaCoCo's .exec), or folders of them [default: jripple.cov]
    data: Vec<PathBuf>,
    /// List each class
    #[arg(long)]
    classes: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let coverage = data::load(&arguments.data)?;
    output::print(|out| write(&coverage, arguments.classes, out))
}

fn session(session: &Session) -> String {
    let time = |milliseconds: u64| {
        jiff::Timestamp::from_second((milliseconds / 1000) as i64).map_or("?".into(), |time| time.to_string())
    };
    let option =
        |name: &str, value: &str| if value.is_empty() { String::new() } else { format!(", {name}={value}") };
    let options = option("includes", &session.includes) + &option("excludes", &session.excludes);
    format!("{}: {} to {}{options}", session.name, time(session.start), time(session.end))
}

fn write(coverage: &Coverage, each_class: bool, out: &mut dyn Write) -> io::Result<()> {
    let mut section = |title: &str, count: usize, lines: Vec<String>| {
        writeln!(out, "{title}: {count}")?;
        lines.iter().try_for_each(|line| writeln!(out, "  {}", printable(line)))
    };
    let mut sessions: Vec<_> = coverage.sessions.values().collect();
    sessions.sort_by_key(|session| session.start);
    section("Sessions", sessions.len(), sessions.into_iter().map(session).collect())?;
    section("Locations", coverage.locations.len(), coverage.locations.iter().cloned().collect())?;

    let classes = coverage.classes.iter().filter(|_| each_class).map(|(name, methods)| {
        let (instructions, branches) =
            methods.values().map(|bits| bits.count()).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        format!(
            "{}: {} methods, {instructions} instructions, {branches} branches",
            name.replace('/', "."),
            methods.len()
        )
    });
    section("Classes that ran", coverage.classes.len(), classes.collect())?;
    if !coverage.exec_classes.is_empty() {
        let classes = coverage.exec_classes.iter().filter(|_| each_class);
        let classes = classes.map(|((name, id, count), fired)| {
            format!("{}: id {id:016x}, {} of {count} probes", name.replace('/', "."), fired.count_ones())
        });
        section("Classes in JaCoCo's form", coverage.exec_classes.len(), classes.collect())?;
    }
    section(
        "Not measured exactly",
        coverage.gaps.len(),
        coverage.gaps.iter().map(ToString::to_string).collect(),
    )
}

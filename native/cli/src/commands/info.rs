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
    output::print(|out| write(&coverage, &arguments, out))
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

fn write(coverage: &Coverage, arguments: &Arguments, out: &mut dyn Write) -> io::Result<()> {
    let mut sessions: Vec<_> = coverage.sessions.values().collect();
    sessions.sort_by_key(|session| session.start);
    writeln!(out, "Sessions: {}", sessions.len())?;
    for each in sessions {
        item(out, &session(each))?;
    }

    writeln!(out, "Locations: {}", coverage.locations.len())?;
    for location in &coverage.locations {
        item(out, location)?;
    }

    writeln!(out, "Classes that ran: {}", coverage.classes.len())?;
    if arguments.classes {
        list_classes(coverage, out)?;
    }

    if !coverage.entered.is_empty() {
        writeln!(out, "Classes that ran, by method only: {}", coverage.entered.len())?;
        if arguments.classes {
            for (name, methods) in &coverage.entered {
                item(out, &format!("{}: {} methods", name.replace('/', "."), methods.len()))?;
            }
        }
    }

    if !coverage.exec_classes.is_empty() {
        writeln!(out, "Classes in JaCoCo's form: {}", coverage.exec_classes.len())?;
        if arguments.classes {
            list_exec_classes(coverage, out)?;
        }
    }

    writeln!(out, "Not measured exactly: {}", coverage.gaps.len())?;
    for gap in &coverage.gaps {
        item(out, &gap.to_string())?;
    }
    Ok(())
}

fn list_classes(coverage: &Coverage, out: &mut dyn Write) -> io::Result<()> {
    for (name, methods) in &coverage.classes {
        let mut instructions = 0;
        let mut branches = 0;
        for bits in methods.values() {
            let (own_instructions, own_branches) = bits.count();
            instructions += own_instructions;
            branches += own_branches;
        }
        let name = name.replace('/', ".");
        let count = methods.len();
        item(out, &format!("{name}: {count} methods, {instructions} instructions, {branches} branches"))?;
    }
    Ok(())
}

fn list_exec_classes(coverage: &Coverage, out: &mut dyn Write) -> io::Result<()> {
    for ((name, id, count), fired) in &coverage.exec_classes {
        let name = name.replace('/', ".");
        item(out, &format!("{name}: id {id:016x}, {} of {count} probes", fired.count_ones()))?;
    }
    Ok(())
}

fn item(out: &mut dyn Write, text: &str) -> io::Result<()> {
    writeln!(out, "  {}", printable(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_shows_its_times_and_only_the_options_that_it_had() {
        let run = Session { name: "run".into(), end: 61_999, excludes: "*Test".into(), ..Session::default() };
        assert_eq!(session(&run), "run: 1970-01-01T00:00:00Z to 1970-01-01T00:01:01Z, excludes=*Test");
    }
}

//! `jripple explore`.

mod page;
mod text;

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use jripple_ripple::explore::{Inputs, Mark, Request, Session, Stage, Start};
use jripple_ripple::graph::Level;

use self::page::Opener;
use self::text::Marks;
use crate::{data, output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    step: Option<Step>,
    /// Go on in a page: serve it on this machine, and open a browser
    #[arg(long, global = true)]
    open: bool,
    /// Like --open, but only print the page's address
    #[arg(long, global = true)]
    serve: bool,
    /// The page's port [default: any that is free]
    #[arg(long, global = true, default_value = "0", hide_default_value = true)]
    port: u16,
    /// Where the exploration is kept
    #[arg(long, global = true, value_name = "FILE", default_value = ".jripple/exploration.json")]
    file: PathBuf,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    /// How many of the next nodes to list
    #[arg(long, global = true, default_value = "15")]
    limit: usize,
}

/// Parses one of the names into the value beside it.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: Vec<(&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).map(move |given| {
        // Clap has refused any other name by now.
        let (_, value) =
            choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given)).unwrap_or(&choices[0]);
        *value
    })
}

fn marks() -> impl TypedValueParser<Value = Mark> {
    one_of(Mark::ALL.map(|mark| (mark.name(), mark)).into())
}

fn levels() -> impl TypedValueParser<Value = Level> {
    one_of(vec![("type", Level::Type), ("member", Level::Member)])
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("from"))]
struct StartArguments {
    /// Folders and jars
    #[arg(required = true)]
    classes: Vec<PathBuf>,
    /// Start at the main methods [default]
    #[arg(long, group = "from")]
    main: bool,
    /// Start at the types and members whose names hold these words
    #[arg(long, value_name = "WORDS", group = "from")]
    search: Option<String>,
    /// Start at this type or member
    #[arg(long, value_name = "NAME", group = "from")]
    at: Vec<String>,
    /// Start at the code that this run entered, and the one of --not-in did not
    #[arg(long, value_name = "DATA", group = "from", requires = "not_in")]
    entered: Vec<PathBuf>,
    /// A run without the feature
    #[arg(long, value_name = "DATA", requires = "entered")]
    not_in: Vec<PathBuf>,
    /// What to mark
    #[arg(long, value_parser = levels(), default_value = "type")]
    level: Level,
    /// The data of a run with pertest=true, so that shared tests count in scores
    #[arg(long, value_name = "DATA")]
    data: Vec<PathBuf>,
    /// Folders or jars with sources [default: the usual Maven and Gradle places]
    #[arg(long, value_name = "PATH")]
    sourcefiles: Vec<PathBuf>,
    /// Throw away the exploration that is under way
    #[arg(long)]
    force: bool,
}

#[derive(clap::Subcommand)]
enum Step {
    /// Begin with concept location
    Start(StartArguments),
    /// List what is next, with the reasons for its rank
    Next,
    /// List what is next, and all other marks [default]
    Status,
    /// Show a node's mark, members, neighbours and tests
    Show { name: String },
    /// Mark nodes, in one step
    Mark {
        #[arg(value_parser = marks(), ignore_case = true)]
        mark: Mark,
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Add points of your own to a node's score; 0 removes them
    Score {
        name: String,
        #[arg(allow_negative_numbers = true)]
        points: f64,
    },
    /// Mark or weigh the edges between two nodes
    #[command(group = clap::ArgGroup::new("what").required(true).multiple(true))]
    Edge {
        one: String,
        other: String,
        /// With 'unchanged', marks do not cross them
        #[arg(long, value_parser = marks(), ignore_case = true, group = "what")]
        mark: Option<Mark>,
        /// The factor by which they count in scores
        #[arg(long, group = "what")]
        score: Option<f64>,
    },
    /// Go on to impact analysis or to change propagation
    Stage {
        #[arg(value_parser = one_of(vec![("impact", Stage::Impact), ("change", Stage::Change)]))]
        stage: Stage,
    },
    /// Work on types or on members
    Level {
        #[arg(value_parser = levels())]
        level: Level,
    },
    /// Take back the last step
    Undo,
    /// Take it again
    Redo,
}

fn start(arguments: StartArguments, file: &Path) -> Result<Session> {
    let StartArguments { classes, search, at, entered, not_in, level, data, sourcefiles, force, .. } =
        arguments;
    if !data.is_empty() {
        // The session reads the data again, and warns of any damage.
        data::require_tests(&data::load_with_warnings(&data)?.0)?;
    }
    let start = match search {
        Some(text) => Start::Search(text),
        None if !entered.is_empty() => {
            Start::Difference(Box::new([data::load(&entered)?, data::load(&not_in)?]))
        }
        None if !at.is_empty() => Start::At(at),
        None => Start::Main,
    };
    let inputs = Inputs {
        classes: absolute(&jripple_files::class_path(&classes))?,
        sources: absolute(&sourcefiles)?,
        data: absolute(&data)?,
    };
    Ok(Session::start(file, inputs, start, level, force)?)
}

/// The paths must exist. They are kept in full, because later steps may run in another folder.
fn absolute(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let of_one = |path: &PathBuf| {
        let found = path.metadata().and_then(|_| std::path::absolute(path));
        found.map_err(|error| anyhow!("{}: {error}", path.display()))
    };
    paths.iter().map(of_one).collect()
}

impl Step {
    /// The change that the step makes to an exploration, if it makes one.
    fn into_request(self) -> Option<Request> {
        match self {
            Step::Mark { mark, names } => Some(Request::Mark { mark, names }),
            Step::Score { name, points } => Some(Request::Score { name, score: points }),
            Step::Edge { one, other, mark, score } => Some(Request::Edge { ends: [one, other], mark, score }),
            Step::Stage { stage } => Some(Request::Stage { stage }),
            Step::Level { level } => Some(Request::Level { level }),
            Step::Undo => Some(Request::Undo),
            Step::Redo => Some(Request::Redo),
            Step::Start(_) | Step::Next | Step::Status | Step::Show { .. } => None,
        }
    }
}

pub fn run(Arguments { step, open, serve, port, file, json, limit }: Arguments) -> Result<()> {
    let (mut session, step) = match step.unwrap_or(Step::Status) {
        Step::Start(arguments) => (start(arguments, &file)?, Step::Next),
        step => (Session::open(&file)?, step),
    };
    output::warn(&std::mem::take(&mut session.warnings));
    let marks = if matches!(step, Step::Status) { Marks::Listed } else { Marks::LeftOut };
    let shown = match &step {
        Step::Show { name } => Some(session.describe(session.graph().find(name)?)),
        _ => None,
    };
    if let Some(request) = step.into_request() {
        let done = session.take(&request)?;
        if matches!(request, Request::Undo | Request::Redo) {
            output::say(done);
        }
    }
    if open || serve {
        return page::serve(session, port, if open { Opener::Command } else { Opener::User });
    }
    let lines = match shown {
        Some(node) if json => vec![format!("{node:#}")],
        Some(node) => text::node(&node),
        None if json => vec![format!("{:#}", session.status(limit))],
        None => text::status(&session.status(limit), session.exploration().stage(), marks),
    };
    // The process ends here, and freeing a large graph piece by piece takes a while.
    std::mem::forget(session);
    output::print_lines(lines)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parsing::parse;

    #[test]
    fn a_mark_may_be_in_capitals_and_options_may_follow_the_step() {
        let arguments = parse::<Arguments>("mark UNCHANGED Cart --json").unwrap();
        assert!(matches!(arguments.step, Some(Step::Mark { mark: Mark::Unchanged, .. })));
        assert!(arguments.json);
        assert_eq!(arguments.file, Path::new(".jripple/exploration.json"));
    }
}

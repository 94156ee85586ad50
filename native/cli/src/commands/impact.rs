//! `jripple impact`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow, ensure};
use jripple_changes::Program;
use jripple_ripple::graph::Graph;
use jripple_ripple::impact::Impact;
use jripple_selection::baseline::Baseline;

use crate::classes::read_build;
use crate::{data, output};

/// The default of `--depth`, which `report --before` uses too.
pub const DEPTH: u32 = 3;
/// The default of `--limit`, likewise.
pub const LIMIT: usize = 30;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true))]
pub struct Arguments {
    /// Coverage data of either build, to tell what tests reach; with pertest=true, which tests
    data: Vec<PathBuf>,
    /// The folders and jars before the change
    #[arg(long, value_name = "CLASSES", group = "change")]
    before: Vec<PathBuf>,
    /// A baseline that test selection has stored, in place of --before and the data
    #[arg(long, value_name = "FILE", group = "change")]
    baseline: Option<PathBuf>,
    /// A type or a member that is about to change, in place of --before
    #[arg(long, value_name = "NAME", group = "change")]
    member: Vec<String>,
    /// The folders and jars as they are now
    #[arg(long, value_name = "CLASSES", required = true, visible_alias = "classfiles")]
    after: Vec<PathBuf>,
    /// How many edges away from a change to look
    #[arg(long, default_value_t = DEPTH)]
    depth: u32,
    /// The most entries of each list in text and Markdown
    #[arg(long, default_value_t = LIMIT)]
    limit: usize,
    /// Also list the dependents that the recorded tests do not show to lead to the change
    #[arg(long)]
    all: bool,
    /// Write JSON ('-' is standard output)
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write Markdown, for a pull request
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Write a picture
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Print the text as well as writing files
    #[arg(long)]
    text: bool,
    /// Fail, with status 1, if there is changed code that no test reaches
    #[arg(long)]
    fail_untested: bool,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let baseline = arguments.baseline.as_ref().map(|path| Baseline::at(path).read()).transpose()?;
    let (stored_build, stored_coverage) = baseline.unzip();
    let coverage =
        if arguments.data.is_empty() { stored_coverage } else { Some(data::load(&arguments.data)?) };
    if coverage.as_ref().is_some_and(|coverage| !coverage.entered.is_empty()) {
        output::warn(&[
            "data of granularity=method knows no lines, so what only it has counts as not reached".into(),
        ]);
    }
    ensure!(coverage.is_some() || !arguments.fail_untested, "--fail-untested needs coverage data");
    let after = read_build(&arguments.after)?;
    let program = Program::new(&after);
    let impact = if arguments.member.is_empty() {
        let before = match stored_build {
            Some(build) => build,
            None => read_build(&arguments.before)?,
        };
        Impact::between(&Program::new(&before), &program, coverage.as_ref(), arguments.depth)
    } else {
        let graph = Graph::of(&program);
        let members = arguments.member.iter().map(|name| graph.find(name)).collect::<Result<Vec<_>, _>>()?;
        Impact::of(&program, &graph, &members, coverage.as_ref(), arguments.depth)
    };
    warn_of_other_builds(&impact);
    let fails = arguments.fail_untested && impact.untested().next().is_some();
    write(impact, &arguments)?;
    Ok(if fails { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn warn_of_other_builds(impact: &Impact) {
    let unknown = impact.changes.iter().filter(|changed| changed.ran_as_other_code);
    let warning = |name| format!("the data for {name} is from neither build, so it counts as not reached");
    output::warn(&unknown.map(|changed| warning(&changed.name)).collect::<Vec<_>>());
}

/// Writes the files that were asked for. If there are none, it prints the text.
fn write(mut impact: Impact, arguments: &Arguments) -> Result<()> {
    let Arguments { json, markdown, svg, text, limit, all, .. } = arguments;
    if let Some(path) = json {
        output::save_text(path, &format!("{:#}\n", impact.json()))?;
    }
    if *all {
        impact.unfold();
    }
    if let Some(path) = markdown {
        output::save_text(path, &impact.markdown(*limit))?;
    }
    if let Some(path) = svg {
        output::save_text(path, &impact.picture().svg().map_err(|problem| anyhow!(problem))?)?;
    }
    if *text || (json.is_none() && markdown.is_none() && svg.is_none()) {
        let text =
            output::width().map_or_else(|| impact.text(*limit), |width| impact.text_within(*limit, width));
        output::print(|out| out.write_all(text.as_bytes()))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parsing::parse;

    #[test]
    fn classfiles_is_another_name_for_after() {
        let arguments = parse::<Arguments>("--before old --classfiles new").unwrap();
        assert_eq!(arguments.after, [PathBuf::from("new")]);
        assert_eq!(arguments.depth, 3);
        assert_eq!(arguments.limit, 30);
    }
}

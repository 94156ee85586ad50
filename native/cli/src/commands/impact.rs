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

pub const DEPTH: u32 = 3;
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

pub fn run(
    Arguments {
        data,
        before,
        baseline,
        member,
        after,
        depth,
        limit,
        json,
        markdown,
        svg,
        text,
        fail_untested,
    }: Arguments,
) -> Result<ExitCode> {
    let (stored, recorded) = baseline.map(|path| Baseline::at(&path).read()).transpose()?.unzip();
    let coverage = (!data.is_empty()).then(|| data::load(&data)).transpose()?.or(recorded);
    ensure!(coverage.is_some() || !fail_untested, "--fail-untested needs coverage data");
    let after = read_build(&after)?;
    let program = Program::new(&after);
    let impact = if member.is_empty() {
        Impact::between(
            &Program::new(&stored.map_or_else(|| read_build(&before), Ok)?),
            &program,
            coverage.as_ref(),
            depth,
        )
    } else {
        let graph = Graph::of(&program);
        Impact::of(
            &program,
            &graph,
            &member.iter().map(|name| graph.find(name)).collect::<Result<Vec<_>, _>>()?,
            coverage.as_ref(),
            depth,
        )
    };
    let files = [
        json.map(|path| (path, Ok(format!("{:#}\n", impact.json())))),
        markdown.map(|path| (path, Ok(impact.markdown(limit)))),
        svg.map(|path| (path, impact.picture().svg())),
    ];
    let prints = text || files.iter().all(Option::is_none);
    for (path, contents) in files.into_iter().flatten() {
        let contents = contents.map_err(|problem| anyhow!(problem))?;
        output::save(&path, |out| out.write_all(contents.as_bytes()))?;
    }
    if prints {
        output::print(|out| out.write_all(impact.text(limit).as_bytes()))?;
    }
    Ok(if fail_untested && impact.untested().next().is_some() {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

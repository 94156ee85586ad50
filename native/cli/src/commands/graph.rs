//! `jripple graph`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use jripple_changes::Program;
use jripple_render::picture::Tone;
use jripple_render::printable;
use jripple_ripple::graph::{Direction, EdgeKind, Graph, Grouping, Level, Query};

use crate::output::{self, GraphFormat};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Grain {
    /// Types
    Type,
    /// Methods and fields
    Member,
    /// Members, and types that are used as a whole
    Both,
    /// Outermost types
    Top,
    /// Packages
    Package,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Way {
    /// Who uses it
    In,
    /// What it uses
    Out,
    Both,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Call,
    Read,
    Write,
    Creation,
    Inheritance,
    Override,
    TypeUse,
    Annotation,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders and jars, separated as on a class path
    classes: PathBuf,
    /// A type or a member, such as Cart or Cart#add [default: the whole graph]
    name: Option<String>,
    /// Which edges to follow
    #[arg(long, value_enum, default_value = "both")]
    direction: Way,
    /// How many edges to follow
    #[arg(long, default_value = "1")]
    depth: u32,
    /// What the nodes are [default: both for a member, else type]
    #[arg(long, value_enum)]
    level: Option<Grain>,
    /// Only edges of these kinds
    #[arg(long, value_enum, value_delimiter = ',')]
    kinds: Vec<Kind>,
    /// Show the JDK's and other libraries' types too
    #[arg(long)]
    external: bool,
    #[arg(long, value_enum, default_value = "text")]
    format: GraphFormat,
    /// Where to write it
    #[arg(long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

pub fn run(
    Arguments { classes, name, direction, depth, level, kinds, external, format, output: file }: Arguments,
) -> Result<()> {
    let mut graph = Graph::of(&Program::new(&crate::classes::read_build(&[classes])?));
    let start =
        name.as_deref().filter(|_| level != Some(Grain::Package)).map(|name| graph.find(name)).transpose()?;
    // Asking who uses a library's type needs that type.
    if !external && start.is_none_or(|start| graph[start].kind != jripple_ripple::graph::NodeKind::External) {
        graph.remove_external();
    }
    let (grouping, level) = match level.unwrap_or(if start.is_some_and(|start| graph[start].is_member()) {
        Grain::Both
    } else {
        Grain::Type
    }) {
        Grain::Type => (start.is_none().then_some(Grouping::Types), Level::Type),
        Grain::Member => (None, Level::Member),
        Grain::Both => (None, Level::Both),
        Grain::Top => (Some(Grouping::TopTypes), Level::Both),
        Grain::Package => (Some(Grouping::Packages), Level::Both),
    };
    let name = start
        .map(|start| graph[if grouping.is_some() { graph.top_type(start) } else { start }].name.clone())
        .or(name);
    let flat = grouping.map(|grouping| graph.flatten(grouping));
    let shown = flat.as_ref().unwrap_or(&graph);
    let direction = [Direction::In, Direction::Out, Direction::Both][direction as usize];
    let query = Query {
        direction,
        level,
        depth,
        kinds: kinds.into_iter().map(|kind| EdgeKind::ALL[kind as usize]).collect(),
    };
    let reach = match name {
        Some(name) => query.around(shown, shown.find(&name)?),
        None => query.whole(shown),
    };
    let picture = || reach.picture(|_| (Tone::Plain, None));
    let text = match format {
        GraphFormat::Text => reach.text().iter().map(|line| printable(line) + "\n").collect(),
        GraphFormat::Json => format!("{:#}\n", reach.json()),
        GraphFormat::Dot => picture().dot(),
        GraphFormat::Svg => picture().svg().map_err(|problem| anyhow!(problem))?,
    };
    output::save(&file, |out| out.write_all(text.as_bytes()))?;
    // The process ends here, and freeing a large graph piece by piece takes a while.
    std::mem::forget(graph);
    Ok(())
}

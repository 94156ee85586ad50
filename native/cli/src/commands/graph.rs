//! `jripple graph`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use jripple_changes::Program;
use jripple_render::picture::Tone;
use jripple_render::printable;
use jripple_ripple::graph::{Direction, EdgeKind, Graph, Grouping, Level, NodeKind, Query};

use crate::classes::read_build;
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

impl From<Way> for Direction {
    fn from(way: Way) -> Direction {
        match way {
            Way::In => Direction::In,
            Way::Out => Direction::Out,
            Way::Both => Direction::Both,
        }
    }
}

impl From<Kind> for EdgeKind {
    fn from(kind: Kind) -> EdgeKind {
        match kind {
            Kind::Call => EdgeKind::Call,
            Kind::Read => EdgeKind::Read,
            Kind::Write => EdgeKind::Write,
            Kind::Creation => EdgeKind::Creation,
            Kind::Inheritance => EdgeKind::Inheritance,
            Kind::Override => EdgeKind::Override,
            Kind::TypeUse => EdgeKind::TypeUse,
            Kind::Annotation => EdgeKind::Annotation,
        }
    }
}

impl Grain {
    fn level(self) -> Level {
        match self {
            Grain::Type => Level::Type,
            Grain::Member => Level::Member,
            Grain::Both | Grain::Top | Grain::Package => Level::Both,
        }
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { classes, name, direction, depth, level, kinds, external, format, output: file } =
        arguments;
    let mut graph = Graph::of(&Program::new(&read_build(&[classes])?));
    // A package is a node only once the graph is flattened, so its name cannot be looked up yet.
    let start = match &name {
        Some(name) if level != Some(Grain::Package) => Some(graph.find(name)?),
        _ => None,
    };
    // Asking who uses a library's type needs that type.
    if !external && start.is_none_or(|start| graph[start].kind != NodeKind::External) {
        graph.remove_external();
    }
    let starts_at_member = start.is_some_and(|start| graph[start].is_member());
    let grain = level.unwrap_or(if starts_at_member { Grain::Both } else { Grain::Type });
    let grouping = match grain {
        Grain::Type if start.is_none() => Some(Grouping::Types),
        Grain::Type | Grain::Member | Grain::Both => None,
        Grain::Top => Some(Grouping::TopTypes),
        Grain::Package => Some(Grouping::Packages),
    };
    // The start's full name in the graph that is shown.
    let name = match start {
        Some(start) if grouping.is_some() => Some(graph[graph.top_type(start)].name.clone()),
        Some(start) => Some(graph[start].name.clone()),
        None => name,
    };
    let flat = grouping.map(|grouping| graph.flatten(grouping));
    let shown = flat.as_ref().unwrap_or(&graph);
    let query = Query {
        direction: direction.into(),
        level: grain.level(),
        depth,
        kinds: kinds.into_iter().map(EdgeKind::from).collect(),
    };
    let reach = match name {
        Some(name) => query.around(shown, shown.find(&name)?),
        None => query.whole(shown),
    };
    let picture = || reach.picture(|_| (Tone::Plain, None));
    let text: String = match format {
        GraphFormat::Text => reach.text().iter().map(|line| printable(line) + "\n").collect(),
        GraphFormat::Json => format!("{:#}\n", reach.json()),
        GraphFormat::Dot => picture().dot(),
        GraphFormat::Svg => picture().svg().map_err(|problem| anyhow!(problem))?,
    };
    output::save_text(&file, &text)?;
    // The process ends here, and freeing a large graph piece by piece takes a while.
    std::mem::forget(graph);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parsing::parse;

    #[test]
    fn kinds_are_separated_by_commas() {
        let arguments = parse::<Arguments>("classes --kinds call,type-use").unwrap();
        let kinds: Vec<EdgeKind> = arguments.kinds.into_iter().map(EdgeKind::from).collect();
        assert_eq!(kinds, [EdgeKind::Call, EdgeKind::TypeUse]);
    }

    #[test]
    fn by_default_one_edge_is_followed_each_way() {
        let arguments = parse::<Arguments>("classes Cart").unwrap();
        assert_eq!(Direction::from(arguments.direction), Direction::Both);
        assert_eq!(arguments.depth, 1);
    }
}

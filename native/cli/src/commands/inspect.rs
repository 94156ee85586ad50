//! `jripple inspect`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail, ensure};
use jripple_classfile::archive::map_classes;
use jripple_classfile::{ClassFile, Fingerprinter, Hierarchy, Member};
use jripple_coverage::{Coverage, MethodBits, MethodKey, Patterns};
use jripple_flow::Direction;
use jripple_inspect::{Criterion, Subject, View};
use jripple_names::MemberName;
use jripple_render::picture::Picture;

use crate::classes::Libraries;
use crate::output::GraphFormat;
use crate::{data, output};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Aspect {
    /// Instructions, handlers and local variables
    Code,
    /// Basic blocks and the edges between them
    Cfg,
    /// Static single assignment form
    Ssa,
    /// What a line or a variable depends on, or what depends on it
    Slice,
    /// Methods by the size of their bytecode, largest first
    Sizes,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// What to show
    #[arg(value_enum)]
    aspect: Aspect,
    /// A class file, an archive or a folder
    classes: PathBuf,
    /// A class or a method: shop.Cart, Cart#add, add, 'Cart#add(int)' or 'Cart#add(I)V' [default: all]
    method: Option<String>,
    /// DOT and SVG are for cfg
    #[arg(long, value_enum, default_value = "text")]
    format: GraphFormat,
    /// Where to write it
    #[arg(long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Coverage data, to mark what ran in code and cfg
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// The source line that a slice starts from
    #[arg(long)]
    line: Option<u16>,
    /// The local variable that a slice starts from
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// Slice forward: show what depends on the start
    #[arg(long)]
    forward: bool,
    #[command(flatten)]
    libraries: Libraries,
}

/// The methods that the user has named.
struct Wanted {
    /// Each reading of the text, as classes and methods.
    readings: Vec<(Patterns, Patterns)>,
    parameters: String,
}

impl Wanted {
    fn new(text: &str) -> Wanted {
        let MemberName { class, member, parameters } = MemberName::parse(text);
        let reading = |(class, method): (&str, &str)| {
            (Patterns::new(&format!("{class}:*.{class}:*${class}")), Patterns::new(method))
        };
        let readings = match member {
            Some(method) => vec![(if class.is_empty() { "*" } else { class }, method)],
            None => [(class, "*"), ("*", class)].into_iter().chain(class.rsplit_once('.')).collect(),
        };
        Wanted {
            readings: readings.into_iter().map(reading).collect(),
            parameters: parameters.replace(' ', ""),
        }
    }

    fn accepts(&self, class: &str, name: &str, descriptor: &str) -> bool {
        self.readings.iter().any(|(classes, methods)| classes.matches(class) && methods.matches(name))
            && (descriptor.starts_with(&self.parameters)
                || format!("({})", jripple_names::parameters(descriptor).replace(' ', "")) == self.parameters)
    }
}

enum Shown {
    View(View),
    Picture(Picture),
}

struct Inspection {
    arguments: Arguments,
    wanted: Wanted,
    coverage: Option<Coverage>,
    hierarchy: Hierarchy,
}

impl Inspection {
    /// A method of which the data knows only other versions has none; one that it does not know never ran.
    fn hits(
        &self,
        class: &ClassFile<'_>,
        method: &Member<'_>,
        subject: &Subject<'_, '_>,
    ) -> Option<MethodBits> {
        let (coverage, key) = (
            self.coverage.as_ref()?,
            MethodKey::of(class, method, subject.code(), &mut Fingerprinter::new(class).ok()?).ok()?,
        );
        let mut versions = coverage
            .classes
            .get(&*class.name())
            .into_iter()
            .flatten()
            .filter(|(other, _)| (&other.name, &other.descriptor) == (&key.name, &key.descriptor))
            .peekable();
        if versions.peek().is_none() {
            return Some(MethodBits::new(0, 0));
        }
        let found = versions.find(|(other, _)| **other == key).map(|(_, bits)| bits.clone());
        found
            .is_none()
            .then(|| output::warn(&[format!("{} has changed since the data was recorded", subject.name())]));
        found
    }

    fn method(&self, class: &ClassFile<'_>, method: &Member<'_>) -> jripple_classfile::Result<Option<Shown>> {
        let Arguments { aspect, format, line, variable, forward, .. } = &self.arguments;
        let Some(mut subject) = Subject::read(class, method)? else { return Ok(None) };
        subject.hits = self.hits(class, method, &subject);
        let direction = if *forward { Direction::Forward } else { Direction::Backward };
        Ok(match aspect {
            Aspect::Cfg if format.is_picture() => Some(Shown::Picture(subject.picture())),
            Aspect::Cfg => Some(Shown::View(subject.flow())),
            Aspect::Code => Some(Shown::View(subject.listing())),
            Aspect::Ssa => Some(Shown::View(subject.ssa(&self.hierarchy)?)),
            Aspect::Sizes => Some(Shown::View(subject.size())),
            Aspect::Slice => subject
                .slice(&Criterion { direction, line: *line, variable: variable.clone() })?
                .map(Shown::View),
        })
    }

    /// What to show of each method that is wanted.
    fn class(&self, bytes: &[u8]) -> jripple_classfile::Result<Vec<Option<Shown>>> {
        let class = ClassFile::read(bytes)?;
        let is_wanted = |at: &usize| {
            let (name, descriptor) = class.name_of(&class.methods[*at]);
            self.wanted.accepts(&class.name(), &name, &descriptor)
        };
        (0..class.methods.len())
            .filter(is_wanted)
            .map(|at| self.method(&class, &class.methods[at]).map_err(|error| error.in_method(&class, at)))
            .collect()
    }

    fn not_found(&self, name: &str) -> anyhow::Error {
        let names = map_classes(&self.arguments.classes, |found| {
            let class = ClassFile::read(found.bytes).ok()?;
            Some(
                class
                    .methods
                    .iter()
                    .map(|method| format!("{}#{}", class.name().replace('/', "."), class.name_of(method).0))
                    .collect::<Vec<_>>(),
            )
        });
        let names: Vec<String> = names.into_iter().flatten().flatten().flatten().collect();
        anyhow!(
            "there is no class or method {name}{}",
            jripple_names::suggestions(name, names.iter().map(String::as_str))
        )
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { aspect, format, line, ref variable, .. } = arguments;
    ensure!(aspect == Aspect::Cfg || !format.is_picture(), "only cfg can be shown as DOT or SVG");
    ensure!(
        (aspect == Aspect::Slice) == (line.is_some() || variable.is_some()),
        "a slice, and only a slice, starts from --line, --variable or both"
    );
    let inspection = Inspection {
        wanted: Wanted::new(arguments.method.as_deref().unwrap_or("*")),
        coverage: (!arguments.data.is_empty()).then(|| data::load(&arguments.data)).transpose()?,
        hierarchy: if aspect == Aspect::Ssa {
            arguments.libraries.hierarchy(std::slice::from_ref(&arguments.classes))?
        } else {
            Hierarchy::default()
        },
        arguments,
    };
    let Arguments { classes, method, output: file, .. } = &inspection.arguments;
    let found = map_classes(classes, |found| {
        inspection.class(found.bytes).map_err(|error| anyhow!("{}: {error}", found.place))
    })?;
    ensure!(!found.is_empty(), "there is no class in {}", classes.display());
    let methods: Vec<_> = found.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    if let (Some(name), true) = (method, methods.is_empty()) {
        return Err(inspection.not_found(name));
    }
    let (mut views, mut pictures) = (Vec::new(), Vec::new());
    methods.into_iter().flatten().for_each(|shown| match shown {
        Shown::View(view) => views.push(view),
        Shown::Picture(picture) => pictures.push(picture),
    });
    ensure!(
        aspect != Aspect::Slice || !views.is_empty(),
        "no such method has code on that line or a variable of that name; compile with -g for both"
    );
    ensure!(method.is_none() || !(views.is_empty() && pictures.is_empty()), "no such method has code");
    views.sort_by_key(|view| {
        std::cmp::Reverse(view.json["bytes"].as_u64().filter(|_| aspect == Aspect::Sizes))
    });
    let text = match (format, &pictures[..]) {
        (GraphFormat::Text, _) => views
            .iter()
            .map(|view| view.lines.join("\n") + "\n")
            .collect::<Vec<_>>()
            .join(if aspect == Aspect::Sizes { "" } else { "\n" }),
        (GraphFormat::Json, _) => format!(
            "{:#}\n",
            serde_json::json!({"version": 1, "methods": views.into_iter().map(|view| view.json).collect::<Vec<_>>()})
        ),
        (GraphFormat::Dot, _) => pictures.iter().map(Picture::dot).collect(),
        (GraphFormat::Svg, [only]) => only.svg().map_err(|problem| anyhow!(problem))?,
        (GraphFormat::Svg, all) => bail!(
            "SVG shows one method; name one of:\n{}",
            all.iter().take(10).map(|picture| picture.title.as_str()).collect::<Vec<_>>().join("\n")
        ),
    };
    output::save(file, |out| out.write_all(text.as_bytes()))
}

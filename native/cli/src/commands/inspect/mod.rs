//! `jripple inspect`.

mod wanted;

use std::cmp::Reverse;
use std::path::PathBuf;

use anyhow::{Result, anyhow, bail, ensure};
use jripple_classfile::archive::map_classes;
use jripple_classfile::{ClassFile, Fingerprinter, Hierarchy, Member};
use jripple_coverage::{Coverage, MethodBits, MethodKey};
use jripple_flow::Direction;
use jripple_inspect::{Criterion, Subject, View};
use jripple_render::picture::Picture;

use self::wanted::Wanted;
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

/// How many methods to offer when a name stands for too many.
const MOST_CHOICES: usize = 10;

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
    /// What ran of a method. One that the data does not name never ran.
    /// If the data has only other versions of the method, nothing is known.
    fn hits(
        &self,
        class: &ClassFile<'_>,
        method: &Member<'_>,
        subject: &Subject<'_, '_>,
    ) -> Option<MethodBits> {
        let coverage = self.coverage.as_ref()?;
        let key = MethodKey::of(class, method, subject.code(), &mut Fingerprinter::new(class).ok()?).ok()?;
        let mut versions = coverage
            .classes
            .get(&*class.name())
            .into_iter()
            .flatten()
            .filter(|(other, _)| other.name == key.name && other.descriptor == key.descriptor)
            .peekable();
        if versions.peek().is_none() {
            return Some(MethodBits::new(0, 0));
        }
        let found = versions.find(|(other, _)| **other == key).map(|(_, bits)| bits.clone());
        if found.is_none() {
            output::warn(&[format!("{} has changed since the data was recorded", subject.name())]);
        }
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

    /// What to show of each method that is wanted. It is `None` for one that has no code, or no such slice.
    fn class(&self, bytes: &[u8]) -> jripple_classfile::Result<Vec<Option<Shown>>> {
        let class = ClassFile::read(bytes)?;
        let mut shown = Vec::new();
        for (at, method) in class.methods.iter().enumerate() {
            let (name, descriptor) = class.name_of(method);
            if self.wanted.accepts(&class.name(), &name, &descriptor) {
                shown.push(self.method(&class, method).map_err(|error| error.in_method(&class, at))?);
            }
        }
        Ok(shown)
    }

    /// What to show of all classes. It fails if the user's name or slice fits nothing.
    fn all(&self) -> Result<Vec<Shown>> {
        let Arguments { aspect, classes, method, .. } = &self.arguments;
        let found = map_classes(classes, |found| {
            self.class(found.bytes).map_err(|error| anyhow!("{}: {error}", found.place))
        })?;
        ensure!(!found.is_empty(), "there is no class in {}", classes.display());
        let mut methods = Vec::new();
        for of_class in found {
            methods.extend(of_class?);
        }
        if let Some(name) = method
            && methods.is_empty()
        {
            return Err(self.not_found(name));
        }
        let shown: Vec<Shown> = methods.into_iter().flatten().collect();
        ensure!(
            *aspect != Aspect::Slice || !shown.is_empty(),
            "no such method has code on that line or a variable of that name; compile with -g for both"
        );
        ensure!(method.is_none() || !shown.is_empty(), "no such method has code");
        Ok(shown)
    }

    fn not_found(&self, name: &str) -> anyhow::Error {
        let by_class =
            map_classes(&self.arguments.classes, |found| method_names(found.bytes)).unwrap_or_default();
        let names = by_class.iter().flatten().map(String::as_str);
        anyhow!("there is no class or method {name}{}", jripple_names::suggestions(name, names))
    }
}

/// Each method of a class as `shop.Cart#add`. A damaged class has none.
fn method_names(bytes: &[u8]) -> Vec<String> {
    let Ok(class) = ClassFile::read(bytes) else { return Vec::new() };
    let class_name = class.name().replace('/', ".");
    class.methods.iter().map(|method| format!("{class_name}#{}", class.name_of(method).0)).collect()
}

fn render(shown: Vec<Shown>, aspect: Aspect, format: GraphFormat) -> Result<String> {
    let mut views = Vec::new();
    let mut pictures = Vec::new();
    for each in shown {
        match each {
            Shown::View(view) => views.push(view),
            Shown::Picture(picture) => pictures.push(picture),
        }
    }
    if aspect == Aspect::Sizes {
        views.sort_by_key(|view| Reverse(view.json["bytes"].as_u64()));
    }
    Ok(match format {
        GraphFormat::Text => {
            let texts: Vec<String> = views.iter().map(|view| view.lines.join("\n") + "\n").collect();
            texts.join(if aspect == Aspect::Sizes { "" } else { "\n" })
        }
        GraphFormat::Json => {
            let methods: Vec<_> = views.into_iter().map(|view| view.json).collect();
            format!("{:#}\n", serde_json::json!({"version": 1, "methods": methods}))
        }
        GraphFormat::Dot => pictures.iter().map(Picture::dot).collect(),
        GraphFormat::Svg => {
            let [only] = &pictures[..] else {
                let titles: Vec<_> =
                    pictures.iter().take(MOST_CHOICES).map(|picture| picture.title.as_str()).collect();
                bail!("SVG shows one method; name one of:\n{}", titles.join("\n"));
            };
            only.svg().map_err(|problem| anyhow!(problem))?
        }
    })
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { aspect, format, line, ref variable, .. } = arguments;
    ensure!(aspect == Aspect::Cfg || !format.is_picture(), "only cfg can be shown as DOT or SVG");
    ensure!(
        (aspect == Aspect::Slice) == (line.is_some() || variable.is_some()),
        "a slice, and only a slice, starts from --line, --variable or both"
    );
    let wanted = Wanted::new(arguments.method.as_deref().unwrap_or("*"));
    let coverage = if arguments.data.is_empty() { None } else { Some(data::load(&arguments.data)?) };
    let hierarchy = if aspect == Aspect::Ssa {
        arguments.libraries.hierarchy(std::slice::from_ref(&arguments.classes))?
    } else {
        Hierarchy::default()
    };
    let inspection = Inspection { arguments, wanted, coverage, hierarchy };
    let text = render(inspection.all()?, aspect, format)?;
    output::save_text(&inspection.arguments.output, &text)
}

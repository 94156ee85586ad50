//! A report, before it takes any format.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use jripple_coverage::{Outcome, Runner, Session};

use crate::source::{Source, Sources};
use crate::{Counter, CounterKind, Counters, Lines, Settings};

/// One way out of a [`Decision`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Branch {
    /// It was taken.
    Taken,
    /// It was not. The text says which it is: "the condition was never false".
    Missed(String),
}

/// A conditional jump or a switch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Decision {
    /// Its source line.
    pub line: u32,
    /// Its branches, of which there are two or more.
    pub branches: Vec<Branch>,
}

impl Decision {
    /// Whether any branch was taken.
    pub fn was_made(&self) -> bool {
        self.branches.contains(&Branch::Taken)
    }

    /// What was missed, in words, without repetition.
    pub fn misses(&self) -> impl Iterator<Item = &str> {
        self.branches.chunk_by(PartialEq::eq).filter_map(|same| match &same[0] {
            Branch::Missed(words) => Some(words.as_str()),
            Branch::Taken => None,
        })
    }
}

/// A method with code.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Method {
    pub name: String,
    pub descriptor: String,
    pub counters: Counters,
    pub lines: Lines,
    /// Whether it ran, but has been recompiled to other code since. It then counts as missed.
    pub changed: bool,
    /// In code order. Empty unless `Settings::decisions` asks for them.
    pub decisions: Vec<Decision>,
    /// Lines, each with who entered it, as positions in `Report::runners`. Filled along with `decisions`.
    pub runners: Vec<(u32, Vec<u32>)>,
}

impl Method {
    /// The name and the parameter types: `parse(String, int[])`.
    pub fn java_name(&self, class: &Class) -> String {
        jripple_names::method_name(&class.name, &self.name, &self.descriptor)
    }

    /// The lowest line.
    pub fn first_line(&self) -> Option<u32> {
        self.lines.first().map(|line| line.number)
    }
}

/// A class. It has no methods if none has code that counts.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Class {
    /// With slashes.
    pub name: String,
    /// As Java would name it, without the package: `Outer.Inner`, `Outer.new Runnable() {...}`.
    pub java_name: String,
    /// The name of the source file, without a folder.
    pub source_file: Option<String>,
    pub methods: Vec<Method>,
    pub counters: Counters,
    pub lines: Lines,
}

/// The sum of parts that may share lines.
fn combine<'a>(parts: impl Iterator<Item = (Counters, &'a Lines)> + Clone) -> (Counters, Lines) {
    let mut counters: Counters = parts.clone().map(|(counters, _)| counters).sum();
    let lines: Lines = parts.flat_map(|(_, lines)| lines.iter().copied()).collect();
    counters[CounterKind::Line] = lines.counter();
    (counters, lines)
}

impl Class {
    pub(crate) fn new(
        name: String,
        java_name: String,
        source_file: Option<String>,
        methods: Vec<Method>,
    ) -> Class {
        let (mut counters, lines) = combine(methods.iter().map(|method| (method.counters, &method.lines)));
        if !methods.is_empty() {
            counters[CounterKind::Class] = Counter::one(counters[CounterKind::Method].covered > 0);
        }
        Class { name, java_name, source_file, methods, counters, lines }
    }

    /// The same class without all that is finer than a method.
    pub(crate) fn without_lines(self) -> Class {
        let coarse = |method: Method| {
            let mut counters = Counters::default();
            counters[CounterKind::Method] = method.counters[CounterKind::Method];
            Method { counters, lines: Lines::default(), decisions: Vec::new(), ..method }
        };
        Class::new(
            self.name,
            self.java_name,
            self.source_file,
            self.methods.into_iter().map(coarse).collect(),
        )
    }

    /// The package, with slashes; empty for the default package.
    pub fn package(&self) -> &str {
        self.name.rsplit_once('/').map_or("", |(package, _)| package)
    }

    /// The name without the package.
    pub fn simple_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }
}

/// The classes of a package that were compiled from one file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub struct SourceFile {
    /// Without a folder.
    pub name: String,
    pub counters: Counters,
    pub lines: Lines,
    /// Where the source was found.
    pub source: Option<Arc<Source>>,
    /// Positions in the package's `classes`.
    pub classes: Vec<usize>,
}

/// A package, with its classes and source files ordered by name.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Package {
    /// With slashes; empty for the default package.
    pub name: String,
    pub classes: Vec<Class>,
    pub source_files: Vec<SourceFile>,
    pub counters: Counters,
}

impl Package {
    fn new(package: String, classes: Vec<Class>, sources: &Sources) -> Package {
        let mut by_file: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (at, class) in classes.iter().enumerate() {
            if let Some(file) = &class.source_file {
                by_file.entry(file).or_default().push(at);
            }
        }
        let source_file = |(name, members): (&str, Vec<usize>)| {
            let (counters, lines) =
                combine(members.iter().map(|at| (classes[*at].counters, &classes[*at].lines)));
            SourceFile {
                name: name.to_owned(),
                counters,
                lines,
                source: sources.find(&package, name),
                classes: members,
            }
        };
        let source_files: Vec<_> = by_file.into_iter().map(source_file).collect();
        let without_source =
            classes.iter().filter(|class| class.source_file.is_none()).map(|class| class.counters);
        let counters = source_files.iter().map(|file| file.counters).chain(without_source).sum();
        Package { name: package, classes, source_files, counters }
    }

    /// The name with dots.
    pub fn java_name(&self) -> String {
        if self.name.is_empty() { "default".into() } else { self.name.replace('/', ".") }
    }

    /// The path of a file of this package below a source folder.
    pub fn path_of(&self, file: &str) -> String {
        if self.name.is_empty() { file.to_owned() } else { format!("{}/{file}", self.name) }
    }

    /// The path of a source file for other tools: where it was found, else its path below a source folder.
    pub fn real_path_of(&self, file: &SourceFile) -> String {
        match file.source.as_deref().and_then(Source::path) {
            Some(path) => path.to_owned(),
            None => self.path_of(&file.name),
        }
    }

    /// The methods of a source file, each with its class.
    pub fn methods_of<'a>(&'a self, file: &'a SourceFile) -> impl Iterator<Item = (&'a Class, &'a Method)> {
        let classes = file.classes.iter().map(|at| &self.classes[*at]);
        classes.flat_map(|class| class.methods.iter().map(move |method| (class, method)))
    }

    /// Who entered each line of a source file, as positions in `Report::runners`.
    pub fn runners_of(&self, file: &SourceFile) -> BTreeMap<u32, BTreeSet<u32>> {
        let mut by_line: BTreeMap<u32, BTreeSet<u32>> = BTreeMap::new();
        for (_, method) in self.methods_of(file) {
            for (line, runners) in &method.runners {
                by_line.entry(*line).or_default().extend(runners);
            }
        }
        by_line
    }

    /// The decisions of a source file, by line.
    pub fn decisions_of<'a>(&'a self, file: &'a SourceFile) -> BTreeMap<u32, Vec<&'a Decision>> {
        let mut by_line: BTreeMap<u32, Vec<_>> = BTreeMap::new();
        for (_, method) in self.methods_of(file) {
            for decision in &method.decisions {
                by_line.entry(decision.line).or_default().push(decision);
            }
        }
        by_line
    }
}

/// A test, a test class or the code between them, without its hits.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "as in `TestRecord`")]
pub struct RunnerSummary {
    pub runner: Runner,
    pub outcome: Outcome,
    pub duration: Duration,
}

/// The coverage of a set of classes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Report {
    pub name: String,
    /// Whether it counts only the lines that a diff changed.
    pub only_changed_lines: bool,
    /// Whether there was any class to report on, before a diff narrowed them down.
    pub found_classes: bool,
    /// Empty unless the data was recorded test by test.
    pub runners: Vec<RunnerSummary>,
    /// Oldest first.
    pub sessions: Vec<Session>,
    /// Ordered by name.
    pub packages: Vec<Package>,
    pub counters: Counters,
    /// What a reader must know to trust the figures, one sentence each.
    pub warnings: Vec<String>,
}

impl Report {
    pub(crate) fn new(
        mut sessions: Vec<Session>,
        classes: Vec<Class>,
        warnings: Vec<String>,
        settings: &Settings,
    ) -> Report {
        sessions.sort_by_key(|session| session.start);
        let mut by_package: BTreeMap<String, Vec<Class>> = BTreeMap::new();
        for class in classes {
            by_package.entry(class.package().to_owned()).or_default().push(class);
        }
        let packages: Vec<_> = by_package
            .into_iter()
            .map(|(name, classes)| Package::new(name, classes, &settings.sources))
            .collect();
        Report {
            name: settings.name.clone(),
            only_changed_lines: settings.changes.is_some(),
            found_classes: true,
            runners: Vec::new(),
            sessions,
            counters: packages.iter().map(|package| package.counters).sum(),
            packages,
            warnings,
        }
    }

    /// Whether it counts only methods and classes, because all its data comes from `granularity=method`.
    pub fn has_only_methods(&self) -> bool {
        self.counters.has_code() && self.counters[CounterKind::Instruction].total() == 0
    }

    /// All classes.
    pub fn classes(&self) -> impl Iterator<Item = &Class> {
        self.packages.iter().flat_map(|package| &package.classes)
    }

    /// All source files that have lines with code, each with its package.
    pub fn source_files(&self) -> impl Iterator<Item = (&Package, &SourceFile)> {
        let all = self
            .packages
            .iter()
            .flat_map(|package| package.source_files.iter().map(move |file| (package, file)));
        all.filter(|(_, file)| !file.lines.is_empty())
    }
}

//! The findings, before they take any format.

use serde::Serialize;

/// What is said of some code that did not run. The first four are kinds of *unused*, in the order of the work
/// that removing it takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Nothing that stays refers to it.
    Removable,
    /// Only tests reach it.
    OnlyTests,
    /// Something may reach it without a reference in the project's code.
    CheckFirst,
    /// Code that stays refers to it.
    Referenced,
    /// It has not been there for long enough to judge.
    TooYoung,
    /// No JVM that would have noticed it running is known to have had it.
    NotObserved,
}

impl Verdict {
    /// All, in order.
    pub const ALL: [Verdict; 6] = {
        use Verdict::*;
        [Removable, OnlyTests, CheckFirst, Referenced, TooYoung, NotObserved]
    };

    /// Whether it says that the code is unused.
    pub fn is_unused(self) -> bool {
        self <= Verdict::Referenced
    }

    /// The heading of its entries.
    pub fn title(self) -> &'static str {
        match self {
            Verdict::Removable => "Unused, and can go as it stands",
            Verdict::OnlyTests => "Unused, and reached only from tests",
            Verdict::CheckFirst => "Unused, but check first",
            Verdict::Referenced => "Unused, but a caller must change first",
            Verdict::TooYoung => "Too young to judge",
            Verdict::NotObserved => "Not observed",
        }
    }
}

/// What an entry stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// A whole jar.
    Jar,
    /// The project's classes in one package, without the packages below it.
    Package,
    /// A class or interface, with those nested in it.
    Class,
    /// A method or constructor, with its lambdas and local classes.
    Method,
}

impl Kind {
    /// The word for it.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Jar => "jar",
            Kind::Package => "package",
            Kind::Class => "class",
            Kind::Method => "method",
        }
    }
}

/// How long code was there to be observed, within the window.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Observed {
    /// The time in which at least one JVM had it.
    pub milliseconds: u64,
    /// The number of JVMs that had it.
    pub jvms: usize,
    /// When a JVM first had it, in milliseconds since 1970. That may be before the window.
    pub first_seen: u64,
    /// When one last had it.
    pub last_seen: u64,
}

/// What kind of code refers to an entry. The kinds that matter most come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Referrer {
    /// Code that ran, or a declaration of a class that is in use.
    InUse,
    /// The project's code that is not known to have run, and that cannot go as it stands.
    Staying,
    /// A dependency's code that is not known to have run.
    Dependency,
    /// A test.
    Test,
    /// Code that can go as it stands. The two must go together.
    Removable,
    /// A dependency's class that no JVM has loaded. It does not keep a jar from going.
    NeverLoaded,
}

/// That some code refers to an entry.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Reference {
    /// The type or member that refers to it.
    pub from: String,
    /// The words that go before `from`, such as "called by".
    pub how: &'static str,
    /// What kind of code that is.
    pub state: Referrer,
    /// Where that is declared: a source file and a line, or a jar.
    pub place: String,
}

/// A method of a class file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[allow(missing_docs, reason = "named as in the class file")]
pub struct Method {
    pub class: String,
    pub name: String,
    pub descriptor: String,
}

/// One piece of code in which nothing ran.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Entry {
    /// What it stands for.
    pub kind: Kind,
    /// As in `shop.Cart#add(Item)`, or the name of a jar's file.
    pub name: String,
    /// A source file and a line, a package's folder, or a jar's whole path.
    pub place: String,
    /// What is said of it.
    pub verdict: Verdict,
    /// Its source lines that have code.
    pub lines: usize,
    /// Its bytecode instructions.
    pub instructions: usize,
    /// For a jar, that of its oldest class; else that of the part which was observed least.
    pub observed: Option<Observed>,
    /// Whether tests refer to it, or ran it.
    pub reached_by_tests: bool,
    /// The first of the references to it.
    pub references: Vec<Reference>,
    /// How many types and members refer to it.
    pub referrers: usize,
    /// Why it needs a check, or was not observed.
    pub notes: Vec<String>,
    /// The class files that it consists of, with slashes. Those of a jar are not listed.
    pub classes: Vec<String>,
    /// The methods of other class files that belong to it.
    pub methods: Vec<Method>,
}

/// All that is found in one build.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The name of the build's first file or folder.
    pub name: String,
    /// How many of its classes are the project's own.
    pub classes: usize,
    /// When the window starts, if that was given.
    pub since: Option<u64>,
    /// How long any of the project's code was there to be observed.
    pub observed: Option<Observed>,
    /// What a reader must know to trust the entries.
    pub warnings: Vec<String>,
    /// By verdict, and then the biggest first.
    pub entries: Vec<Entry>,
}

impl Findings {
    /// The entries that have this verdict.
    pub fn with(&self, verdict: Verdict) -> &[Entry] {
        let start = self.entries.partition_point(|entry| entry.verdict < verdict);
        &self.entries[start..self.entries.partition_point(|entry| entry.verdict <= verdict)]
    }
}

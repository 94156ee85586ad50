//! Finds the tests in a build, by the rules of JUnit and TestNG.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{ClassId, Method, Program};
use jripple_classfile::{Access, Attribute, Member};
use jripple_coverage::Runner;
use jripple_names::split_test;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

const JUNIT_4: &str = "org/junit/Test";
const TESTNG: &str = "org/testng/annotations/Test";
/// Annotations that make a method a test although their names do not end in `Test`.
const OTHER_MARKS: [&str; 4] = [
    "org/junit/jupiter/api/TestFactory",
    "org/junit/jupiter/api/TestTemplate",
    "org/junit/experimental/theories/Theory",
    "net/jqwik/api/Property",
];
const DISABLING: [&str; 3] =
    ["org/junit/jupiter/api/Disabled", "org/junit/Ignore", "org/testng/annotations/Ignore"];
/// Constants that show that the tests of a class build on each other.
const ORDERED: [&str; 5] = [
    "Lorg/junit/jupiter/api/TestMethodOrder;",
    "Lorg/junit/FixMethodOrder;",
    "dependsOnMethods",
    "dependsOnGroups",
    "Lorg/junit/jupiter/api/Order;",
];
/// Constants that show that they share one instance.
const ONE_INSTANCE: [&str; 2] = ["Lorg/testng/annotations/Test;", "PER_CLASS"];

/// Classes are followed outwards only this far, since damaged ones may enclose each other.
const MAX_NESTING: usize = 64;

/// A class that tests run in.
#[derive(Default)]
pub(crate) struct TestClass {
    /// The class, its supertypes, the classes around it and their supertypes.
    pub parts: BTreeSet<String>,
    /// Whether its tests run in a fixed order.
    pub is_ordered: bool,
    /// Whether its tests all run on one object.
    pub has_one_instance: bool,
}

/// The tests of one build.
pub(crate) struct Suite {
    /// By `pkg.Class#method`: the descriptors of the methods of that name.
    pub(crate) tests: BTreeMap<String, BTreeSet<String>>,
    /// By name, with slashes.
    pub(crate) classes: FxHashMap<String, TestClass>,
    /// The [parts](TestClass::parts) of all these classes.
    parts: BTreeSet<String>,
}

/// The class of a test or of a class's set-up, with slashes.
pub(crate) fn class_of(runner: &Runner) -> Option<String> {
    match runner {
        Runner::Outside => None,
        Runner::Class(name) => Some(name.replace('.', "/")),
        Runner::Test(name) => split_test(name).map(|(class, _)| class.replace('.', "/")),
    }
}

/// The annotations in `attributes`, and those on them that the program declares.
fn marks(program: &Program<'_>, class: ClassId, attributes: &[Attribute<'_>]) -> Vec<String> {
    let mut found: Vec<String> =
        program[class].file.annotations(attributes).into_iter().map(Into::into).collect();
    let mut next = 0;
    while let Some(name) = found.get(next) {
        let meta = program.find(name).map(|id| program[id].file.annotations(&program[id].file.attributes));
        let new: Vec<String> =
            meta.into_iter().flatten().map(String::from).filter(|name| !found.contains(name)).collect();
        found.extend(new);
        next += 1;
    }
    found
}

fn is_disabled(marks: &[String]) -> bool {
    marks.iter().any(|mark| DISABLING.contains(&mark.as_str()))
}

/// Whether a framework would make an object of the class to run tests in.
fn is_runnable(program: &Program<'_>, class: ClassId) -> bool {
    let file = &program[class].file;
    let marks = marks(program, class, &file.attributes);
    if file.access.has(Access::ABSTRACT) || file.access.has(Access::INTERFACE) || is_disabled(&marks) {
        return false;
    }
    let is_local = file.enclosing().is_some_and(|around| !around.is_member);
    let is_inner = file.fields.iter().any(|field| file.name_of(field).0.starts_with("this$"));
    !is_local && (!is_inner || marks.iter().any(|mark| mark.ends_with("/Nested")))
}

/// Whether an annotation makes a test of the method that has it, and of any that overrides it.
fn is_inherited_test_mark(mark: &str) -> bool {
    matches!(mark, JUNIT_4 | TESTNG)
}

/// Whether an annotation makes a test of just the method that has it. One that the program declares
/// counts only through the annotations on it.
fn is_direct_test_mark(program: &Program<'_>, mark: &str) -> bool {
    !is_of_testng(mark)
        && program.find(mark).is_none()
        && (mark.ends_with("Test") || OTHER_MARKS.contains(&mark))
}

/// Whether an annotation makes a test of a member of this class.
pub(crate) fn is_marked_as_test(program: &Program<'_>, class: ClassId, member: &Member<'_>) -> bool {
    let marks = marks(program, class, &member.attributes);
    marks.iter().any(|mark| is_inherited_test_mark(mark) || is_direct_test_mark(program, mark))
}

fn is_of_testng(mark: &str) -> bool {
    mark.starts_with("org/testng/")
}

/// The test methods that a class declares or inherits.
fn tests_of(program: &Program<'_>, class: ClassId) -> Vec<Method> {
    let ancestors = program.ancestors(class);
    let is_junit_3 = ancestors
        .iter()
        .any(|id| program[*id].file.super_name().as_deref() == Some("junit/framework/TestCase"));
    let mut seen = BTreeSet::new();
    let mut found = Vec::new();
    for owner in ancestors {
        // TestNG's annotation on a class makes tests of its public methods.
        let is_testng_class =
            marks(program, owner, &program[owner].file.attributes).iter().any(|mark| mark == TESTNG);
        for method in program.methods_of(owner) {
            let access = program[method].access;
            if !program.is_virtual(method) || access.has(Access::SYNTHETIC) {
                continue;
            }
            let (name, descriptor) = program.signature(method);
            let marks = marks(program, owner, &program[method].attributes);
            let is_overridden = !seen.insert((name, descriptor));
            let is_marked = marks.iter().any(|mark| {
                is_inherited_test_mark(mark) || (!is_overridden && is_direct_test_mark(program, mark))
            });
            let is_public_void = !is_overridden && access.has(Access::PUBLIC) && descriptor.ends_with(b"V");
            let needs_no_mark = (is_testng_class && !marks.iter().any(|mark| is_of_testng(mark)))
                || (is_junit_3 && name.starts_with(b"test") && descriptor == b"()V");
            if (is_marked || (is_public_void && needs_no_mark)) && !is_disabled(&marks) {
                found.push(method);
            }
        }
    }
    found
}

impl TestClass {
    fn of(program: &Program<'_>, class: ClassId) -> TestClass {
        let around = |id: &ClassId| program.find_raw(program[*id].file.enclosing()?.class);
        let nest = std::iter::successors(Some(class), around).take(MAX_NESTING);
        let parts: BTreeSet<ClassId> = nest.flat_map(|id| program.ancestors(id)).collect();
        let has = |texts: &[&str]| parts.iter().any(|id| program[*id].has_text(texts));
        TestClass {
            is_ordered: has(&ORDERED),
            has_one_instance: has(&ONE_INSTANCE),
            parts: parts.iter().map(|id| program[*id].name.into()).collect(),
        }
    }
}

impl Suite {
    /// `recorded` adds the classes of frameworks whose rules are not known here.
    pub fn of<'a>(program: &Program<'_>, recorded: impl Iterator<Item = &'a Runner>) -> Suite {
        let runnable = program.par_classes().map(|(id, _)| id).filter(|id| is_runnable(program, *id));
        let found: Vec<_> =
            runnable.map(|id| (id, tests_of(program, id))).filter(|(_, tests)| !tests.is_empty()).collect();
        let mut tests: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for (class, methods) in &found {
            for &method in methods {
                let (name, descriptor) = program[method.0].file.name_of(&program[method]);
                let test = format!("{}#{name}", program[*class].java_name());
                tests.entry(test).or_default().insert(descriptor.into());
            }
        }
        let ids: BTreeSet<ClassId> = recorded
            .filter_map(|runner| program.find(&class_of(runner)?))
            .chain(found.iter().map(|(id, _)| *id))
            .collect();
        let classes: FxHashMap<_, _> =
            ids.par_iter().map(|id| (program[*id].name.to_owned(), TestClass::of(program, *id))).collect();
        let parts = classes.values().flat_map(|class| class.parts.iter().cloned()).collect();
        Suite { tests, classes, parts }
    }

    /// Whether tests run in a class, in a subclass of it or in one inside it.
    pub fn is_test_class(&self, name: &str) -> bool {
        self.parts.contains(name)
    }

    /// Whether `wanted` accepts the runner's class or one of its [parts](TestClass::parts).
    pub(crate) fn is_part_of(&self, runner: &Runner, wanted: impl Fn(&str) -> bool) -> bool {
        class_of(runner)
            .and_then(|name| self.classes.get(&name))
            .is_some_and(|class| class.parts.iter().any(|part| wanted(part)))
    }

    /// Whether the tests of `inner` run as part of `outer`: it is that class, or nested in it or in
    /// one of its superclasses.
    pub(crate) fn runs_within(&self, inner: &str, outer: &str) -> bool {
        let is_in = |around: &str| inner.strip_prefix(around).is_some_and(|rest| rest.starts_with('$'));
        let inherits = |class: &TestClass| {
            class.parts.iter().any(|part| !outer.starts_with(&format!("{part}$")) && is_in(part))
        };
        inner == outer
            || (inner.contains('$') && (is_in(outer) || self.classes.get(outer).is_some_and(inherits)))
    }
}

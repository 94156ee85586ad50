//! A selection in the words of the tools that run tests.

use std::collections::{BTreeMap, BTreeSet};

use jripple_classfile::descriptor::java_parameters;

use crate::Selection;

/// An argument, for a file of arguments or for `xargs`. A `#` would start a comment there.
fn quoted(argument: &str) -> String {
    format!("\"{}\"", argument.replace('\\', "\\\\").replace('"', "\\\""))
}

fn outermost(test: &str) -> &str {
    test.split(['#', '$']).next().unwrap_or(test)
}

impl Selection {
    /// The selected tests by class. A class all of whose tests are selected has no methods, and
    /// neither has one with a name that these tools would take for a pattern.
    fn by_class(&self) -> BTreeMap<&str, Vec<&str>> {
        let mut classes: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        self.selected
            .keys()
            .filter_map(|test| test.split_once('#'))
            .for_each(|(class, method)| classes.entry(class).or_default().push(method));
        let partly: BTreeSet<&str> = self.skipped.iter().map(|test| outermost(test)).collect();
        for (class, methods) in &mut classes {
            if !partly.contains(outermost(class)) || !methods.iter().all(|method| is_plain(method)) {
                methods.clear();
            }
        }
        classes
    }

    /// The selected tests that have no class and method, which only the JUnit console can name.
    pub fn unnamed(&self) -> impl Iterator<Item = &String> {
        self.selected.keys().filter(|test| !test.contains('#'))
    }

    /// The value of Surefire's and Failsafe's `test`.
    pub fn for_surefire(&self) -> String {
        let pattern = |(class, methods): (&str, Vec<&str>)| {
            if methods.is_empty() { class.to_owned() } else { format!("{class}#{}", methods.join("+")) }
        };
        self.by_class().into_iter().map(pattern).collect::<Vec<_>>().join(",")
    }

    /// The arguments of a Gradle test task.
    pub fn for_gradle(&self) -> Vec<String> {
        let patterns = self.by_class().into_iter().flat_map(|(class, methods)| {
            let whole = methods.is_empty().then(|| class.to_owned());
            whole.into_iter().chain(methods.into_iter().map(move |method| format!("{class}.{method}")))
        });
        patterns.map(|pattern| format!("--tests={pattern}")).collect()
    }

    /// The lines of an argument file for the JUnit Platform's console.
    pub fn for_junit_console(&self) -> Vec<String> {
        let selectors =
            self.selected.keys().flat_map(|test| match (self.suite.tests.get(test), test.split_once('#')) {
                (Some(descriptors), _) => descriptors
                    .iter()
                    .map(|text| format!("--select-method={test}({})", java_parameters(text).join(",")))
                    .collect(),
                (None, Some((class, _))) => vec![format!("--select-class={class}")],
                (None, None) => vec![format!("--select-unique-id={test}")],
            });
        selectors.map(|selector| quoted(&selector)).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// What a build may leave out, so that every test that is not known here still runs: outermost
    /// classes with all that is in them, and single tests of other classes.
    ///
    /// Tools match a name against the end of another, so a class whose name ends another's stays in.
    pub fn exclusions(&self) -> (BTreeSet<&str>, BTreeSet<&str>) {
        let known: BTreeSet<&str> =
            self.selected.keys().chain(&self.skipped).map(|test| outermost(test)).collect();
        let ends: BTreeSet<&str> =
            known.iter().flat_map(|name| name.match_indices('.').map(|(at, _)| &name[at + 1..])).collect();
        let running: BTreeSet<String> =
            self.selected.keys().filter_map(|test| Some(test.split_once('#')?.0.replace('.', "/"))).collect();
        let nameable = self
            .skipped
            .iter()
            .map(String::as_str)
            .filter(|test| test.contains('#') && !ends.contains(outermost(test)));
        let is_idle = |class: &&str| {
            !running.iter().any(|inner| self.suite.runs_within(inner, &class.replace('.', "/")))
        };
        let classes: BTreeSet<&str> =
            nameable.clone().map(outermost).collect::<BTreeSet<_>>().into_iter().filter(is_idle).collect();
        let single = nameable.filter(|test| {
            !classes.contains(outermost(test))
                && test.split_once('#').is_some_and(|(_, method)| is_plain(method))
        });
        let tests = single.collect();
        (classes, tests)
    }
}

fn is_plain(method: &str) -> bool {
    method.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '$')
}

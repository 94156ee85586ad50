//! A selection in the words of the tools that run tests.

use std::collections::{BTreeMap, BTreeSet};

use jripple_classfile::descriptor::java_parameters;
use jripple_names::{outermost_class, split_test};

use crate::select::Selection;

/// An argument, for a file of arguments or for `xargs`. A `#` would start a comment there.
fn quoted(argument: &str) -> String {
    format!("\"{}\"", argument.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Whether a method's name has no character that a tool would take for part of a pattern.
fn is_plain(method: &str) -> bool {
    method.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '$')
}

impl Selection {
    /// The tests that need not run on this machine.
    pub fn left_out(&self) -> impl Iterator<Item = &String> + Clone {
        self.skipped.iter().chain(&self.elsewhere)
    }

    /// The selected tests by class. A class all of whose tests are selected has no methods, and
    /// neither has one with a name that these tools would take for a pattern.
    fn by_class(&self) -> BTreeMap<&str, Vec<&str>> {
        let mut classes: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (class, method) in self.selected.keys().filter_map(|test| split_test(test)) {
            classes.entry(class).or_default().push(method);
        }
        let partly_skipped: BTreeSet<&str> = self.left_out().map(|test| outermost_class(test)).collect();
        for (class, methods) in &mut classes {
            if !partly_skipped.contains(outermost_class(class))
                || !methods.iter().all(|method| is_plain(method))
            {
                methods.clear();
            }
        }
        classes
    }

    /// The selected tests that have no class and method, which only the JUnit console can name.
    pub fn unnamed(&self) -> impl Iterator<Item = &String> {
        self.selected.keys().filter(|test| split_test(test).is_none())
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
        let mut arguments = Vec::new();
        for (class, methods) in self.by_class() {
            if methods.is_empty() {
                arguments.push(format!("--tests={class}"));
            }
            arguments.extend(methods.iter().map(|method| format!("--tests={class}.{method}")));
        }
        arguments
    }

    /// The lines of an argument file for the JUnit Platform's console.
    pub fn for_junit_console(&self) -> Vec<String> {
        let mut lines = BTreeSet::new();
        for test in self.selected.keys() {
            if let Some(descriptors) = self.suite.tests.get(test) {
                for descriptor in descriptors {
                    let parameters = java_parameters(descriptor).join(",");
                    lines.insert(quoted(&format!("--select-method={test}({parameters})")));
                }
            } else if let Some((class, _)) = split_test(test) {
                // Only the record knows this test, so its parameters are unknown.
                lines.insert(quoted(&format!("--select-class={class}")));
            } else {
                lines.insert(quoted(&format!("--select-unique-id={test}")));
            }
        }
        lines.into_iter().collect()
    }

    /// What a build may leave out, so that every test that is not known here still runs: outermost
    /// classes with all that is in them, and single tests of other classes.
    ///
    /// Tools match a name against the end of another, so a class whose name ends another's stays in.
    pub fn exclusions(&self) -> (BTreeSet<&str>, BTreeSet<&str>) {
        let ambiguous = self.name_endings();
        let skipped = self.left_out().map(String::as_str);
        let nameable =
            skipped.filter(|test| split_test(test).is_some() && !ambiguous.contains(outermost_class(test)));

        let selected = self.selected.keys().filter_map(|test| split_test(test));
        let running: BTreeSet<String> = selected.map(|(class, _)| class.replace('.', "/")).collect();
        let mut classes: BTreeSet<&str> = nameable.clone().map(outermost_class).collect();
        classes.retain(|class| {
            let class = class.replace('.', "/");
            !running.iter().any(|inner| self.suite.runs_within(inner, &class))
        });

        let tests = nameable
            .filter(|test| !classes.contains(outermost_class(test)))
            .filter(|test| split_test(test).is_some_and(|(_, method)| is_plain(method)))
            .collect();
        (classes, tests)
    }

    /// All that follows a dot in the name of a test class: `b.CartTest` and `CartTest` for `a.b.CartTest`.
    fn name_endings(&self) -> BTreeSet<&str> {
        let classes: BTreeSet<&str> =
            self.selected.keys().chain(self.left_out()).map(|test| outermost_class(test)).collect();
        classes.iter().flat_map(|name| name.match_indices('.').map(|(at, _)| &name[at + 1..])).collect()
    }
}

#[cfg(test)]
mod tests {
    use jripple_changes::{Build, Program};

    use super::*;
    use crate::discovery::Suite;

    fn selection(selected: &[&str], skipped: &[&str]) -> Selection {
        Selection {
            selected: selected.iter().map(|test| (test.to_string(), "it is new".into())).collect(),
            skipped: skipped.iter().map(|test| test.to_string()).collect(),
            ..Selection::of_nothing(Suite::of(&Program::new(&Build::default()), std::iter::empty()))
        }
    }

    #[test]
    fn methods_are_named_only_in_a_class_that_is_partly_skipped() {
        let selection = selection(&["a.Part#one", "a.Part#two", "a.Whole#one"], &["a.Part#three"]);
        assert_eq!(selection.for_surefire(), "a.Part#one+two,a.Whole");
        assert_eq!(selection.for_gradle(), ["--tests=a.Part.one", "--tests=a.Part.two", "--tests=a.Whole"]);
    }

    #[test]
    fn a_skipped_test_of_a_nested_class_counts_for_the_class_around_it() {
        assert_eq!(selection(&["a.Cart#one"], &["a.Cart$Empty#two"]).for_surefire(), "a.Cart#one");
    }

    #[test]
    fn a_method_that_looks_like_a_pattern_selects_its_whole_class() {
        assert_eq!(selection(&["a.Cart#adds 1+1"], &["a.Cart#two"]).for_surefire(), "a.Cart");
    }

    #[test]
    fn a_test_without_a_method_is_unnamed() {
        let selection = selection(&["[engine:cucumber]", "a.Cart#one"], &[]);
        assert_eq!(Vec::from_iter(selection.unnamed()), ["[engine:cucumber]"]);
        assert_eq!(selection.for_surefire(), "a.Cart");
    }

    #[test]
    fn the_console_gets_the_narrowest_selector_that_is_known() {
        let mut selection = selection(&["[engine:cucumber]", "a.Cart#one", "a.Spec#one", "a.Spec#two"], &[]);
        selection.suite.tests.insert("a.Cart#one".into(), ["()V".into(), "(IJ)V".into()].into());
        let expected = [
            r#""--select-class=a.Spec""#,
            r#""--select-method=a.Cart#one()""#,
            r#""--select-method=a.Cart#one(int,long)""#,
            r#""--select-unique-id=[engine:cucumber]""#,
        ];
        assert_eq!(selection.for_junit_console(), expected);
    }

    #[test]
    fn quotes_and_backslashes_are_escaped() {
        assert_eq!(quoted(r#"a"b\c"#), r#""a\"b\\c""#);
    }

    #[test]
    fn a_class_is_excluded_as_a_whole_only_if_nothing_in_it_runs() {
        let selection = selection(&["a.Busy$Inner#one"], &["a.Busy#two", "a.Idle#one", "a.Idle$Inner#two"]);
        assert_eq!(selection.exclusions(), (["a.Idle"].into(), ["a.Busy#two"].into()));
    }

    #[test]
    fn nothing_is_excluded_that_a_tool_could_take_for_another_test() {
        let selection = selection(&["x.a.Cart#one"], &["a.Cart#one", "x.a.Cart#any*", "[engine:cucumber]"]);
        assert_eq!(selection.exclusions(), (BTreeSet::new(), BTreeSet::new()));
    }
}

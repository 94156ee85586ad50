//! All that differs between the recorded run and the coming one, and what that means for each input.

use jripple_changes::{Change, Program};
use jripple_coverage::{Entries, Input, View, is_incidental};

use crate::class_path::ClassPathChange;
use crate::discovery::Suite;
use crate::resources::Resources;
use crate::settings::{ChangedProperty, Settings};

/// Starts of the names of the properties in which build plugins say which commit is built, and when.
const STAMPS: [&str; 6] = ["git.", "build.", "buildNumber", "scm.", "scmBranch", "timestamp"];

pub(crate) struct Difference<'d> {
    /// The later build, and its tests.
    pub after: &'d Program<'d>,
    pub suite: &'d Suite,
    pub changes: &'d [Change],
    pub class_path: &'d ClassPathChange,
    pub settings: &'d Settings,
}

impl Difference<'_> {
    /// Why an input is not what it was, if it is not. What frameworks do outside any test is judged more
    /// leniently: they look at every class and at the class path, which is no use of them.
    pub fn reason(&self, input: &Input, resources: &Resources<'_>, is_outside: bool) -> Option<String> {
        let class_path = self.class_path;
        match input {
            Input::Path(view, path, seen) => {
                let has_changed = !self.settings.ignores_file(path) && view.digest(path.as_ref()) != *seen;
                has_changed.then(|| format!("it reads {path}, which changed"))
            }
            Input::Resource(View::Declarations, _) if is_outside => None,
            Input::Resource(view, name) => resources
                .among_files(*view, name)
                .or_else(|| resources.among_classes(*view, name).filter(|_| !is_outside))
                .or_else(|| self.in_new_library(name).filter(|_| is_a_search(*view))),
            Input::Library(library) => class_path.changed.get(library).cloned(),
            Input::Named(class) => class_path
                .new_classes
                .get(class)
                .map(|reason| format!("{reason}, and has a class that it looked for")),
            Input::Environment(entries, seen) => (entries.of_environment() != *seen).then(|| match entries {
                Entries::One(name) => format!("it reads the environment variable {name}, which changed"),
                Entries::Names | Entries::All => "it lists the environment variables, which changed".into(),
            }),
            Input::Properties(Entries::One(name)) if name == "java.class.path" && !is_outside => {
                class_path.any.as_ref().map(|reason| format!("it reads the class path, and {reason}"))
            }
            Input::Properties(entries) => {
                let property =
                    self.settings.changed_properties.iter().find(|property| shows_in(entries, property))?;
                Some(format!("it reads the property {}, which changed", property.name))
            }
            Input::Process => Some("it starts a process".into()),
            Input::Doubt(reason) => Some(reason.clone()),
            Input::Unwatched => self.unwatched(resources),
            Input::Reflected(_) | Input::Shared(_) => None,
        }
    }

    fn in_new_library(&self, name: &str) -> Option<String> {
        let reason = self.class_path.new_resources.get(name.trim_end_matches('/'))?;
        (!self.settings.ignored.matches_file(name))
            .then(|| format!("{reason}, and has {name}, which it looked for"))
    }

    /// Any change that an earlier release could not trace to single tests.
    fn unwatched(&self, resources: &Resources<'_>) -> Option<String> {
        let resource = resources.changed.iter().find(|name| !is_incidental(name));
        let property = self.settings.changed_properties.first();
        let change = resource
            .map(|name| format!("the resource {name} changed"))
            .or_else(|| self.class_path.any.clone())
            .or_else(|| property.map(|property| format!("the property {} changed", property.name)))?;
        Some(format!("{change}, and an earlier release made its record"))
    }
}

/// Whether a look goes along the class path. Whoever reads a resource has first searched for it.
fn is_a_search(view: View) -> bool {
    matches!(view, View::Kind | View::Declarations)
}

/// Logging libraries and Spring go through all properties for a few of their own, so a stamp counts only
/// for those who ask for it by name.
fn shows_in(entries: &Entries, property: &ChangedProperty) -> bool {
    match entries {
        Entries::One(name) => *name == property.name,
        _ if STAMPS.iter().any(|start| property.name.starts_with(start)) => false,
        Entries::Names => property.is_new_or_gone,
        Entries::All => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_value_does_not_show_in_the_list_of_names() {
        let edited = ChangedProperty { name: "flavour".into(), is_new_or_gone: false };
        let views =
            [Entries::One("flavour".into()), Entries::One("size".into()), Entries::Names, Entries::All];
        assert_eq!(views.map(|entries| shows_in(&entries, &edited)), [true, false, false, true]);
    }

    #[test]
    fn a_stamp_shows_only_to_those_who_ask_for_it() {
        let stamp = ChangedProperty { name: "git.commit.id".into(), is_new_or_gone: true };
        let views = [Entries::One("git.commit.id".into()), Entries::Names, Entries::All];
        assert_eq!(views.map(|entries| shows_in(&entries, &stamp)), [true, false, false]);
    }
}

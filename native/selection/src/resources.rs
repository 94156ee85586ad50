//! Whether a test would see a file or a folder of the build in another way than before.

use std::collections::BTreeMap;
use std::ops::Bound;

use jripple_changes::{Build, Change, How, Program, Subject};
use jripple_classfile::Access;
use jripple_coverage::{View, is_incidental};
use jripple_names::Patterns;

use crate::discovery::{Suite, is_marked_as_test};

/// The name under which a test depends on the whole build.
pub(crate) const WHOLE_BUILD: &str = "";

pub(crate) struct Resources<'r> {
    builds: [&'r Build; 2],
    /// The names of the resources that differ, and are not ignored.
    pub changed: Vec<&'r str>,
    changes: &'r [Change],
    /// Those of the changes that a scanner can see.
    declared: Vec<&'r Change>,
}

fn has_below<T>(files: &BTreeMap<String, T>, folder: &str) -> bool {
    let start = format!("{folder}/");
    let mut from_there = files.range::<str, _>((Bound::Included(start.as_str()), Bound::Unbounded));
    from_there.next().is_some_and(|(name, _)| name.starts_with(&start))
}

/// Whether a build has a file or a folder of this name.
pub(crate) fn has_resource(build: &Build, name: &str) -> bool {
    build.resources.contains_key(name)
        || name.strip_suffix(".class").is_some_and(|class| build.classes.contains_key(class))
        || has_below(&build.resources, name)
        || has_below(&build.classes, name)
}

fn is_below(file: &str, folder: &str) -> bool {
    folder.is_empty() || file.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/'))
}

/// Whether a change may add, drop or alter a member that a container finds by its annotation.
fn registers(change: &Change, programs: [&Program<'_>; 2]) -> bool {
    let only_documents = |mark: &str| {
        mark.starts_with("java/lang/")
            || ["Nullable", "NotNull", "NonNull", "Nonnull"].iter().any(|end| mark.ends_with(end))
    };
    let (Subject::Field(name, _) | Subject::Method(name, _)) = &change.subject else { return false };
    programs.into_iter().any(|program| {
        let Some(class) = program.find(&change.class) else { return false };
        let file = &program[class].file;
        let mut members =
            file.fields.iter().chain(&file.methods).filter(|member| file.name_of(member).0 == *name);
        members.any(|member| {
            !is_marked_as_test(program, class, member)
                && file.annotations(&member.attributes).iter().any(|mark| !only_documents(mark))
        })
    })
}

/// A scanner sees what classes declare, and not their code. It passes over tests and over what has no name.
fn can_be_scanned(change: &Change, programs: [&Program<'_>; 2], suites: [&Suite; 2]) -> bool {
    let file = programs.into_iter().find_map(|program| Some(&program[program.find(&change.class)?].file));
    let has_a_name = file.is_some_and(|file| {
        file.enclosing().is_none_or(|around| around.is_member) && !file.access.has(Access::SYNTHETIC)
    });
    change.how != How::Code
        && has_a_name
        && (change.subject == Subject::Class || registers(change, programs))
        && !suites.iter().any(|suite| suite.is_test_class(&change.class))
}

impl<'r> Resources<'r> {
    pub fn new(
        programs: [&'r Program<'r>; 2],
        suites: [&Suite; 2],
        changes: &'r [Change],
        ignored: &Patterns,
    ) -> Resources<'r> {
        let builds = programs.map(|program| program.build);
        Resources {
            builds,
            changed: builds[0]
                .changed_resources(builds[1])
                .filter(|name| !ignored.matches_file(name))
                .collect(),
            changes,
            declared: changes.iter().filter(|change| can_be_scanned(change, programs, suites)).collect(),
        }
    }

    fn comes_or_goes(&self, name: &str) -> bool {
        has_resource(self.builds[0], name) != has_resource(self.builds[1], name)
    }

    /// What has changed among the files that are no classes, for whoever looked at `name` in this way.
    pub fn among_files(&self, view: View, name: &str) -> Option<String> {
        let name = name.trim_end_matches('/');
        let is_noticed = |file: &&&str| match view {
            View::Contents | View::Size if **file == name => true,
            View::Contents if name == WHOLE_BUILD => true,
            View::Declarations if **file == name => true,
            View::Names | View::Declarations => {
                is_below(file, name) && !is_incidental(file) && self.comes_or_goes(file)
            }
            _ => (**file == name || is_below(file, name)) && name != WHOLE_BUILD && self.comes_or_goes(name),
        };
        self.changed.iter().find(is_noticed).map(|file| format!("the resource {file} changed"))
    }

    /// The same among the classes.
    pub fn among_classes(&self, view: View, name: &str) -> Option<String> {
        let name = name.trim_end_matches('/');
        let is_it = |change: &Change| name.strip_suffix(".class") == Some(&change.class);
        let is_inside = |change: &Change| is_below(&change.class, name);
        let comes_or_goes =
            |change: &Change| change.subject == Subject::Class && change.how != How::Declaration;
        let declared = || self.declared.iter().copied().find(|change| is_it(change) || is_inside(change));
        let mut all = self.changes.iter();
        let (how, change) = match view {
            View::Declarations => ("it scans for classes", declared()?),
            View::Names => (
                "it lists classes",
                all.find(|change| is_inside(change) && comes_or_goes(change)).or_else(declared)?,
            ),
            View::Contents if name == WHOLE_BUILD => ("it depends on the build as a whole", all.next()?),
            View::Contents | View::Size if name.ends_with(".class") => {
                ("it reads the class file", all.find(|change| is_it(change))?)
            }
            _ if name == WHOLE_BUILD || !self.comes_or_goes(name) => return None,
            _ => ("it looks for a package", all.find(|change| is_it(change) || is_inside(change))?),
        };
        Some(format!("{how}, and {change}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the look notices a change from a build with the files `old` to one with `new`.
    fn notices(view: View, name: &str, old: &[(&str, &str)], new: &[(&str, &str)]) -> bool {
        let builds = [old, new].map(|files| {
            let mut build = Build::default();
            for (path, text) in files {
                build.add_file(path, text.as_bytes());
            }
            build
        });
        let [before, after] = builds.each_ref().map(Program::new);
        let suite = Suite::of(&before, std::iter::empty());
        Resources::new([&before, &after], [&suite; 2], &[], &Patterns::default())
            .among_files(view, name)
            .is_some()
    }

    #[test]
    fn an_edit_shows_only_to_those_who_read_the_file() {
        let edited =
            |view, name| notices(view, name, &[("data/a", "1"), ("b", "1")], &[("data/a", "2"), ("b", "1")]);
        assert!(edited(View::Contents, "data/a") && edited(View::Contents, WHOLE_BUILD));
        assert!(
            !edited(View::Contents, "b") && !edited(View::Kind, "data/a") && !edited(View::Names, "data")
        );
    }

    #[test]
    fn a_new_file_shows_to_those_who_looked_for_it_or_listed_its_folder() {
        let added =
            |view, name| notices(view, name, &[("data/a", "1")], &[("data/a", "1"), ("data/new/b", "1")]);
        assert!(
            added(View::Kind, "data/new/b")
                && added(View::Contents, "data/new/")
                && added(View::Names, "data")
        );
        assert!(!added(View::Kind, "data") && !added(View::Names, "dat"));
    }
}

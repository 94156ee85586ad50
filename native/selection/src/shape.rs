//! Who can notice a change to what a class declares.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use jripple_changes::{Change, Class, ClassId, How, Method, Program, Subject};
use jripple_classfile::{
    Access, ClassFile, Constant, Member, MemberRef, PoolIndex, Reference, descriptor, text,
};
use jripple_coverage::{Digest, Input, Runner};
use jripple_names::split_test;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::discovery::{Suite, is_marked_as_test};
use crate::overriding::{family, only_calls_notice, takes_part_in_overriding};
use crate::record::{Record, Who};

/// Members that the JVM and serialization find by themselves.
const IMPLICIT: [&str; 8] = [
    "<clinit>",
    "readObject",
    "writeObject",
    "readResolve",
    "writeReplace",
    "readObjectNoData",
    "serialVersionUID",
    "serialPersistentFields",
];

/// The classes that a class's declarations name.
#[derive(Default)]
struct Mentions {
    in_annotations: FxHashSet<ClassId>,
    in_types: FxHashSet<ClassId>,
}

impl Mentions {
    fn of(program: &Program<'_>, class: &Class<'_>) -> Mentions {
        let file = &class.file;
        let mut found = Mentions::default();
        let members = || file.fields.iter().chain(&file.methods);
        for attributes in members().map(|member| &member.attributes).chain([&file.attributes]) {
            file.for_each_annotation_type(attributes, |name| {
                found.in_annotations.extend(program.find_raw(name))
            });
            file.for_each_declared_type(attributes, |name| found.in_types.extend(program.find_raw(name)));
        }
        for member in members().filter(|member| !member.access.has(Access::SYNTHETIC)) {
            let text = file.pool.utf8(member.descriptor).unwrap_or_default();
            descriptor::for_each_class(text, |name| found.in_types.extend(program.find_raw(name)));
        }
        found
    }
}

fn is_annotated(file: &ClassFile<'_>, member: &Member<'_>) -> bool {
    !file.annotations(&member.attributes).is_empty()
}

/// Whether a text such as `shop.Data#prices` or `prices` names a member.
fn ends_with_member(text: &[u8], name: &str) -> bool {
    let without_parameters = text.split(|byte| *byte == b'(').next().unwrap_or_default();
    without_parameters
        .strip_suffix(name.as_bytes())
        .is_some_and(|rest| rest.is_empty() || rest.ends_with(b"#"))
}

/// Whether it is one of the methods of `Class` that give members.
fn lists_members(member: &MemberRef<'_>) -> bool {
    let kinds: [&[u8]; 4] = [b"Method", b"Methods", b"Field", b"Fields"];
    member.owner == b"java/lang/Class" && kinds.iter().any(|kind| member.name.ends_with(kind))
}

/// The ways to a field or method that no instruction shows.
struct Lookups<'r> {
    /// The classes that anyone reflected on, inside a test or not.
    reflected: FxHashSet<Digest>,
    /// The program's string constants, by which method handles and variable handles are made. There are
    /// none here unless a record is from a release whose agent did not see that as reflection.
    strings: FxHashSet<&'r [u8]>,
    /// The texts in test classes that may be the values of annotations, as in `@MethodSource("prices")`.
    annotation_texts: FxHashSet<&'r [u8]>,
    /// JNI finds members by names that are in no class file.
    has_native_code: bool,
}

impl<'r> Lookups<'r> {
    fn of(record: &Record<'r>, suite: &Suite) -> Lookups<'r> {
        let files = || record.program.class_ids().map(|id| &record.program[id].file);
        let inputs = record.entries.iter().flat_map(|entry| &entry.record.inputs);
        let sees_handles = !inputs.clone().any(|input| *input == Input::Unwatched);
        let strings = files().filter(|_| !sees_handles).flat_map(|file| {
            (1..file.pool.count()).filter_map(|index| match file.pool.get(PoolIndex(index as u16)) {
                Ok(Constant::String(text)) => file.pool.utf8(text).ok(),
                _ => None,
            })
        });
        let mut annotation_texts = FxHashSet::default();
        for file in files().filter(|file| suite.is_test_class(&file.name())) {
            let members = file.fields.iter().chain(&file.methods).map(|member| &member.attributes);
            for attributes in members.chain([&file.attributes]) {
                file.for_each_annotation_text(attributes, |text| annotation_texts.extend([text]));
            }
        }
        Lookups {
            annotation_texts,
            reflected: inputs
                .filter_map(|input| if let Input::Reflected(class) = input { Some(*class) } else { None })
                .collect(),
            strings: strings.collect(),
            has_native_code: files()
                .flat_map(|file| &file.methods)
                .any(|method| method.access.has(Access::NATIVE)),
        }
    }
}

/// Finds who can notice a change to the *shape* of a class: all that it declares, as opposed to its code.
pub(crate) struct Shapes<'r> {
    record: &'r Record<'r>,
    suite: &'r Suite,
    /// By class.
    mentions: Vec<Mentions>,
    lookups: Lookups<'r>,
}

impl<'r> Shapes<'r> {
    /// `suite` holds the tests of the build that was recorded.
    pub fn new(record: &'r Record<'r>, suite: &'r Suite) -> Shapes<'r> {
        let mentions =
            record.program.par_classes().map(|(_, class)| Mentions::of(record.program, class)).collect();
        Shapes { record, suite, mentions, lookups: Lookups::of(record, suite) }
    }

    /// Those that reflected on a class or on one below it.
    fn reflected_on(&self, class: ClassId) -> Vec<Who> {
        let program = self.record.program;
        let mut found = Vec::new();
        for id in program.descendants(class) {
            found.extend(self.record.who_reflected(program[id].name));
        }
        found
    }

    /// A class, the classes that it annotates, those that these annotate, and so on.
    fn with_annotated(&self, class: ClassId) -> Vec<ClassId> {
        let mut annotated = vec![class];
        let mut next = 0;
        while let Some(&annotation) = annotated.get(next) {
            for id in self.record.program.class_ids() {
                if self.mentions[id.0 as usize].in_annotations.contains(&annotation)
                    && !annotated.contains(&id)
                {
                    annotated.push(id);
                }
            }
            next += 1;
        }
        annotated
    }

    /// The users of a class, and of those that it annotates: the JVM reads their annotations once.
    /// Reflection also leads from a class to the types of its members.
    pub fn users(&self, class: ClassId) -> Vec<Who> {
        let program = self.record.program;
        let annotated = self.with_annotated(class);
        let mut found: Vec<Who> = annotated.iter().flat_map(|id| self.record.users(*id)).collect();
        let family: FxHashSet<&str> =
            annotated.iter().flat_map(|id| program.descendants(*id)).map(|id| program[id].name).collect();
        for (who, entry) in self.record.entries.iter().enumerate() {
            if entry.runner.is_some_and(|runner| self.suite.is_part_of(runner, |name| family.contains(name)))
            {
                found.push(who);
            }
        }
        let holders = program.class_ids().filter(|id| self.mentions[id.0 as usize].in_types.contains(&class));
        // A framework reflects on the test's own class in every test, without following its members.
        found.extend(
            holders
                .filter(|id| !self.suite.is_test_class(program[*id].name))
                .flat_map(|id| self.reflected_on(id)),
        );
        found
    }

    /// Whether a member can be reached without an instruction that names it. Libraries keep what
    /// reflection gave them, so one runner that reflected speaks for all.
    fn is_watched(&self, class: ClassId, name: &str) -> bool {
        let program = self.record.program;
        let lookups = &self.lookups;
        lookups.has_native_code
            || lookups.strings.contains(&*text::encode(name))
            || program
                .descendants(class)
                .iter()
                .any(|id| lookups.reflected.contains(&Digest::of(program[*id].name)))
    }

    /// Whether a test framework sees a changed member of a test class, other than as a test of its own.
    /// It finds members by their annotations, by names in annotations, and by the name of a test.
    fn concerns_other_tests(&self, class: ClassId, name: &str, change: &Change, after: &Program<'_>) -> bool {
        let mut versions = [self.record.program, after].into_iter().flat_map(|program| {
            let Some(id) = program.find(&change.class) else { return Vec::new() };
            let file = &program[id].file;
            let members =
                file.fields.iter().chain(&file.methods).filter(|member| file.name_of(member).0 == name);
            members
                .map(|member| (is_marked_as_test(program, id, member), is_annotated(file, member)))
                .collect()
        });
        let Some((is_test, is_annotated)) = versions.next() else { return true };
        let is_uniform = versions.all(|other| other == (is_test, is_annotated));
        let is_inherited = self.record.program.descendants(class).len() > 1;
        let is_spelled = self.lookups.annotation_texts.iter().any(|text| ends_with_member(text, name));
        !is_uniform
            || name == "<init>"
            || is_spelled
            || (is_annotated && !is_test)
            || (is_test && is_inherited && change.how != How::Added)
    }

    /// Those that a change to a member of a test class affects, apart from those that run or name it.
    fn witnesses_in_test_class(&self, class: ClassId, name: &str) -> Vec<Who> {
        let program = self.record.program;
        let classes: FxHashSet<String> =
            program.descendants(class).into_iter().map(|id| program[id].java_name()).collect();
        let is_that_test = |runner: &Runner| match runner {
            Runner::Test(test) => {
                split_test(test).is_some_and(|(class, method)| method == name && classes.contains(class))
            }
            Runner::Class(_) | Runner::Outside => false,
        };
        let entries = self.record.entries.iter().enumerate();
        let mut found: Vec<Who> =
            entries.filter(|(_, entry)| entry.runner.is_some_and(is_that_test)).map(|(who, _)| who).collect();
        // The framework reflects on the class in every test. Only the program's own reflection tells of a use.
        let reflected: FxHashSet<Who> = self.reflected_on(class).into_iter().collect();
        let reflecting = self.record.who_referred(
            |reference| matches!(reference, Reference::Member(member) if lists_members(&member)),
        );
        found.extend(reflecting.into_iter().filter(|who| reflected.contains(who)));
        found
    }

    /// Who can notice a change to a field or method, unless that is every user of its class.
    fn member_users(&self, class: ClassId, change: &Change, after: &Program<'_>) -> Option<Vec<Who>> {
        let (Subject::Field(name, descriptor) | Subject::Method(name, descriptor)) = &change.subject else {
            return None;
        };
        let before = self.record.program;
        let [old_method, new_method] = change.methods;
        let old_access = old_method.map(|method| before[method].access);
        let new_access = new_method.map(|method| after[method].access);
        let redirects_calls = old_access != new_access
            && (old_method.is_some_and(|method| takes_part_in_overriding(before, method))
                || new_method.is_some_and(|method| takes_part_in_overriding(after, method)));
        let concerns_only_calls = match change.methods {
            [Some(gone), None] => only_calls_notice(before, gone),
            [None, Some(new)] => only_calls_notice(after, new),
            _ => false,
        };
        let is_lambda = old_access.or(new_access).is_some_and(|access| access.has(Access::PRIVATE))
            && name.contains("lambda$");
        let in_test_class = self.suite.is_test_class(before[class].name);
        let is_seen_by_others = || {
            if in_test_class {
                self.concerns_other_tests(class, name, change, after)
            } else {
                self.is_watched(class, name)
            }
        };
        if (redirects_calls && !concerns_only_calls)
            || IMPLICIT.contains(&name.as_str())
            || (!is_lambda && is_seen_by_others())
        {
            return None;
        }
        let mut found =
            if in_test_class && !is_lambda { self.witnesses_in_test_class(class, name) } else { Vec::new() };
        if let Some(method) = old_method {
            found.extend(self.record.who_entered(method));
        }
        let (name, descriptor) = (text::encode(name), text::encode(descriptor));
        if redirects_calls {
            found.extend(self.redirected(class, &name, &descriptor));
        } else if !is_lambda {
            // A member may hide, or stop hiding, one that an instruction names through a subtype.
            found.extend(self.who_named_member(&before.descendants(class), &name, &descriptor));
        }
        Some(found)
    }

    /// Those that entered an instruction which names a member through one of these classes.
    fn who_named_member(&self, owners: &[ClassId], name: &[u8], descriptor: &[u8]) -> Vec<Who> {
        self.record.who_referred(|reference| {
            let (Reference::Member(member) | Reference::Handle(_, member)) = reference else {
                return false;
            };
            member.name == name
                && member.descriptor == descriptor
                && self.record.program.find_raw(member.owner).is_some_and(|owner| owners.contains(&owner))
        })
    }

    /// Those whose calls may lead elsewhere, now that a class has gained or lost an override. They
    /// called a method of that signature in its family, or ran one that a library called.
    fn redirected(&self, class: ClassId, name: &[u8], descriptor: &[u8]) -> Vec<Who> {
        let program = self.record.program;
        let family = family(program, class);
        let mut found = self.who_named_member(&family, name, descriptor);
        for id in family {
            if let Some(index) = program[id].declared(name, descriptor) {
                found.extend(self.record.who_entered(Method(id, index)));
            }
        }
        found
    }

    /// Those that looked for a class which the earlier build lacks, by its name or in an instruction.
    fn seekers(&self, class: &str) -> Vec<Who> {
        let mut found: Vec<Who> = self.record.who_named(class).collect();
        let name = text::encode(class);
        found.extend(self.record.who_referred(|reference| match reference {
            Reference::Class(class) => *class == *name,
            Reference::Member(member) | Reference::Handle(_, member) => *member.owner == *name,
            Reference::InDescriptor(_) => false,
        }));
        found
    }

    /// Who can notice each change that is not one of code alone. A class counts once.
    pub fn witnesses<'c>(&self, changes: &'c [Change], after: &Program<'_>) -> Vec<(&'c Change, Vec<Who>)> {
        let before = self.record.program;
        let mut found = Vec::new();
        // The classes all of whose users can notice, each with the first change that makes it so.
        let mut reshaped = BTreeMap::new();
        for change in changes.iter().filter(|change| change.how != How::Code) {
            let Some(class) = before.find(&change.class) else {
                found.push((change, self.seekers(&change.class)));
                continue;
            };
            if let Entry::Vacant(place) = reshaped.entry(class) {
                match self.member_users(class, change, after) {
                    Some(users) => found.push((change, users)),
                    None => {
                        place.insert(change);
                    }
                }
            }
        }
        found.extend(reshaped.into_iter().map(|(class, change)| (change, self.users(class))));
        found
    }
}

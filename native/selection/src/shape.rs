//! Who can notice a change to what a class declares.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use jripple_changes::{Change, Class, ClassId, How, Method, Program, Subject};
use jripple_classfile::{Access, Constant, PoolIndex, Reference, descriptor, text};
use jripple_coverage::{Digest, Input};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::discovery::Suite;
use crate::record::{Meeting, Record};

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

/// What decides which calls arrive at a method.
#[derive(Clone, Copy, PartialEq)]
struct Linkage {
    access: Access,
    is_virtual: bool,
}

impl Linkage {
    fn of(program: &Program<'_>, method: Method) -> Linkage {
        Linkage { access: program[method].access, is_virtual: program.is_virtual(method) }
    }
}

/// The ways to a field or method that no instruction shows.
struct Lookups<'r> {
    /// The classes that anyone reflected on, inside a test or not.
    reflected: FxHashSet<Digest>,
    /// The program's string constants, by which method handles and variable handles are made.
    strings: FxHashSet<&'r [u8]>,
    /// JNI finds members by names that are in no class file.
    has_native_code: bool,
}

impl<'r> Lookups<'r> {
    fn of(record: &Record<'r>) -> Lookups<'r> {
        let files = || record.program.class_ids().map(|id| &record.program[id].file);
        let inputs = record.runners.iter().flat_map(|(_, record)| &record.inputs);
        let strings = files().flat_map(|file| {
            (1..file.pool.count()).filter_map(|index| match file.pool.get(PoolIndex(index as u16)) {
                Ok(Constant::String(text)) => file.pool.utf8(text).ok(),
                _ => None,
            })
        });
        Lookups {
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
        Shapes { record, suite, mentions, lookups: Lookups::of(record) }
    }

    /// Those that reflected on a class or on one below it.
    fn reflected_on(&self, class: ClassId) -> Vec<Meeting> {
        let program = self.record.program;
        let mut found = Vec::new();
        for id in program.descendants(class) {
            let input = Input::Reflected(Digest::of(program[id].name));
            found.extend(self.record.who_asked(&input).map(|who| (who, None)));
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
    pub fn users(&self, class: ClassId) -> Vec<Meeting> {
        let program = self.record.program;
        let annotated = self.with_annotated(class);
        let mut found: Vec<Meeting> = annotated.iter().flat_map(|id| self.record.users(*id)).collect();
        let family: FxHashSet<&str> =
            annotated.iter().flat_map(|id| program.descendants(*id)).map(|id| program[id].name).collect();
        for (who, (runner, _)) in self.record.runners.iter().enumerate() {
            if self.suite.is_part_of(runner, |name| family.contains(name)) {
                found.push((who, None));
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
        self.suite.is_test_class(program[class].name)
            || lookups.has_native_code
            || lookups.strings.contains(&*text::encode(name))
            || program
                .descendants(class)
                .iter()
                .any(|id| lookups.reflected.contains(&Digest::of(program[*id].name)))
    }

    /// Who can notice a change to a field or method, unless that is every user of its class.
    fn member_users(&self, class: ClassId, change: &Change, after: &Program<'_>) -> Option<Vec<Meeting>> {
        let (Subject::Field(name, descriptor) | Subject::Method(name, descriptor)) = &change.subject else {
            return None;
        };
        let before = self.record.program;
        let [old_method, new_method] = change.methods;
        let old = old_method.map(|method| Linkage::of(before, method));
        let new = new_method.map(|method| Linkage::of(after, method));
        let redirects_calls = old != new && [old, new].iter().flatten().any(|method| method.is_virtual);
        let is_lambda =
            old.or(new).is_some_and(|method| method.access.has(Access::PRIVATE)) && name.contains("lambda$");
        if redirects_calls
            || IMPLICIT.contains(&name.as_str())
            || (!is_lambda && self.is_watched(class, name))
        {
            return None;
        }
        let mut found = Vec::new();
        if let Some(method) = old_method {
            found.extend(self.record.who_entered(method).iter().map(|who| (*who, Some(method))));
        }
        if !is_lambda {
            // A member may hide, or stop hiding, one that an instruction names through a subtype.
            let name = text::encode(name);
            let descriptor = text::encode(descriptor);
            let family = before.descendants(class);
            found.extend(self.record.who_referred(|reference| {
                let (Reference::Member(member) | Reference::Handle(_, member)) = reference else {
                    return false;
                };
                *member.name == *name
                    && *member.descriptor == *descriptor
                    && before.find_raw(member.owner).is_some_and(|owner| family.contains(&owner))
            }));
        }
        Some(found)
    }

    /// Those that looked for a class which the earlier build lacks, by its name or in an instruction.
    fn seekers(&self, class: &str) -> Vec<Meeting> {
        let mut found = self.record.who_named(class);
        let name = text::encode(class);
        found.extend(self.record.who_referred(|reference| match reference {
            Reference::Class(class) => *class == *name,
            Reference::Member(member) | Reference::Handle(_, member) => *member.owner == *name,
            Reference::InDescriptor(_) => false,
        }));
        found
    }

    /// Who can notice each change that is not one of code alone. A class counts once.
    pub fn meetings<'c>(
        &self,
        changes: &'c [Change],
        after: &Program<'_>,
    ) -> Vec<(&'c Change, Vec<Meeting>)> {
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
                    Some(meetings) => found.push((change, meetings)),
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

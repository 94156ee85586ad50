//! The differences between two builds.

use std::collections::BTreeMap;

use jripple_classfile::{Access, Fingerprint, Fingerprinter, Member};
use rayon::prelude::*;

use jripple_names::member_name;

use crate::Program;
use crate::program::{Class, ClassId, Method};

/// What has changed in a class.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// The class as a whole.
    Class,
    /// The field with this name and descriptor.
    Field(String, String),
    /// The method with this name and descriptor. A lambda has the name that it is recorded under.
    Method(String, String),
}

/// How it has changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum How {
    /// Only the later build has it.
    Added,
    /// Only the earlier build has it.
    Removed,
    /// Its modifiers, supertypes, annotations, generic signature or constant value differ.
    Declaration,
    /// Its instructions or handlers differ, or whether it is `synchronized`.
    Code,
}

/// One difference. Pool order, encodings, line numbers and variable names make none.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    /// The class, with slashes.
    pub class: String,
    /// What in it.
    pub subject: Subject,
    /// How.
    pub how: How,
    /// The method in each build that has it.
    pub methods: [Option<Method>; 2],
}

impl std::fmt::Display for Change {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let what = match &self.subject {
            Subject::Class => format!("class {}", self.class.replace('/', ".")),
            Subject::Field(name, descriptor) => {
                format!("field {}", member_name(&self.class, name, descriptor))
            }
            Subject::Method(name, descriptor) => {
                format!("method {}", member_name(&self.class, name, descriptor))
            }
        };
        match self.how {
            How::Added => write!(f, "{what} is new"),
            How::Removed => write!(f, "{what} is gone"),
            How::Declaration => write!(f, "the declaration of {what} changed"),
            How::Code => write!(f, "{what} changed"),
        }
    }
}

/// What is compared of a class, field or method.
struct Summary {
    declaration: Fingerprint,
    code: Option<(Fingerprint, bool)>,
    method: Option<Method>,
}

/// `None` if any part cannot be read.
fn summarize(id: ClassId, class: &Class<'_>) -> Option<BTreeMap<Subject, Summary>> {
    let (file, mut fingerprinter) = (&class.file, Fingerprinter::new(&class.file).ok()?);
    let plain = |declaration| Summary { declaration, code: None, method: None };
    let mut all = BTreeMap::from([(Subject::Class, plain(fingerprinter.declaration(file).ok()?))]);
    for field in &file.fields {
        let (name, descriptor) = file.name_of(field);
        all.insert(
            Subject::Field(name.into(), descriptor.into()),
            plain(fingerprinter.member_declaration(file, field).ok()?),
        );
    }
    for ((method, body), at) in file.methods.iter().zip(class.bodies()).zip(0..=u16::MAX) {
        if body.is_none() && file.find(&method.attributes, "Code").is_some() {
            return None;
        }
        // Whether a method takes a lock matters to those that run it, and to no one else.
        let unlocked = Member { access: Access(method.access.0 & !Access::SYNCHRONIZED.0), ..method.clone() };
        let summary = Summary {
            declaration: fingerprinter.member_declaration(file, &unlocked).ok()?,
            code: body.as_ref().map(|body| (body.key.fingerprint, method.access.has(Access::SYNCHRONIZED))),
            method: Some(Method(id, at)),
        };
        let name = fingerprinter.stable_name(method, &file.pool).ok()?.into();
        all.insert(Subject::Method(name, file.name_of(method).1.into()), summary);
    }
    Some(all)
}

fn compare(old: (ClassId, &Class<'_>), new: (ClassId, &Class<'_>)) -> Vec<Change> {
    let change = |subject: &Subject, how, sides: [Option<&Summary>; 2]| Change {
        class: old.1.name.into(),
        subject: subject.clone(),
        how,
        methods: sides.map(|side| side?.method),
    };
    let whole = || change(&Subject::Class, How::Declaration, [None; 2]);
    let (Some(before), Some(after)) = (summarize(old.0, old.1), summarize(new.0, new.1)) else {
        return vec![whole()];
    };
    let mut found = Vec::new();
    for (subject, was) in &before {
        let Some(is) = after.get(subject) else {
            found.push(change(subject, How::Removed, [Some(was), None]));
            continue;
        };
        let differences =
            [(was.declaration != is.declaration, How::Declaration), (was.code != is.code, How::Code)];
        found.extend(
            differences
                .into_iter()
                .filter(|(differs, _)| *differs)
                .map(|(_, how)| change(subject, how, [Some(was), Some(is)])),
        );
    }
    let added = after.iter().filter(|(subject, _)| !before.contains_key(subject));
    found.extend(added.map(|(subject, is)| change(subject, How::Added, [None, Some(is)])));

    // Reflection gives fields in the order of their declarations.
    let order = |class: &Class<'_>, other: &BTreeMap<Subject, Summary>| -> Vec<Subject> {
        let names = class.file.fields.iter().map(|field| class.file.name_of(field));
        names
            .map(|(name, descriptor)| Subject::Field(name.into(), descriptor.into()))
            .filter(|field| other.contains_key(field))
            .collect()
    };
    found.extend((order(old.1, &after) != order(new.1, &before)).then(whole));
    found
}

/// All differences between the classes of two builds, in the order of their names.
pub fn changes(before: &Program<'_>, after: &Program<'_>) -> Vec<Change> {
    let whole = |class: &Class<'_>, how| Change {
        class: class.name.into(),
        subject: Subject::Class,
        how,
        methods: [None; 2],
    };
    let of_old = before.par_classes().flat_map_iter(|(id, old)| match after.find(old.name) {
        None => vec![whole(old, How::Removed)],
        Some(new) if after[new].bytes == old.bytes => Vec::new(),
        Some(new) => compare((id, old), (new, &after[new])),
    });
    let mut found: Vec<Change> = of_old.collect();
    let added = after.class_ids().map(|id| &after[id]).filter(|class| before.find(class.name).is_none());
    found.extend(added.map(|class| whole(class, How::Added)));
    found.sort_unstable();
    found.dedup();
    found
}

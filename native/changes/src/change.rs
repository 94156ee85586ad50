//! The differences between two builds.

use std::collections::BTreeMap;

use jripple_classfile::{Access, Fingerprint, Fingerprinter, Member};
use jripple_names::member_name;
use rayon::prelude::*;

use crate::program::{Class, ClassId, Method, Program};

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
    /// The method in the earlier build and in the later one, where each has it.
    pub methods: [Option<Method>; 2],
}

impl Change {
    fn of_whole_class(class: &Class<'_>, how: How) -> Change {
        Change { class: class.name.into(), subject: Subject::Class, how, methods: [None; 2] }
    }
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
    code: Option<CodeSummary>,
    method: Option<Method>,
}

#[derive(PartialEq)]
struct CodeSummary {
    fingerprint: Fingerprint,
    is_synchronized: bool,
}

type Summaries = BTreeMap<Subject, Summary>;

fn field_subject(class: &Class<'_>, field: &Member<'_>) -> Subject {
    let (name, descriptor) = class.file.name_of(field);
    Subject::Field(name.into(), descriptor.into())
}

/// Summarizes a class and each of its members. Returns `None` if any part cannot be read.
fn summarize(id: ClassId, class: &Class<'_>) -> Option<Summaries> {
    let file = &class.file;
    let mut fingerprinter = Fingerprinter::new(file).ok()?;
    let without_code = |declaration| Summary { declaration, code: None, method: None };
    let mut all = Summaries::new();
    all.insert(Subject::Class, without_code(fingerprinter.declaration(file).ok()?));
    for field in &file.fields {
        let declaration = fingerprinter.member_declaration(file, field).ok()?;
        all.insert(field_subject(class, field), without_code(declaration));
    }
    for ((method, body), at) in file.methods.iter().zip(class.bodies()).zip(0..=u16::MAX) {
        let is_unreadable = body.is_none() && file.find(&method.attributes, "Code").is_some();
        if is_unreadable {
            return None;
        }
        // Whether a method takes a lock matters only to those that run it, so it counts as code.
        let is_synchronized = method.access.has(Access::SYNCHRONIZED);
        let unlocked = Member { access: Access(method.access.0 & !Access::SYNCHRONIZED.0), ..method.clone() };
        let summary = Summary {
            declaration: fingerprinter.member_declaration(file, &unlocked).ok()?,
            code: body
                .as_ref()
                .map(|body| CodeSummary { fingerprint: body.key.fingerprint, is_synchronized }),
            method: Some(Method(id, at)),
        };
        let name = fingerprinter.stable_name(method, &file.pool).ok()?.into();
        let (_, descriptor) = file.name_of(method);
        all.insert(Subject::Method(name, descriptor.into()), summary);
    }
    Some(all)
}

/// The fields of a class that its `other` version has too, in the order of their declarations.
fn common_fields(class: &Class<'_>, other: &Summaries) -> Vec<Subject> {
    let fields = class.file.fields.iter().map(|field| field_subject(class, field));
    fields.filter(|field| other.contains_key(field)).collect()
}

/// The differences between two versions of one class.
fn compare(old_id: ClassId, old: &Class<'_>, new_id: ClassId, new: &Class<'_>) -> Vec<Change> {
    let (Some(before), Some(after)) = (summarize(old_id, old), summarize(new_id, new)) else {
        return vec![Change::of_whole_class(old, How::Declaration)];
    };
    let change = |subject: &Subject, how, methods| Change {
        class: old.name.into(),
        subject: subject.clone(),
        how,
        methods,
    };
    let mut found = Vec::new();
    for (subject, was) in &before {
        let Some(is) = after.get(subject) else {
            found.push(change(subject, How::Removed, [was.method, None]));
            continue;
        };
        if was.declaration != is.declaration {
            found.push(change(subject, How::Declaration, [was.method, is.method]));
        }
        if was.code != is.code {
            found.push(change(subject, How::Code, [was.method, is.method]));
        }
    }
    for (subject, is) in &after {
        if !before.contains_key(subject) {
            found.push(change(subject, How::Added, [None, is.method]));
        }
    }
    // Reflection gives fields in the order of their declarations, so a program can notice a new order.
    if common_fields(old, &after) != common_fields(new, &before) {
        found.push(Change::of_whole_class(old, How::Declaration));
    }
    found
}

/// All differences between the classes of two builds, in the order of their names.
pub fn changes(before: &Program<'_>, after: &Program<'_>) -> Vec<Change> {
    let of_old = before.par_classes().flat_map_iter(|(id, old)| match after.find(old.name) {
        None => vec![Change::of_whole_class(old, How::Removed)],
        Some(new) if after[new].bytes == old.bytes => Vec::new(),
        Some(new) => compare(id, old, new, &after[new]),
    });
    let mut found: Vec<Change> = of_old.collect();
    let added = after.class_ids().map(|id| &after[id]).filter(|class| before.find(class.name).is_none());
    found.extend(added.map(|class| Change::of_whole_class(class, How::Added)));
    found.sort_unstable();
    found.dedup();
    found
}

#[cfg(test)]
mod tests {
    use jripple_classfile::{ClassFile, Opcode};

    use super::*;
    use crate::fixtures::{build_of, cart, empty_class};

    fn described(before: ClassFile<'_>, after: ClassFile<'_>) -> Vec<String> {
        let before = build_of(&[before]);
        let after = build_of(&[after]);
        changes(&Program::new(&before), &Program::new(&after)).iter().map(Change::to_string).collect()
    }

    fn with_fields(access: Access, names: &[&str]) -> ClassFile<'static> {
        let mut class = empty_class("shop/Cart");
        for name in names {
            class.add_field(access, name, "I").unwrap();
        }
        class
    }

    fn plain_cart() -> ClassFile<'static> {
        cart(Access::PUBLIC, &[], &[])
    }

    #[test]
    fn a_renamed_class_is_one_that_is_gone_and_one_that_is_new() {
        let found = described(empty_class("shop/Cart"), empty_class("shop/Basket"));
        assert_eq!(found, ["class shop.Basket is new", "class shop.Cart is gone"]);
    }

    #[test]
    fn members_come_and_go_one_by_one() {
        let found = described(with_fields(Access::PRIVATE, &["total"]), plain_cart());
        assert_eq!(found, ["field shop.Cart#total is gone", "method shop.Cart#price(int) is new"]);
    }

    #[test]
    fn another_superclass_changes_the_declaration_of_a_class() {
        let after = ClassFile::new(49, "shop/Cart", "shop/Basket").unwrap();
        assert_eq!(
            described(empty_class("shop/Cart"), after),
            ["the declaration of class shop.Cart changed"]
        );
    }

    #[test]
    fn a_modifier_changes_the_declaration_of_a_member() {
        let found =
            described(with_fields(Access::PRIVATE, &["total"]), with_fields(Access::PUBLIC, &["total"]));
        assert_eq!(found, ["the declaration of field shop.Cart#total changed"]);
        let found = described(plain_cart(), cart(Access::PRIVATE, &[], &[]));
        assert_eq!(found, ["the declaration of method shop.Cart#price(int) changed"]);
    }

    #[test]
    fn an_instruction_changes_the_code() {
        let found = described(plain_cart(), cart(Access::PUBLIC, &[Opcode::Ineg], &[]));
        assert_eq!(found, ["method shop.Cart#price(int) changed"]);
    }

    #[test]
    fn synchronized_changes_the_code_and_not_the_declaration() {
        let locked = cart(Access(Access::PUBLIC.0 | Access::SYNCHRONIZED.0), &[], &[]);
        assert_eq!(described(plain_cart(), locked), ["method shop.Cart#price(int) changed"]);
    }

    #[test]
    fn only_the_order_of_the_fields_that_both_builds_have_counts() {
        let fields = |names: &[&str]| with_fields(Access::PRIVATE, names);
        let swapped = described(fields(&["a", "b"]), fields(&["b", "a"]));
        assert_eq!(swapped, ["the declaration of class shop.Cart changed"]);
        let inserted = described(fields(&["a", "b"]), fields(&["a", "c", "b"]));
        assert_eq!(inserted, ["field shop.Cart#c is new"]);
    }

    #[test]
    fn an_unused_constant_and_the_name_of_the_source_file_make_no_change() {
        let mut after = plain_cart();
        after.pool.intern_utf8(b"unused").unwrap();
        after.set_source_file("Other.java").unwrap();
        assert_eq!(described(plain_cart(), after), [""; 0]);
    }
}

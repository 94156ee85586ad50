//! The methods that a call by reflection, or into a library that may reflect, can have led to.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Method};
use jripple_classfile::Access;
use jripple_coverage::{Digest, Input};
use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::{Calls, Made, Target};
use crate::discovery::Suite;
use crate::record::{Record, Who};

pub struct Reflection {
    /// By entry of the record: the classes that it reflected on, with their supertypes.
    classes: Vec<Vec<ClassId>>,
    /// The methods of any of these classes that ran without any call in the program leading to them. A
    /// library keeps what reflection gave it, so it may call these for a test that did not reflect itself.
    uncalled: Vec<Method>,
}

fn methods_that_ran(record: &Record<'_>, classes: BTreeSet<ClassId>) -> impl Iterator<Item = Method> {
    let methods = classes.into_iter().flat_map(|class| record.program.methods_of(class));
    methods.filter(|method| {
        record.entered.contains_key(method) && record.program.signature(*method).0 != b"<clinit>"
    })
}

impl Reflection {
    pub fn new(record: &Record<'_>, calls: &Calls<'_>, suite: &Suite) -> Reflection {
        let program = record.program;
        // Frameworks reflect on all test classes, and the JDK on an enum only to list its constants.
        let counts = |class: &ClassId| {
            !suite.is_test_class(program[*class].name) && !program[*class].file.access.has(Access::ENUM)
        };
        let by_name: FxHashMap<Digest, ClassId> = program
            .class_ids()
            .filter(counts)
            .map(|class| (Digest::of(program[class].name), class))
            .collect();
        let mut classes = Vec::new();
        for entry in &record.entries {
            let reflected = entry.record.inputs.iter().filter_map(|input| match input {
                Input::Reflected(class) if !entry.is_outside() => by_name.get(class),
                _ => None,
            });
            classes.push(reflected.flat_map(|class| program.ancestors(*class)).collect::<Vec<ClassId>>());
        }
        let mut called = FxHashSet::default();
        for (&caller, entered) in &record.entered {
            let made = calls.of(caller).iter().filter(|(at, _)| entered.bits.instruction(**at));
            called.extend(made.flat_map(|(_, call)| &call.direct).map(|target| target.method));
        }
        let ran = methods_that_ran(record, classes.iter().flatten().copied().collect());
        let uncalled = ran.filter(|method| !called.contains(method)).collect();
        Reflection { classes, uncalled }
    }

    /// What reflection can have called for these runners.
    pub fn targets_for(&self, record: &Record<'_>, runners: &FxHashSet<Who>) -> Vec<Target> {
        let classes = runners.iter().flat_map(|who| &self.classes[*who]).copied().collect();
        let target = |method: Method| {
            let needs_object = record.program.is_virtual(method)
                && !record.program[method.0].file.access.has(Access::INTERFACE);
            Target { needs: needs_object.then_some(Made::Object(method.0)), ..Target::certain(method) }
        };
        methods_that_ran(record, classes).chain(self.uncalled.iter().copied()).map(target).collect()
    }
}

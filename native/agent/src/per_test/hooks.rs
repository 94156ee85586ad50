//! Adds the calls that [`watched`](super::watched) lists to a class.

use jripple_classfile::descriptor::split_method;
use jripple_classfile::{Access, ClassFile, Code, Member, Result};
use jripple_hooks::{Call, Plan, Target, Value, apply_plans};
use jripple_probes::page_class;

use super::events::Event;
use super::watched::{Hook, Passed, When, hooks_of};

/// `JRipplePage.event` in page zero, which must exist before a class calls it.
pub fn event_target() -> Target {
    Target { class: page_class(0), method: "event".into() }
}

/// A call of the [`event_target`]. The first value is an object, and the second an object or a flag.
pub fn event_call(target: &Target, [first, second]: [Value; 2], event: Event) -> Call<'_> {
    let descriptor = match second {
        Value::LocalInt(_) => "(Ljava/lang/Object;ZI)V",
        _ => "(Ljava/lang/Object;Ljava/lang/Object;I)V",
    };
    Call { target, descriptor: descriptor.into(), values: vec![first, second, Value::Int(event as i32)] }
}

/// A class with its calls.
pub struct Hooked {
    /// The new class file; `None` if no method took a call.
    pub bytes: Option<Vec<u8>>,
    /// The methods that should have taken a call, and that this version of the class does not have.
    pub unmatched: Vec<&'static str>,
}

/// Adds the calls to a framework's class, or to one of the JDK's.
pub fn add_test_hooks(class_name: &str, bytes: &[u8]) -> Result<Hooked> {
    let target = event_target();
    let mut wanted: Vec<Wanted> = Vec::new();
    for hook in hooks_of(class_name) {
        wanted.extend(hook.methods.split(' ').map(|method| Wanted::new(hook, method)));
    }
    let bytes = apply_plans(bytes, |class, method, code| {
        let mut plan = Plan::default();
        for wanted in wanted.iter_mut().filter(|wanted| wanted.fits(class, method)) {
            add_calls(wanted.hook, &mut plan, code, &target);
            wanted.is_missed = false;
        }
        (!plan.is_empty()).then_some(plan)
    })?;
    let missed = wanted.iter().filter(|wanted| wanted.is_missed);
    Ok(Hooked { bytes, unmatched: missed.map(|wanted| wanted.name).collect() })
}

/// One of the methods that a hook names.
struct Wanted {
    hook: &'static Hook,
    name: &'static str,
    descriptor_start: &'static str,
    /// Whether the class must have it, and has not shown it yet.
    is_missed: bool,
}

impl Wanted {
    fn new(hook: &'static Hook, text: &'static str) -> Wanted {
        let method = text.trim_start_matches('?');
        let (name, descriptor_start) = method.split_at(method.find('(').unwrap_or(method.len()));
        Wanted { hook, name, descriptor_start, is_missed: method == text }
    }

    /// Another version of the class may have a method of this name with other parameters.
    fn fits(&self, class: &ClassFile<'_>, method: &Member<'_>) -> bool {
        if class.pool.utf8(method.name) != Ok(self.name.as_bytes()) {
            return false;
        }
        let descriptor = class.pool.utf8(method.descriptor).unwrap_or_default();
        let locals = sorts_of_locals(descriptor, method.access);
        let has = |slot: u16, sort: u8| locals.get(usize::from(slot)) == Some(&sort);
        descriptor.starts_with(self.descriptor_start.as_bytes())
            && self.hook.passed.iter().all(|passed| match *passed {
                Passed::Object(slot) => has(slot, b'L'),
                Passed::Flag(slot) => has(slot, b'Z'),
                Passed::Result => descriptor.ends_with(b";"),
            })
    }
}

fn add_calls<'r>(hook: &Hook, plan: &mut Plan<'r>, code: &Code, target: &'r Target) {
    let value = |nth: usize| match hook.passed.get(nth) {
        Some(Passed::Object(slot)) => Value::Local(*slot),
        Some(Passed::Flag(slot)) => Value::LocalInt(*slot),
        Some(Passed::Result) => Value::Returned,
        None => Value::Null,
    };
    let call = event_call(target, [value(0), value(1)], hook.event);
    match hook.when {
        When::Start => plan.call_at_start(call),
        When::Returns => plan.call_before_returns(code, &call),
        When::AnyEnd => {
            plan.call_before_returns(code, &call);
            // A handler's frame has no local variables, so this call can pass none.
            plan.call_on_exception(event_call(target, [Value::Null, Value::Null], hook.event));
        }
    }
}

/// The first letter of the descriptor of each local variable that a method starts with, `this` included.
fn sorts_of_locals(descriptor: &[u8], access: Access) -> Vec<u8> {
    let mut sorts = if access.has(Access::STATIC) { Vec::new() } else { vec![b'L'] };
    _ = split_method(descriptor, |parameter| {
        let sort = descriptor[parameter.start];
        let slots = if matches!(sort, b'J' | b'D') { 2 } else { 1 };
        sorts.extend(std::iter::repeat_n(sort, slots));
    });
    sorts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::class_with;

    fn unmatched(name: &str, methods: &[(&str, &str)]) -> Vec<&'static str> {
        add_test_hooks(name, &class_with(name, methods)).unwrap().unmatched
    }

    #[test]
    fn a_method_that_is_missing_or_has_other_parameters_is_unmatched() {
        let stream = "java/io/FileInputStream";
        assert!(unmatched(stream, &[("open", "(Ljava/lang/String;)V")]).is_empty());
        assert_eq!(unmatched(stream, &[("open", "(I)V")]), ["open"]);
        assert_eq!(unmatched(stream, &[]), ["open"]);
    }

    #[test]
    fn a_public_method_of_a_later_version_is_not_missed() {
        assert!(
            unmatched(
                "java/util/jar/JarFile",
                &[("entries", "()V"), ("stream", "()V"), ("getManifest", "()V")]
            )
            .is_empty()
        );
    }
}

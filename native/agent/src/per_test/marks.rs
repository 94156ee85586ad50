//! The calls that per-test recording adds to the program's own classes and to its libraries.

use jripple_classfile::Result;
use jripple_hooks::{Call, Plan, Target, Value, apply_plans, apply_plans_by_name};
use jripple_probes::{ProbeId, page_class};

use super::events::Event;
use super::hooks::{event_call, event_target};

/// Makes a class's static initialiser say when it starts and when it ends. `None` if it has none.
pub fn mark_initializer(class: &str, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let target = event_target();
    let call = |event| event_call(&target, [Value::Text(class.into()), Value::Null], event);
    apply_plans_by_name(
        bytes,
        |name| name == b"<clinit>",
        |_, _, code| {
            let mut plan = Plan::default();
            plan.call_at_start(call(Event::InitializerStarted));
            plan.call_before_returns(code, &call(Event::InitializerFinished));
            plan.call_on_exception(call(Event::InitializerFinished));
            Some(plan)
        },
    )
}

/// Starts each method of a library's class with the one probe that stands for the whole library.
/// `None` if the class has no code.
pub fn mark_library(probe: ProbeId, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let target = Target { class: page_class(probe.page()), method: "hit".into() };
    apply_plans(bytes, |_, _, _| {
        let mut plan = Plan::default();
        let values = vec![Value::Int(probe.slot() as i32)];
        plan.call_at_start(Call { target: &target, descriptor: "(I)V".into(), values });
        Some(plan)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::class_with;

    #[test]
    fn only_a_class_with_an_initializer_is_marked_for_it() {
        assert_eq!(mark_initializer("A", &class_with("A", &[("run", "()V")])).unwrap(), None);
        assert!(mark_initializer("A", &class_with("A", &[("<clinit>", "()V")])).unwrap().is_some());
    }

    #[test]
    fn a_library_calls_the_page_of_its_probe() {
        let marked = mark_library(ProbeId(40_000), &class_with("A", &[("run", "()V")])).unwrap().unwrap();
        assert!(memchr::memmem::find(&marked, page_class(1).as_bytes()).is_some());
    }
}

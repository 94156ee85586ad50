//! Makes test frameworks say when a test starts and ends.
//!
//! Calls are added to the one class in each framework that all its runners go through, so neither
//! the tests nor their class path change. The page class passes them to `TestEvents.java`.

use jripple_classfile::{ClassFile, Code, Editor, Instruction, MemberKind, Opcode, Result};

use crate::page_class;

/// The numbers that `TestEvents.java` knows.
#[derive(Clone, Copy)]
enum Event {
    PlatformStarted = 0,
    PlatformFinished = 1,
    JUnitStarted = 2,
    JUnitFinished = 3,
    JUnitFailure = 4,
    JUnitAssumption = 5,
    JUnitClassStarted = 6,
    JUnitClassFinished = 7,
    TestNgResult = 8,
    TestNgClassStarted = 9,
    TestNgClassFinished = 10,
}

/// A method, whether the call comes before its returns and not at its start, the slots that are
/// passed, and what they mean.
type Hook = (&'static str, bool, &'static [u16], Event);

const PLATFORM: &[Hook] = &[
    ("executionStarted", false, &[1], Event::PlatformStarted),
    ("executionFinished", false, &[1, 2], Event::PlatformFinished),
];
const NOTIFIER: &[Hook] = &[
    ("fireTestStarted", false, &[1], Event::JUnitStarted),
    ("fireTestFinished", false, &[1], Event::JUnitFinished),
    ("fireTestFailure", false, &[1], Event::JUnitFailure),
    ("fireTestAssumptionFailed", false, &[1], Event::JUnitAssumption),
];
const RUNNER: &[Hook] =
    &[("run", false, &[0], Event::JUnitClassStarted), ("run", true, &[0], Event::JUnitClassFinished)];
const INVOKER: &[Hook] = &[("runTestResultListener", false, &[1], Event::TestNgResult)];
const WORKER: &[Hook] = &[
    ("invokeBeforeClassMethods", false, &[1], Event::TestNgClassStarted),
    ("invokeAfterClassMethods", true, &[1], Event::TestNgClassFinished),
];

fn hooks(class: &str) -> &'static [Hook] {
    match class {
        "org/junit/platform/launcher/core/CompositeTestExecutionListener"
        | "org/junit/platform/launcher/core/TestExecutionListenerRegistry$CompositeTestExecutionListener" => {
            PLATFORM
        }
        "org/junit/runner/notification/RunNotifier" => NOTIFIER,
        "org/junit/runners/ParentRunner" => RUNNER,
        "org/testng/internal/invokers/TestInvoker" | "org/testng/internal/TestInvoker" => INVOKER,
        "org/testng/internal/invokers/TestMethodWorker" | "org/testng/internal/TestMethodWorker" => WORKER,
        _ => &[],
    }
}

/// Whether [`add_test_hooks`] has something to add to a class of this name.
pub fn takes_test_hooks(class: &str) -> bool {
    !hooks(class).is_empty()
}

/// Adds the calls to a framework's class. They go to page zero, which must exist.
pub fn add_test_hooks(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut class = ClassFile::read(bytes)?;
    let event = class.pool.push_member(
        MemberKind::Method,
        &page_class(0),
        "event",
        "(Ljava/lang/Object;Ljava/lang/Object;I)V",
    )?;
    for &(name, at_returns, slots, kind) in hooks(&class.name()) {
        for position in 0..class.methods.len() {
            let method = &class.methods[position];
            // Another version of the framework may have a method of this name without these parameters.
            let mut references = 0;
            let descriptor = class.pool.utf8(method.descriptor)?;
            let mut leading = true;
            jripple_classfile::descriptor::split_method(descriptor, |extent| {
                leading &= descriptor[extent.start] == b'L';
                references += u16::from(leading);
            })?;
            let fits = !method.access.has(jripple_classfile::Access::STATIC)
                && slots.iter().all(|slot| *slot <= references);
            if !fits || class.pool.utf8(method.name)? != name.as_bytes() {
                continue;
            }
            let Some(mut code) = Code::read(&class, method)? else { continue };
            let mut editor = Editor::new(&code);
            for (index, _) in
                code.iter().filter(|(index, i)| if at_returns { i.opcode.is_return() } else { index.0 == 0 })
            {
                editor.copy_to(index);
                if at_returns {
                    editor.enter();
                }
                let passed = |nth: usize| {
                    slots.get(nth).map_or(Instruction::plain(Opcode::AconstNull), |slot| {
                        Instruction::local(Opcode::Aload, *slot)
                    })
                };
                let call = [
                    passed(0),
                    passed(1),
                    Instruction::int(kind as i16),
                    Instruction::constant(Opcode::Invokestatic, event),
                ];
                call.into_iter().for_each(|instruction| _ = editor.push(instruction));
            }
            code.apply(editor.finish());
            code.max_stack = code.compute_max_stack(&class.pool)?;
            class.set_code(position, code)?;
        }
    }
    Ok(class.write())
}

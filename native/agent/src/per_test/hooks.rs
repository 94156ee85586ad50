//! Makes test frameworks say when a test starts and ends, and the JDK what a test uses.
//!
//! Calls are added to the one class in each framework that all its runners go through, so neither
//! the tests nor their class path change. The page class passes them to `TestEvents.java`
//! and `Uses.java`.

use jripple_classfile::descriptor::split_method;
use jripple_classfile::{Access, ClassFile, Code, Member, Result};
use jripple_hooks::{Call, Plan, Target, Value, apply_plans};
use jripple_probes::page_class;

use super::events::Event;

/// That of `JRipplePage.event`, which takes two objects and the event's number.
const EVENT_DESCRIPTOR: &str = "(Ljava/lang/Object;Ljava/lang/Object;I)V";

/// Where in a method the call goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum When {
    AtStart,
    AtReturns,
}

/// A call to add to some methods of a class.
struct Hook {
    /// Their names, separated by spaces. Every overload that has the parameters gets the call.
    methods: &'static str,
    when: When,
    /// The local variables that are passed: one or two objects.
    slots: &'static [u16],
    event: Event,
}

const fn at_start(methods: &'static str, slots: &'static [u16], event: Event) -> Hook {
    Hook { methods, when: When::AtStart, slots, event }
}

const fn at_returns(methods: &'static str, slots: &'static [u16], event: Event) -> Hook {
    Hook { methods, when: When::AtReturns, slots, event }
}

/// Public methods that older versions lack. No test can call them there, so nothing is missed.
const NEWER_METHODS: [&str; 4] =
    ["versionedStream", "getRecordComponents", "getPermittedSubclasses", "fireTestAssumptionFailed"];

const PLATFORM: &[Hook] = &[
    at_start("executionStarted", &[1], Event::PlatformStarted),
    at_start("executionFinished", &[1, 2], Event::PlatformFinished),
    at_start("executionSkipped", &[1], Event::PlatformSkipped),
];
const NOTIFIER: &[Hook] = &[
    at_start("fireTestStarted", &[1], Event::JunitStarted),
    at_start("fireTestFinished", &[1], Event::JunitFinished),
    at_start("fireTestFailure", &[1], Event::JunitFailure),
    at_start("fireTestAssumptionFailed", &[1], Event::JunitAssumption),
    at_start("fireTestIgnored", &[1], Event::JunitIgnored),
];
const RUNNER: &[Hook] =
    &[at_start("run", &[0], Event::JunitClassStarted), at_returns("run", &[0], Event::JunitClassFinished)];
const INVOKER: &[Hook] = &[at_start("runTestResultListener", &[1], Event::TestngResult)];
const SET_UP: &[Hook] = &[at_start("runConfigurationListeners", &[1], Event::TestngSetUp)];
const WORKER: &[Hook] = &[
    at_start("invokeBeforeClassMethods", &[1], Event::TestngClassStarted),
    at_returns("invokeAfterClassMethods", &[1], Event::TestngClassFinished),
];

const HOOKED_JDK_CLASSES: &[(&str, &[Hook])] = &[
    ("java/io/FileInputStream", &[at_start("open", &[1], Event::Read)]),
    ("java/io/FileOutputStream", &[at_start("open", &[1], Event::Write)]),
    ("java/io/RandomAccessFile", &[at_start("<init>", &[1, 2], Event::Open)]),
    (
        "java/io/File",
        &[
            at_start("exists isFile isDirectory canRead length", &[0], Event::Inspect),
            at_start("list listFiles", &[0], Event::List),
            at_start("createNewFile mkdir", &[0], Event::Write),
            at_start("renameTo", &[1], Event::Write),
        ],
    ),
    (
        "java/nio/file/Files",
        &[
            at_start("newInputStream copy", &[0], Event::Read),
            at_start("newByteChannel", &[0, 1], Event::Open),
            at_start(
                "exists notExists isRegularFile isDirectory isReadable readAttributes",
                &[0],
                Event::Inspect,
            ),
            at_start("newDirectoryStream", &[0], Event::List),
            at_start("newOutputStream createDirectory", &[0], Event::Write),
            at_start("copy move", &[1], Event::Write),
        ],
    ),
    ("java/nio/channels/FileChannel", &[at_start("open", &[0, 1], Event::Open)]),
    ("java/nio/channels/AsynchronousFileChannel", &[at_start("open", &[0, 1], Event::Open)]),
    // Java 8 opens a zip file in native code, past all of the above.
    (
        "java/util/zip/ZipFile",
        &[at_start("<init>", &[1], Event::Read), at_start("entries stream", &[0], Event::List)],
    ),
    ("java/util/jar/JarFile", &[at_start("entries stream versionedStream", &[0], Event::List)]),
    ("java/lang/ProcessBuilder", &[at_start("start", &[0], Event::StartProcess)]),
    ("java/lang/ClassNotFoundException", &[at_start("<init>", &[1], Event::Name)]),
    (
        "java/lang/Class",
        &[
            at_start("forName", &[0], Event::Name),
            at_start("reflectionData annotationData getGenericInfo getDeclaredClasses", &[0], Event::Reflect),
            at_start(
                "getRecordComponents getPermittedSubclasses getEnumConstantsShared",
                &[0],
                Event::Reflect,
            ),
        ],
    ),
];

fn framework_hooks(class: &str) -> &'static [Hook] {
    match class {
        "org/junit/platform/launcher/core/CompositeTestExecutionListener"
        | "org/junit/platform/launcher/core/TestExecutionListenerRegistry$CompositeTestExecutionListener" => {
            PLATFORM
        }
        "org/junit/runner/notification/RunNotifier" => NOTIFIER,
        "org/junit/runners/ParentRunner" => RUNNER,
        "org/testng/internal/invokers/TestInvoker" | "org/testng/internal/TestInvoker" => INVOKER,
        "org/testng/internal/invokers/ConfigInvoker" | "org/testng/internal/ConfigInvoker" => SET_UP,
        "org/testng/internal/invokers/TestMethodWorker" | "org/testng/internal/TestMethodWorker" => WORKER,
        _ => &[],
    }
}

/// Whether a class of this name is a test framework's that [`add_test_hooks`] adds to.
pub fn takes_test_hooks(class: &str) -> bool {
    !framework_hooks(class).is_empty()
}

/// The classes of the JDK that take calls, which must be retransformed to get them.
pub fn hooked_jdk_class_names() -> impl Iterator<Item = &'static str> {
    HOOKED_JDK_CLASSES.iter().map(|(name, _)| *name)
}

/// A class with its calls.
pub struct Hooked {
    /// The new class file; `None` if no method took a call.
    pub bytes: Option<Vec<u8>>,
    /// The methods that should have taken a call, and that this version of the class does not have.
    pub unmatched: Vec<&'static str>,
}

/// Adds the calls to a framework's class, or to one of the JDK's. They go to page zero, which must exist.
pub fn add_test_hooks(class_name: &str, bytes: &[u8]) -> Result<Hooked> {
    let hooks = match HOOKED_JDK_CLASSES.iter().find(|(name, _)| *name == class_name) {
        Some((_, hooks)) => hooks,
        None => framework_hooks(class_name),
    };
    let target = Target { class: page_class(0), method: "event".into() };
    let mut wanted: Vec<Wanted> = Vec::new();
    for hook in hooks {
        wanted.extend(hook.methods.split(' ').map(|method| Wanted { hook, method, matched: false }));
    }
    let bytes = apply_plans(bytes, |class, method, code| {
        let mut plan = Plan::default();
        for wanted in wanted.iter_mut().filter(|wanted| wanted.fits(class, method)) {
            wanted.hook.add_to(&mut plan, code, &target);
            wanted.matched = true;
        }
        (!plan.is_empty()).then_some(plan)
    })?;
    let missed = wanted.iter().filter(|wanted| !wanted.matched && !NEWER_METHODS.contains(&wanted.method));
    Ok(Hooked { bytes, unmatched: missed.map(|wanted| wanted.method).collect() })
}

/// One of the methods that a hook names.
struct Wanted {
    hook: &'static Hook,
    method: &'static str,
    matched: bool,
}

impl Wanted {
    /// Another version of the class may have a method of this name with other parameters.
    fn fits(&self, class: &ClassFile<'_>, method: &Member<'_>) -> bool {
        class.pool.utf8(method.name) == Ok(self.method.as_bytes())
            && leading_objects(class, method)
                .is_ok_and(|count| self.hook.slots.iter().all(|slot| *slot < count))
    }
}

impl Hook {
    fn add_to<'r>(&self, plan: &mut Plan<'r>, code: &Code, target: &'r Target) {
        let object = |nth: usize| self.slots.get(nth).map_or(Value::Null, |slot| Value::Local(*slot));
        let values = vec![object(0), object(1), Value::Int(self.event as i32)];
        let call = Call { target, descriptor: EVENT_DESCRIPTOR.into(), values };
        match self.when {
            When::AtStart => plan.call_at_start(call),
            When::AtReturns => plan.call_before_returns(code, &call),
        }
    }
}

/// How many of a method's first local variables hold objects, `this` included.
fn leading_objects(class: &ClassFile<'_>, method: &Member<'_>) -> Result<u16> {
    let descriptor = class.pool.utf8(method.descriptor)?;
    let mut count = u16::from(!method.access.has(Access::STATIC));
    let mut only_objects_so_far = true;
    split_method(descriptor, |parameter| {
        only_objects_so_far &= descriptor[parameter.start] == b'L';
        count += u16::from(only_objects_so_far);
    })?;
    Ok(count)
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
        assert!(unmatched("java/util/jar/JarFile", &[("entries", "()V"), ("stream", "()V")]).is_empty());
    }
}

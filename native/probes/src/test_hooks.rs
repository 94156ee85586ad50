//! Makes test frameworks say when a test starts and ends, and the JDK what a test uses.
//!
//! Calls are added to the one class in each framework that all its runners go through, so neither
//! the tests nor their class path change. The page class passes them to `TestEvents.java`
//! and `Uses.java`.

use jripple_classfile::descriptor::split_method;
use jripple_classfile::{
    Access, ClassFile, Code, Editor, Instruction, MemberKind, Opcode, PoolIndex, Result,
};

use crate::page_class;

/// The numbers that the Java side knows.
#[derive(Clone, Copy)]
pub enum Event {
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
    PlatformSkipped = 11,
    JUnitIgnored = 12,
    TestNgSetUp = 13,
    Read = 32,
    Inspect = 33,
    List = 34,
    Write = 35,
    Reflect = 36,
    Name = 37,
    StartProcess = 38,
    /// The second object says whether for reading or for writing.
    Open = 41,
}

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
    at_start("fireTestStarted", &[1], Event::JUnitStarted),
    at_start("fireTestFinished", &[1], Event::JUnitFinished),
    at_start("fireTestFailure", &[1], Event::JUnitFailure),
    at_start("fireTestAssumptionFailed", &[1], Event::JUnitAssumption),
    at_start("fireTestIgnored", &[1], Event::JUnitIgnored),
];
const RUNNER: &[Hook] =
    &[at_start("run", &[0], Event::JUnitClassStarted), at_returns("run", &[0], Event::JUnitClassFinished)];
const INVOKER: &[Hook] = &[at_start("runTestResultListener", &[1], Event::TestNgResult)];
const SET_UP: &[Hook] = &[at_start("runConfigurationListeners", &[1], Event::TestNgSetUp)];
const WORKER: &[Hook] = &[
    at_start("invokeBeforeClassMethods", &[1], Event::TestNgClassStarted),
    at_returns("invokeAfterClassMethods", &[1], Event::TestNgClassFinished),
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

fn hooks(class: &str) -> &'static [Hook] {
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
    !hooks(class).is_empty()
}

/// The classes of the JDK that take calls, which must be retransformed to get them.
pub fn hooked_jdk_class_names() -> impl Iterator<Item = &'static str> {
    HOOKED_JDK_CLASSES.iter().map(|(name, _)| *name)
}

/// A class with its calls.
pub struct Hooked {
    /// The new class file.
    pub bytes: Vec<u8>,
    /// The methods that should have taken a call, and that this version of the class does not have.
    pub unmatched: Vec<&'static str>,
}

/// Adds the calls to a framework's class, or to one of the JDK's. They go to page zero, which must exist.
pub fn add_test_hooks(bytes: &[u8]) -> Result<Hooked> {
    let mut class = ClassFile::read(bytes)?;
    let callee = class.pool.push_member(
        MemberKind::Method,
        &page_class(0),
        "event",
        "(Ljava/lang/Object;Ljava/lang/Object;I)V",
    )?;
    let of_jdk = HOOKED_JDK_CLASSES.iter().find(|(name, _)| *name == class.name());
    let mut unmatched = Vec::new();
    for hook in of_jdk.map_or(hooks(&class.name()), |(_, hooks)| hooks) {
        for name in hook.methods.split(' ') {
            let mut matched = false;
            for method in 0..class.methods.len() {
                if class.pool.utf8(class.methods[method].name)? == name.as_bytes() {
                    matched |= add_call(&mut class, method, hook, callee)?;
                }
            }
            if !matched && !NEWER_METHODS.contains(&name) {
                unmatched.push(name);
            }
        }
    }
    Ok(Hooked { bytes: class.write(), unmatched })
}

/// How many of a method's first local variables hold objects, `this` included.
fn leading_objects(class: &ClassFile<'_>, method: usize) -> Result<u16> {
    let method = &class.methods[method];
    let descriptor = class.pool.utf8(method.descriptor)?;
    let mut count = u16::from(!method.access.has(Access::STATIC));
    let mut only_objects_so_far = true;
    split_method(descriptor, |parameter| {
        only_objects_so_far &= descriptor[parameter.start] == b'L';
        count += u16::from(only_objects_so_far);
    })?;
    Ok(count)
}

/// Returns false for a method that has no code, or other parameters than the hook passes.
fn add_call(class: &mut ClassFile<'_>, method: usize, hook: &Hook, callee: PoolIndex) -> Result<bool> {
    let objects = leading_objects(class, method)?;
    if hook.slots.iter().any(|slot| *slot >= objects) {
        return Ok(false);
    }
    let Some(mut code) = Code::read(class, &class.methods[method])? else { return Ok(false) };
    let argument = |nth: usize| match hook.slots.get(nth) {
        Some(slot) => Instruction::local(Opcode::Aload, *slot),
        None => Instruction::plain(Opcode::AconstNull),
    };
    let mut editor = Editor::new(&code);
    for (index, instruction) in code.iter() {
        let is_the_place = match hook.when {
            When::AtStart => index.0 == 0,
            When::AtReturns => instruction.opcode.is_return(),
        };
        if !is_the_place {
            continue;
        }
        editor.copy_to(index);
        if hook.when == When::AtReturns {
            editor.enter();
        }
        editor.push(argument(0));
        editor.push(argument(1));
        editor.push(Instruction::int(hook.event as i16));
        editor.push(Instruction::constant(Opcode::Invokestatic, callee));
    }
    code.apply(editor.finish());
    code.max_stack = code.compute_max_stack(&class.pool)?;
    class.set_code(method, code)?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A class whose methods, given by name and descriptor, just return.
    fn class_with(name: &str, methods: &[(&str, &str)]) -> Vec<u8> {
        let mut class = ClassFile::new(52, name, "java/lang/Object").unwrap();
        for (name, descriptor) in methods {
            let method = class.add_method(Access::PUBLIC, name, descriptor).unwrap();
            let mut code = Code::new(&class, &class.methods[method]).unwrap();
            let mut editor = Editor::new(&code);
            editor.push(Instruction::plain(Opcode::Return));
            code.apply(editor.finish());
            class.set_code(method, code).unwrap();
        }
        class.write()
    }

    fn unmatched(name: &str, methods: &[(&str, &str)]) -> Vec<&'static str> {
        add_test_hooks(&class_with(name, methods)).unwrap().unmatched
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

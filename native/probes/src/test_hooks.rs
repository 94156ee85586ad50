//! Makes test frameworks say when a test starts and ends, and the JDK what a test uses.
//!
//! Calls are added to the one class in each framework that all its runners go through, so neither
//! the tests nor their class path change. The page class passes them to `TestEvents.java`
//! and `Uses.java`.

use jripple_classfile::{ClassFile, Code, Editor, Instruction, MemberKind, Opcode, Result};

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

/// Methods, separated by spaces, whether the call comes before its returns and not at its start, the slots that are
/// passed, and what they mean.
type Hook = (&'static str, bool, &'static [u16], Event);

const PLATFORM: &[Hook] = &[
    ("executionStarted", false, &[1], Event::PlatformStarted),
    ("executionFinished", false, &[1, 2], Event::PlatformFinished),
    ("executionSkipped", false, &[1], Event::PlatformSkipped),
];
const NOTIFIER: &[Hook] = &[
    ("fireTestStarted", false, &[1], Event::JUnitStarted),
    ("fireTestFinished", false, &[1], Event::JUnitFinished),
    ("fireTestFailure", false, &[1], Event::JUnitFailure),
    ("fireTestAssumptionFailed", false, &[1], Event::JUnitAssumption),
    ("fireTestIgnored", false, &[1], Event::JUnitIgnored),
];
const RUNNER: &[Hook] =
    &[("run", false, &[0], Event::JUnitClassStarted), ("run", true, &[0], Event::JUnitClassFinished)];
const INVOKER: &[Hook] = &[("runTestResultListener", false, &[1], Event::TestNgResult)];
const SET_UP: &[Hook] = &[("runConfigurationListeners", false, &[1], Event::TestNgSetUp)];
const WORKER: &[Hook] = &[
    ("invokeBeforeClassMethods", false, &[1], Event::TestNgClassStarted),
    ("invokeAfterClassMethods", true, &[1], Event::TestNgClassFinished),
];

/// The classes of the JDK that take calls, which must be retransformed to get them.
pub const HOOKED_JDK_CLASSES: &[(&str, &[Hook])] = &[
    ("java/io/FileInputStream", &[("open", false, &[1], Event::Read)]),
    ("java/io/FileOutputStream", &[("open", false, &[1], Event::Write)]),
    ("java/io/RandomAccessFile", &[("<init>", false, &[1, 2], Event::Open)]),
    (
        "java/io/File",
        &[
            ("exists isFile isDirectory canRead length", false, &[0], Event::Inspect),
            ("list listFiles", false, &[0], Event::List),
            ("createNewFile mkdir", false, &[0], Event::Write),
            ("renameTo", false, &[1], Event::Write),
        ],
    ),
    (
        "java/nio/file/Files",
        &[
            ("newInputStream copy", false, &[0], Event::Read),
            ("newByteChannel", false, &[0, 1], Event::Open),
            (
                "exists notExists isRegularFile isDirectory isReadable readAttributes",
                false,
                &[0],
                Event::Inspect,
            ),
            ("newDirectoryStream", false, &[0], Event::List),
            ("newOutputStream createDirectory", false, &[0], Event::Write),
            ("copy move", false, &[1], Event::Write),
        ],
    ),
    ("java/nio/channels/FileChannel", &[("open", false, &[0, 1], Event::Open)]),
    ("java/nio/channels/AsynchronousFileChannel", &[("open", false, &[0, 1], Event::Open)]),
    ("java/util/zip/ZipFile", &[("entries stream", false, &[0], Event::List)]),
    ("java/util/jar/JarFile", &[("entries stream versionedStream", false, &[0], Event::List)]),
    ("java/lang/ProcessBuilder", &[("start", false, &[0], Event::StartProcess)]),
    ("java/lang/ClassNotFoundException", &[("<init>", false, &[1], Event::Name)]),
    (
        "java/lang/Class",
        &[
            ("forName", false, &[0], Event::Name),
            ("reflectionData annotationData getGenericInfo getDeclaredClasses", false, &[0], Event::Reflect),
            (
                "getRecordComponents getPermittedSubclasses getEnumConstantsShared",
                false,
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

/// Adds the calls to a framework's class, or to one of the JDK's. They go to page zero, which must exist.
pub fn add_test_hooks(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut class = ClassFile::read(bytes)?;
    let event = class.pool.push_member(
        MemberKind::Method,
        &page_class(0),
        "event",
        "(Ljava/lang/Object;Ljava/lang/Object;I)V",
    )?;
    let of_jdk = HOOKED_JDK_CLASSES.iter().find(|(name, _)| *name == class.name());
    for &(names, at_returns, slots, kind) in of_jdk.map_or(hooks(&class.name()), |(_, hooks)| hooks) {
        for position in 0..class.methods.len() {
            let method = &class.methods[position];
            // Another version of the framework may have a method of this name without these parameters.
            let mut references = u16::from(!method.access.has(jripple_classfile::Access::STATIC));
            let descriptor = class.pool.utf8(method.descriptor)?;
            let mut leading = true;
            jripple_classfile::descriptor::split_method(descriptor, |extent| {
                leading &= descriptor[extent.start] == b'L';
                references += u16::from(leading);
            })?;
            let name = class.pool.text(method.name)?;
            if slots.iter().any(|slot| *slot >= references) || names.split(' ').all(|wanted| wanted != name) {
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

//! The methods of other people's classes that per-test recording watches.
//!
//! Each test framework has one class that all its runners go through, so neither the tests nor their
//! class path need to change.

use super::events::Event;

/// Where in a method the call goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum When {
    Start,
    Returns,
    /// Where it returns, and where an exception ends it.
    AnyEnd,
}

/// Something that the call passes on.
#[derive(Clone, Copy)]
pub enum Passed {
    /// The object in this local variable.
    Object(u16),
    /// The `boolean` in this local variable.
    Flag(u16),
    /// The object that the method returns.
    Result,
}

use Passed::{Flag, Object};

/// A call to add to some methods of a class.
pub struct Hook {
    /// Their names, separated by spaces. Every overload that has the parameters gets the call, unless
    /// the start of a descriptor follows the name. A `?` marks a method that not every version has,
    /// and that no test can call where it is missing.
    pub methods: &'static str,
    pub when: When,
    /// At most two.
    pub passed: &'static [Passed],
    pub event: Event,
}

const fn at_start(methods: &'static str, passed: &'static [Passed], event: Event) -> Hook {
    Hook { methods, when: When::Start, passed, event }
}

const fn at_returns(methods: &'static str, passed: &'static [Passed], event: Event) -> Hook {
    Hook { methods, when: When::Returns, passed, event }
}

const fn at_any_end(methods: &'static str, passed: &'static [Passed], event: Event) -> Hook {
    Hook { methods, when: When::AnyEnd, passed, event }
}

/// `this`, or the first parameter of a static method.
const FIRST: &[Passed] = &[Object(0)];
const SECOND: &[Passed] = &[Object(1)];
const FIRST_TWO: &[Passed] = &[Object(0), Object(1)];
const SECOND_AND_THIRD: &[Passed] = &[Object(1), Object(2)];

const PLATFORM: &[Hook] = &[
    at_start("executionStarted", SECOND, Event::PlatformStarted),
    at_start("executionFinished", SECOND_AND_THIRD, Event::PlatformFinished),
    at_start("executionSkipped", SECOND, Event::PlatformSkipped),
];
const JUPITER_CLASS: &[Hook] = &[at_start("?prepare", FIRST, Event::JupiterPreparing)];
const NOTIFIER: &[Hook] = &[
    at_start("fireTestStarted", SECOND, Event::JunitStarted),
    at_start("fireTestFinished", SECOND, Event::JunitFinished),
    at_start("fireTestFailure", SECOND, Event::JunitFailure),
    at_start("?fireTestAssumptionFailed", SECOND, Event::JunitAssumption),
    at_start("fireTestIgnored", SECOND, Event::JunitIgnored),
];
const RUNNER: &[Hook] =
    &[at_start("run", FIRST, Event::JunitClassStarted), at_returns("run", FIRST, Event::JunitClassFinished)];
const INVOKER: &[Hook] = &[at_start("runTestResultListener", SECOND, Event::TestngResult)];
const SET_UP: &[Hook] = &[at_start("runConfigurationListeners", SECOND, Event::TestngSetUp)];
const WORKER: &[Hook] = &[
    at_start("invokeBeforeClassMethods", SECOND, Event::TestngClassStarted),
    at_returns("invokeAfterClassMethods", SECOND, Event::TestngClassFinished),
];

const SPRING_CONTEXTS: &[Hook] = &[
    at_start("loadContext", SECOND, Event::ContextUsed),
    at_start("loadContextInternal ?loadContextInAotMode", SECOND, Event::ContextStarted),
    at_any_end("loadContextInternal ?loadContextInAotMode", &[], Event::ContextFinished),
];
const SPRING_BEANS: &[Hook] = &[
    at_start("createBean(Ljava/lang/String;", &[], Event::BeanStarted),
    at_any_end("createBean(Ljava/lang/String;", &[], Event::BeanFinished),
];
const SPRING_BUILD_STAMPS: &[Hook] = &[at_start("get iterator toPropertySource", &[], Event::StampsUsed)];

fn framework_hooks(class: &str) -> &'static [Hook] {
    match class {
        "org/junit/platform/launcher/core/CompositeTestExecutionListener"
        | "org/junit/platform/launcher/core/TestExecutionListenerRegistry$CompositeTestExecutionListener" => {
            PLATFORM
        }
        "org/junit/jupiter/engine/descriptor/ClassBasedTestDescriptor" => JUPITER_CLASS,
        "org/junit/runner/notification/RunNotifier" => NOTIFIER,
        "org/junit/runners/ParentRunner" => RUNNER,
        "org/testng/internal/invokers/TestInvoker" | "org/testng/internal/TestInvoker" => INVOKER,
        "org/testng/internal/invokers/ConfigInvoker" | "org/testng/internal/ConfigInvoker" => SET_UP,
        "org/testng/internal/invokers/TestMethodWorker" | "org/testng/internal/TestMethodWorker" => WORKER,
        "org/springframework/test/context/cache/DefaultCacheAwareContextLoaderDelegate" => SPRING_CONTEXTS,
        "org/springframework/beans/factory/support/AbstractAutowireCapableBeanFactory" => SPRING_BEANS,
        "org/springframework/boot/info/InfoProperties" => SPRING_BUILD_STAMPS,
        _ => &[],
    }
}

/// A class of the JDK, with its hooks.
type JdkClass = (&'static str, &'static [Hook]);

const FILES: &[JdkClass] = &[
    ("java/io/FileInputStream", &[at_start("open", SECOND, Event::Read)]),
    ("java/io/FileOutputStream", &[at_start("open", &[Object(1), Flag(2)], Event::OpenToWrite)]),
    ("java/io/RandomAccessFile", &[at_start("<init>", SECOND_AND_THIRD, Event::Open)]),
    (
        "java/io/File",
        &[
            at_start("exists isFile isDirectory canRead canWrite canExecute delete", FIRST, Event::Inspect),
            at_start("length", FIRST, Event::Measure),
            at_start("lastModified renameTo", FIRST, Event::Read),
            at_start("getCanonicalPath", FIRST, Event::Resolve),
            at_start("list listFiles", FIRST, Event::List),
            at_start("createNewFile mkdir", FIRST, Event::Create),
            at_start("renameTo", SECOND, Event::Create),
        ],
    ),
    // This class has short cuts that go past the provider.
    (
        "java/nio/file/Files",
        &[at_start(
            "exists notExists isRegularFile isDirectory isReadable isWritable isExecutable delete deleteIfExists",
            FIRST,
            Event::Inspect,
        )],
    ),
    (
        if cfg!(windows) {
            "sun/nio/fs/WindowsFileSystemProvider"
        } else {
            "sun/nio/fs/UnixFileSystemProvider"
        },
        &[
            at_start(
                "newByteChannel newFileChannel newAsynchronousFileChannel",
                SECOND_AND_THIRD,
                Event::Open,
            ),
            at_start("checkAccess readSymbolicLink isSameFile ?exists", SECOND, Event::Inspect),
            at_start("readAttributes ?readAttributesIfExists getFileAttributeView", SECOND, Event::Measure),
            at_start("newDirectoryStream", SECOND, Event::List),
            at_start("copy move", SECOND, Event::Read),
            at_start("createLink", &[Object(2)], Event::Read),
            at_start("createDirectory createLink createSymbolicLink", SECOND, Event::Create),
            at_start("copy move", &[Object(2)], Event::Create),
        ],
    ),
    (
        if cfg!(windows) { "sun/nio/fs/WindowsPath" } else { "sun/nio/fs/UnixPath" },
        &[at_start("toRealPath", FIRST, Event::Resolve)],
    ),
    #[cfg(unix)]
    (
        "sun/nio/fs/UnixSecureDirectoryStream",
        &[
            at_start(
                "newByteChannel getFileAttributeView(Ljava/nio/file/Path;",
                FIRST_TWO,
                Event::ReadInFolder,
            ),
            at_start("newDirectoryStream", FIRST_TWO, Event::ListInFolder),
        ],
    ),
    // Java 8 opens a zip file in native code, and every Java keeps the archive behind a `jar:` URL open.
    (
        "java/util/zip/ZipFile",
        &[
            at_start("<init>", SECOND, Event::Read),
            at_start("entries stream", FIRST, Event::ListArchive),
            at_start("getEntry", FIRST_TWO, Event::LookUp),
            at_returns("getEntry(Ljava/lang/String;", &[Passed::Result, Object(0)], Event::Found),
            at_start("getInputStream", FIRST_TWO, Event::ReadEntry),
        ],
    ),
    (
        "java/util/jar/JarFile",
        &[
            at_start("entries stream ?versionedStream", FIRST, Event::ListArchive),
            at_start("getManifest", FIRST, Event::ReadManifest),
        ],
    ),
    ("java/util/ResourceBundle", &[at_start("getBundleImpl", &[], Event::BundlesUsed)]),
];

const CLASSES: &[JdkClass] = &[
    ("java/lang/ClassNotFoundException", &[at_start("<init>", SECOND, Event::Name)]),
    (
        "java/lang/Class",
        &[
            at_start("forName", FIRST, Event::Name),
            at_start(
                "privateGetDeclaredFields privateGetDeclaredMethods privateGetDeclaredConstructors",
                FIRST,
                Event::Reflect,
            ),
            at_start("privateGetPublicFields privateGetPublicMethods getInterfaces()", FIRST, Event::Reflect),
            at_start("annotationData getGenericInfo getDeclaredClasses", FIRST, Event::Reflect),
            at_start(
                "?getRecordComponents ?getPermittedSubclasses getEnumConstantsShared",
                FIRST,
                Event::Reflect,
            ),
        ],
    ),
    (
        "java/lang/invoke/MethodHandles$Lookup",
        &[
            at_start("findGetter findSetter findStaticGetter findStaticSetter", SECOND, Event::Reflect),
            at_start("?findVarHandle ?findStaticVarHandle", SECOND, Event::Reflect),
            at_start("findVirtual findStatic findSpecial findConstructor bind", SECOND, Event::Reflect),
        ],
    ),
    (
        "java/lang/Package",
        &[
            at_start(
                "getImplementationTitle getImplementationVendor getImplementationVersion",
                FIRST,
                Event::AskPackage,
            ),
            at_start(
                "getSpecificationTitle getSpecificationVendor getSpecificationVersion isSealed",
                FIRST,
                Event::AskPackage,
            ),
        ],
    ),
];

const PROCESS: &[JdkClass] = &[
    ("java/lang/ProcessBuilder", &[at_start("start", FIRST, Event::StartProcess)]),
    (
        "java/lang/System",
        &[
            at_start("getProperty", FIRST, Event::Property),
            at_start("getProperties", &[], Event::PropertiesTaken),
            at_start("setProperties", FIRST, Event::PropertiesReplaced),
            at_start("getenv", FIRST, Event::Variable),
            at_start("getenv()", &[], Event::EnvironmentUsed),
        ],
    ),
    // Java 8 inherits most of these from `Hashtable`. `Uses.java` makes up for that.
    (
        "java/util/Properties",
        &[
            at_start("getProperty ?get ?getOrDefault ?containsKey", FIRST_TWO, Event::PropertyInTable),
            at_start("stringPropertyNames propertyNames ?keySet ?keys", FIRST, Event::PropertyNames),
            at_start("?entrySet ?values ?elements ?forEach ?clone", FIRST, Event::AllProperties),
        ],
    ),
    (
        if cfg!(windows) {
            "java/lang/ProcessEnvironment"
        } else {
            "java/lang/ProcessEnvironment$StringEnvironment"
        },
        &[
            at_start("get containsKey", SECOND, Event::Variable),
            at_start("keySet", &[], Event::VariableNames),
            at_start("entrySet values", &[], Event::AllVariables),
        ],
    ),
];

/// This one serves the option `jmx`, whether or not tests are recorded.
const MANAGEMENT: &[JdkClass] = &[(
    "java/lang/management/ManagementFactory",
    &[at_returns("getPlatformMBeanServer", &[Passed::Result], Event::MbeanServer)],
)];

fn jdk_classes() -> impl Iterator<Item = &'static JdkClass> {
    FILES.iter().chain(CLASSES).chain(PROCESS)
}

/// The hooks of a framework's class, or of one of the JDK's.
pub fn hooks_of(class: &str) -> &'static [Hook] {
    match jdk_classes().chain(MANAGEMENT).find(|(name, _)| *name == class) {
        Some((_, hooks)) => hooks,
        None => framework_hooks(class),
    }
}

/// Whether a class of this name is a framework's that has hooks.
pub fn takes_test_hooks(class: &str) -> bool {
    !framework_hooks(class).is_empty()
}

/// Whether a class of this name is one of the JDK's that has hooks.
pub fn is_hooked_jdk_class(class: &str) -> bool {
    jdk_classes().chain(MANAGEMENT).any(|(name, _)| *name == class)
}

/// The classes of the JDK that take calls for the tests, which must be retransformed to get them.
pub fn hooked_jdk_class_names() -> impl Iterator<Item = &'static str> {
    jdk_classes().map(|(name, _)| *name)
}

//! Whom an input counts for, judged by the stack of the thread that read it.
//!
//! Whoever reads a file may keep what it found, so that later tests get by without reading. The code
//! that could have done so is on the stack.

use std::sync::Arc;

use jripple_coverage::{Digest, Work};

/// The packages of the JDK. Libraries use some of them too, as JNA and the Servlet API do.
const JDK: &[&str] = &["java/", "javax/", "jdk/", "sun/", "com/sun/"];

const AGENT: &str = "dev/jripple/agent/";

/// Test frameworks and the build tools' launchers. They serve every test.
const TEST_RUNNERS: &[&str] = &[
    "org/junit/",
    "junit/",
    "org/testng/",
    "org/apache/maven/surefire/",
    "org/apache/maven/plugin/surefire/",
    "org/gradle/",
    "worker/org/gradle/",
];

/// The parts of test frameworks that a tool calls to run tests.
const LAUNCHERS: &[&str] =
    &["org/junit/platform/launcher/", "org/junit/runner/JUnitCore", "org/testng/TestNG"];

/// Tools that start processes for their own sake: to watch their parent, or to attach an agent.
const TOOLS_WITH_PROCESSES: &[&str] =
    &["org/apache/maven/surefire/booter/PpidChecker", "net/bytebuddy/agent/ByteBuddyAgent"];

/// The parts of the JDK that read a file for their caller, and keep nothing of it.
const JDK_READERS: &[&str] = &[
    "dev/jripple/",
    "java/io/",
    "java/lang/",
    "java/net/",
    "java/nio/",
    "java/security/AccessController",
    "java/util/",
    "javax/imageio/",
    "javax/xml/",
    "jdk/internal/",
    "jdk/nio/",
    "sun/misc/",
    "sun/net/www/",
    "sun/nio/",
    "sun/reflect/",
    "com/sun/imageio/",
    "com/sun/nio/",
    "com/sun/org/apache/",
    "com/sun/tools/",
];
/// Those among them that do keep something.
const JDK_KEEPERS: &[&str] = &["java/util/logging/", "java/util/prefs/"];

/// The classes of the JDK that read a property or a variable for their caller. Any other may keep it.
const JDK_GETTERS: &[&str] = &[
    "dev/jripple/",
    "java/lang/JRipple",
    "java/lang/System",
    "java/lang/ProcessEnvironment",
    "java/lang/Boolean",
    "java/lang/Integer",
    "java/lang/Long",
    "java/util/Properties",
    "java/util/Collections",
    "java/util/Map",
    "java/util/HashMap",
    "java/util/Hashtable",
    "java/util/Optional",
    "java/util/stream/",
];

/// The parts of libraries that read a file for their caller, and keep nothing of it.
const LIBRARY_READERS: &[&str] = &[
    "com/fasterxml/jackson/",
    "com/google/common/io/",
    "kotlin/io/",
    "okio/",
    "org/apache/commons/io/",
    "org/assertj/",
    "org/springframework/core/io/ClassPathResource",
    "org/springframework/core/io/Resource",
    "org/springframework/core/io/Abstract",
    "org/springframework/util/FileCopyUtils",
    "tools/jackson/",
];

/// Code that lists packages and reads class files only to see what the classes declare.
const SCANNERS: &[&str] = &[
    "io/github/classgraph/",
    "nonapi/io/github/classgraph/",
    "org/hibernate/boot/archive/",
    "org/jboss/jandex/",
    "org/junit/platform/commons/util/ClasspathScanner",
    "org/junit/platform/commons/util/DefaultClasspathScanner",
    "org/springframework/context/annotation/ClassPathScanningCandidateComponentProvider",
    "org/springframework/core/type/classreading/",
    "org/springframework/orm/jpa/persistenceunit/",
];

/// The methods in which the JDK loads a class, or reads a jar's manifest or index for its own purposes.
const LOADING: &[&str] = &[
    "loadClass",
    "loadClassOrNull",
    "findClass",
    "findClassInModuleOrNull",
    "defineClass",
    "getClassPath",
    "getJarIndex",
    "getManEntry",
    "checkForSpecialAttributes",
    "initializeVerifier",
    "maybeInstantiateVerifier",
];

/// Spring Boot reads `git.properties` and `build-info.properties` here, for beans that only hold them.
const STAMP_READER: &str = "org/springframework/boot/autoconfigure/info/ProjectInfoAutoConfiguration";

fn starts_with_any(class: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| class.starts_with(start))
}

/// Whether a class, whose name has slashes, belongs to a test framework or to a build tool's launcher.
pub fn is_test_runner(class: &str) -> bool {
    starts_with_any(class, TEST_RUNNERS)
}

fn kept(what: &str) -> Work {
    Work::Container { what: what.into(), key: Digest::NONE }
}

/// What `ResourceBundle` has cached.
pub fn bundles() -> Work {
    kept("the JDK's cache of resource bundles")
}

/// The beans `GitProperties` and `BuildProperties`.
pub fn build_stamps() -> Work {
    kept("Spring Boot's information about the build")
}

/// The map that `System.getenv` returns keeps its views, so only the first listing shows.
pub fn listed_environment() -> Work {
    kept("the list of environment variables")
}

/// One method on a stack.
pub struct Frame {
    /// With slashes.
    pub class: String,
    pub method: String,
    /// The agent's own classes count as the JDK's.
    is_jdk: bool,
}

impl Frame {
    pub fn new(class: &str, method: String, is_in_a_library: bool) -> Frame {
        let is_jdk = class.starts_with(AGENT) || (starts_with_any(class, JDK) && !is_in_a_library);
        Frame { class: class.into(), method, is_jdk }
    }
}

/// The innermost frame comes first.
#[derive(Clone)]
pub struct Stack(pub Vec<Arc<Frame>>);

/// Where a loaded class came from.
#[derive(Clone, Copy)]
pub struct Home {
    /// The digest of its jar or folder; [`Digest::NONE`] if it has none.
    pub library: Digest,
    pub is_measured: bool,
    pub is_folder: bool,
}

/// Whom an input counts for.
#[derive(Debug, Default, PartialEq)]
pub struct Credit {
    /// Whoever is running, and any shared work that is under way.
    pub running: bool,
    /// All tests.
    pub everyone: bool,
    /// Work that may have kept it.
    pub keepers: Vec<Work>,
}

impl Credit {
    pub fn running() -> Credit {
        Credit { running: true, ..Credit::default() }
    }

    pub fn everyone() -> Credit {
        Credit { everyone: true, ..Credit::default() }
    }
}

impl Stack {
    fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.0.iter().map(|frame| &**frame)
    }

    fn has(&self, starts: &[&str]) -> bool {
        self.frames().any(|frame| starts_with_any(&frame.class, starts))
    }

    /// The frames without those of the tool that has started the tests, which sees nothing of what they read.
    fn inside_launcher(&self) -> &[Arc<Frame>] {
        let outermost = self.0.iter().rposition(|frame| starts_with_any(&frame.class, LAUNCHERS));
        &self.0[..outermost.map_or(self.0.len(), |at| at + 1)]
    }

    /// The frames of the JDK between the hook and the code that called the JDK.
    fn jdk_on_top(&self) -> impl Iterator<Item = &Frame> {
        self.frames().take_while(|frame| frame.is_jdk)
    }

    /// Whether one of the JDK's class loaders is at work. Loaded classes are on record in other ways.
    pub fn is_loading(&self) -> bool {
        self.jdk_on_top().any(|frame| LOADING.contains(&frame.method.as_str()))
    }

    /// Whether one of the JDK's class loaders is looking for a resource.
    pub fn is_searching_class_path(&self) -> bool {
        let searchers = ["jdk/internal/loader/", "jdk/internal/module/", "sun/misc/URLClassPath"];
        self.jdk_on_top().any(|frame| starts_with_any(&frame.class, &searchers))
    }

    /// Whether the JDK is opening an archive, to look into it.
    pub fn is_opening_archive(&self) -> bool {
        self.is_searching_class_path()
            || self.jdk_on_top().any(|frame| frame.class.starts_with("java/util/zip/ZipFile"))
    }

    /// Whether `Properties` is going through its entries only to collect their names.
    pub fn is_naming_properties(&self) -> bool {
        self.jdk_on_top().any(|frame| frame.method.starts_with("enumerate"))
    }

    /// Whether the runtime's management bean is copying the properties, which it reads one by one.
    pub fn is_copying_properties(&self) -> bool {
        self.jdk_on_top().any(|frame| frame.method == "getSystemProperties")
    }

    /// Whether the JDK was called by a test runner.
    pub fn is_a_runners_call(&self) -> bool {
        let caller = self.frames().find(|frame| !frame.is_jdk);
        caller.is_some_and(|frame| is_test_runner(&frame.class))
    }

    pub fn is_scanning(&self) -> bool {
        self.has(SCANNERS)
    }

    /// Whether a launcher is looking for the tests to run. Selection finds new tests by itself.
    pub fn is_finding_tests(&self) -> bool {
        let frames = self.inside_launcher();
        let is_frameworks = |frame: &Arc<Frame>| frame.is_jdk || is_test_runner(&frame.class);
        self.is_scanning()
            && frames.iter().all(is_frameworks)
            && frames.iter().any(|frame| frame.method.starts_with("discover"))
    }

    pub fn is_starting_context(&self) -> bool {
        self.frames().any(|frame| frame.method == "loadContextInternal")
    }

    pub fn is_a_tools_process(&self) -> bool {
        self.has(TOOLS_WITH_PROCESSES)
    }

    /// Whether the JDK or a test runner acts for its own sake, as Surefire does when it lists all
    /// properties in a report.
    pub fn is_bookkeeping(&self) -> bool {
        let caller = self.frames().find(|frame| !starts_with_any(&frame.class, JDK_GETTERS));
        caller.is_none_or(|frame| frame.is_jdk || is_test_runner(&frame.class))
    }

    /// Whom a file or a resource counts for.
    pub fn credit_for_file(&self, home_of: impl Fn(&str) -> Option<Home>) -> Credit {
        if self.has(&[STAMP_READER]) {
            return Credit { keepers: vec![build_stamps()], ..Credit::default() };
        }
        let mut credit = self.credit_for_callers(home_of);
        if self.jdk_on_top().any(|frame| frame.class.starts_with("java/util/ResourceBundle")) {
            credit.keepers.push(bundles());
        }
        credit.everyone = self.jdk_on_top().any(|frame| {
            frame.method == "<clinit>"
                || !starts_with_any(&frame.class, JDK_READERS)
                || starts_with_any(&frame.class, JDK_KEEPERS)
        });
        credit
    }

    /// Whom a property or an environment variable counts for.
    pub fn credit_for_setting(&self, home_of: impl Fn(&str) -> Option<Home>) -> Credit {
        let everyone = self.jdk_on_top().any(|frame| !starts_with_any(&frame.class, JDK_GETTERS));
        Credit { everyone, ..self.credit_for_callers(home_of) }
    }

    /// Whoever is running, each measured method on the stack, and each library between these.
    pub fn credit_for_callers(&self, home_of: impl Fn(&str) -> Option<Home>) -> Credit {
        let callers =
            self.inside_launcher().iter().map(|frame| &**frame).filter(|frame| !is_test_runner(&frame.class));
        let mut callers: Vec<(&Frame, Home)> =
            callers.filter_map(|frame| Some((frame, home_of(&frame.class)?))).collect();
        // A library that calls the test, as Mockito's runner does, never sees what the test reads.
        if let Some(outermost) = callers.iter().rposition(|(_, home)| home.is_measured && home.is_folder) {
            callers.truncate(outermost + 1);
        }
        let mut keepers = Vec::new();
        for (frame, home) in callers {
            if home.is_measured {
                keepers.push(Work::Method(format!("{}#{}", frame.class, frame.method)));
            }
            if home.library != Digest::NONE && !starts_with_any(&frame.class, LIBRARY_READERS) {
                keepers.push(Work::Library(home.library));
            }
        }
        keepers.sort_unstable();
        keepers.dedup();
        Credit { keepers, ..Credit::running() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEMPLATES: Digest = Digest(7);
    const MOCKS: Digest = Digest(8);

    fn stack(frames: &[&str]) -> Stack {
        let frame = |text: &&str| {
            let (class, method) = text.split_once('#').unwrap();
            Arc::new(Frame::new(class, method.into(), home_of(class).is_some()))
        };
        Stack(frames.iter().map(frame).collect())
    }

    fn home_of(class: &str) -> Option<Home> {
        let library = |library| Home { library, is_measured: false, is_folder: false };
        match class.split('/').next()? {
            "shop" => Some(Home { library: Digest::NONE, is_measured: true, is_folder: true }),
            "templates" | "okio" => Some(library(TEMPLATES)),
            "mocks" | "com" => Some(library(MOCKS)),
            _ => None,
        }
    }

    #[test]
    fn a_library_that_reads_for_a_test_may_keep_the_file_and_one_that_calls_the_test_cannot() {
        let frames =
            ["java/io/FileInputStream#open", "templates/Cache#load", "shop/Test#a", "mocks/Runner#run"];
        let keepers = vec![Work::Method("shop/Test#a".into()), Work::Library(TEMPLATES)];
        assert_eq!(stack(&frames).credit_for_file(home_of), Credit { keepers, ..Credit::running() });
    }

    #[test]
    fn a_library_that_only_passes_a_file_on_keeps_nothing() {
        let credit = stack(&["java/io/FileInputStream#open", "okio/Okio#source"]).credit_for_file(home_of);
        assert_eq!(credit, Credit::running());
    }

    #[test]
    fn what_the_jdk_reads_for_itself_counts_for_all_tests() {
        let for_everyone = |frame| stack(&[frame, "shop/Test#a"]).credit_for_file(home_of).everyone;
        assert!(for_everyone("java/util/logging/LogManager#readConfiguration"));
        assert!(for_everyone("sun/security/ssl/TrustStoreManager#loadKeyStore"));
        assert!(!for_everyone("java/nio/file/Files#readString"));
        assert!(!for_everyone("com/sun/jna/Native#<clinit>"));
        assert!(
            stack(&["java/lang/System#getProperty", "java/net/Socket#connect"])
                .credit_for_setting(home_of)
                .everyone
        );
    }

    #[test]
    fn a_launchers_scan_for_tests_is_no_input_and_its_caller_keeps_nothing() {
        let scanner = "org/junit/platform/commons/util/ClasspathScanner#scan";
        let launcher = "org/junit/platform/launcher/core/DefaultLauncher#discover";
        let of_a_tool = stack(&["java/io/File#list", scanner, launcher, "mocks/Main#main"]);
        assert!(of_a_tool.is_finding_tests());
        assert_eq!(of_a_tool.credit_for_file(home_of), Credit::running());
        assert!(!stack(&[scanner, launcher, "shop/Test#a", launcher]).is_finding_tests());
    }

    #[test]
    fn only_the_jdks_own_loaders_are_loading() {
        assert!(stack(&["java/io/FileInputStream#open", "java/lang/ClassLoader#loadClass"]).is_loading());
        assert!(!stack(&["java/io/FileInputStream#open", "shop/Test#loadClassFile"]).is_loading());
        assert!(!stack(&["shop/Loader#findClass", "java/lang/ClassLoader#loadClass"]).is_loading());
    }

    #[test]
    fn a_runner_that_lists_the_properties_is_bookkeeping() {
        assert!(
            stack(&["java/util/Properties#keySet", "org/apache/maven/surefire/Report#write"])
                .is_bookkeeping()
        );
        assert!(
            !stack(&["java/util/Properties#keySet", "shop/Test#a", "org/junit/Runner#run"]).is_bookkeeping()
        );
    }
}

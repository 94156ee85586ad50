//! The numbers that stand for events on their way between hooks, Java and this library.
//! `Events.java` has the same table, and a test compares the two.

/// Declares the enum together with the list of its variants.
macro_rules! events {
    ($($(#[$doc:meta])* $name:ident = $number:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Event {
            $($(#[$doc])* $name = $number,)*
        }

        impl Event {
            const ALL: &[Event] = &[$(Event::$name,)*];
        }
    };
}

events! {
    // From the hooks in a test framework to `TestEvents.java`.
    PlatformStarted = 0,
    PlatformFinished = 1,
    PlatformSkipped = 2,
    JupiterPreparing = 3,
    JunitStarted = 4,
    JunitFinished = 5,
    JunitFailure = 6,
    JunitAssumption = 7,
    JunitIgnored = 8,
    JunitClassStarted = 9,
    JunitClassFinished = 10,
    TestngResult = 11,
    TestngSetUp = 12,
    TestngClassStarted = 13,
    TestngClassFinished = 14,

    // From the hooks in static initialisers and in Spring to `SharedWork.java`.
    InitializerStarted = 15,
    InitializerFinished = 16,
    ContextStarted = 17,
    ContextFinished = 18,
    /// A test asks for a Spring context, which may be running already.
    ContextUsed = 19,
    BeanStarted = 20,
    BeanFinished = 21,

    // From `TestEvents.java` to this library.
    Start = 25,
    /// A test has an outcome, which may come before its end or without a start.
    Judge = 26,
    Finish = 27,
    /// A class gets its extensions and its conditions are asked, before it starts or is skipped.
    Prepare = 28,

    // From the hooks in the JDK to `Uses.java`, and from there to this library.
    Read = 30,
    /// Asking whether a file exists, what it is or what may be done with it.
    Inspect = 31,
    /// Asking how large a file is.
    Measure = 32,
    List = 33,
    /// Asking for a file's real path.
    Resolve = 34,
    /// Making a file or a folder, or adding to one.
    Create = 35,
    /// Writing a file from its start, so that nothing of its old contents is left.
    Overwrite = 36,
    /// Opening a file for both reading and writing.
    Update = 37,
    /// Asking an archive for an entry.
    LookUp = 38,
    /// An archive has the entry that was asked for.
    Found = 39,
    ListArchive = 40,
    /// Asking a package for its version or the like.
    AskPackage = 41,
    Reflect = 42,
    /// Asking for a class by its name.
    Name = 43,
    StartProcess = 44,
    Property = 45,
    PropertyNames = 46,
    AllProperties = 47,
    Variable = 48,
    VariableNames = 49,
    AllVariables = 50,
    /// Taking the map of all environment variables.
    EnvironmentUsed = 51,
    /// Asking for a resource bundle, which may be cached.
    BundlesUsed = 52,
    /// Asking Spring Boot's beans about the build.
    StampsUsed = 53,
    /// Using something in a way that cannot be followed.
    Doubt = 54,
    /// The class path is known, as it is when the first test starts.
    ClassPath = 55,
    ReadEntry = 56,

    // From the hooks in the JDK to `Uses.java`, which turns them into the above.
    /// Opening a file, with a mode or with options.
    Open = 60,
    /// Opening a file for writing, with a flag that says whether to append.
    OpenToWrite = 61,
    /// Opening a file through a `SecureDirectoryStream`.
    ReadInFolder = 62,
    ListInFolder = 63,
    ReadManifest = 65,
    /// Asking any `Properties` object for a value.
    PropertyInTable = 66,
    /// Calling `System.getProperties`.
    PropertiesTaken = 67,
    PropertiesReplaced = 68,

    // From the hook in `ManagementFactory` to `Jmx.java`.
    MbeanServer = 70,
}

impl Event {
    pub fn numbered(number: i32) -> Option<Event> {
        Event::ALL.iter().copied().find(|event| *event as i32 == number)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use jripple_coverage::Outcome;

    use super::*;

    const JAVA: &str =
        include_str!("../../../../agent-java/agent/src/main/java/dev/jripple/agent/Events.java");

    /// `ClassPath` and `CLASS_PATH` both give `classpath`.
    fn plain(name: &str) -> String {
        name.replace('_', "").to_lowercase()
    }

    #[test]
    fn java_has_the_same_numbers() {
        let constants = JAVA.lines().filter_map(|line| line.trim().strip_prefix("static final int "));
        let in_java: BTreeMap<String, usize> = constants
            .map(|constant| constant.trim_end_matches(';').split_once(" = ").unwrap())
            .map(|(name, number)| (plain(name), number.parse().unwrap()))
            .collect();
        let events = Event::ALL.iter().map(|event| (plain(&format!("{event:?}")), *event as usize));
        let outcomes =
            Outcome::ALL.iter().zip(0..).map(|(outcome, number)| (plain(&format!("{outcome:?}")), number));
        assert_eq!(in_java, events.chain(outcomes).collect());
    }
}

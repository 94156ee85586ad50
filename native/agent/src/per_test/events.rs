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
    JunitStarted = 3,
    JunitFinished = 4,
    JunitFailure = 5,
    JunitAssumption = 6,
    JunitIgnored = 7,
    JunitClassStarted = 8,
    JunitClassFinished = 9,
    TestngResult = 10,
    TestngSetUp = 11,
    TestngClassStarted = 12,
    TestngClassFinished = 13,

    // From `TestEvents.java` to this library.
    Start = 20,
    /// A test has an outcome, which may come before its end or without a start.
    Judge = 21,
    Finish = 22,

    // From the hooks in the JDK to `Uses.java`, and from there to this library.
    Read = 30,
    /// Asking whether a file exists, what it is or how large.
    Inspect = 31,
    List = 32,
    Write = 33,
    Reflect = 34,
    /// Asking for a class by its name.
    Name = 35,
    StartProcess = 36,
    /// Opening a file. `Uses.java` turns it into `Read`, `Write` or `Update`, by the hook's second object.
    Open = 37,
    /// Opening a file for both reading and writing.
    Update = 38,
    /// The class path is known, as it is when the first test starts.
    ClassPath = 39,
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

//! What is known of calls into the JDK and into libraries, whose code is not at hand.

use jripple_classfile::{MemberRef, Opcode};
use jripple_flow::ssa::ValueType;

/// Classes whose objects keep no results of the program's code.
const STATELESS_CLASSES: &[&str] = &[
    "java/io/File",
    "java/io/PrintStream",
    "java/lang/Boolean",
    "java/lang/Byte",
    "java/lang/Character",
    "java/lang/Class",
    "java/lang/Double",
    "java/lang/Float",
    "java/lang/Integer",
    "java/lang/Long",
    "java/lang/Short",
    "java/lang/String",
    "java/nio/charset/Charset",
    "java/nio/file/Path",
    "java/security/SecureRandom",
    "java/util/Locale",
    "java/util/Random",
    "java/util/UUID",
    "java/util/regex/Matcher",
    "java/util/regex/Pattern",
];
const STATELESS_PACKAGES: &[&str] = &[
    "java/lang/reflect/",
    "java/math/",
    "java/time/",
    "java/util/logging/",
    "kotlin/jvm/internal/",
    "org/apache/commons/logging/",
    "org/apache/logging/",
    "org/junit/jupiter/api/Assertions",
    "org/junit/Assert",
    "org/slf4j/",
];

/// Buffers that programs keep in pools, and empty before they use them.
const SCRATCH_TYPES: &[&str] =
    &["java/lang/StringBuilder", "java/lang/StringBuffer", "java/nio/charset/CharsetEncoder"];

/// Starts of the names of the JDK's methods that leave their receiver as it is.
const QUERIES: &[&str] = &[
    "charAt",
    "clone",
    "compareTo",
    "contains",
    "entrySet",
    "equals",
    "first",
    "forEach",
    "get",
    "has",
    "indexOf",
    "intValue",
    "is",
    "iterator",
    "keySet",
    "last",
    "length",
    "listIterator",
    "next",
    "peek",
    "size",
    "spliterator",
    "stream",
    "sub",
    "to",
    "values",
];

/// The methods of `Object` and `Enum` that do so too. A call names the class that inherits them.
const INHERITED_QUERIES: &[&[u8]] = &[b"equals", b"getClass", b"hashCode", b"name", b"ordinal", b"toString"];

/// Starts of the names of the JDK's methods that leave the arrays which they are given as they are.
const ARRAY_READERS: &[&str] = &[
    "<init>",
    "append",
    "asList",
    "binarySearch",
    "compare",
    "copyOf",
    "deep",
    "equals",
    "format",
    "hash",
    "join",
    "mismatch",
    "of",
    "print",
    "stream",
    "toString",
    "valueOf",
    "write",
];

/// Starts of the names of the JDK's methods that change an argument which is no array.
const ARGUMENT_WRITERS: &[&str] = &[
    "addAll",
    "copy",
    "drainTo",
    "fill",
    "read",
    "replaceAll",
    "reverse",
    "rotate",
    "shuffle",
    "sort",
    "store",
    "swap",
    "transferTo",
    "writeTo",
];

/// Parts of the names of classes and methods that take code, run it later at most once, and keep its result.
const LAZY_WORDS: &[&str] = &[
    "Cache",
    "ClassValue",
    "FutureTask",
    "SafeInitializer",
    "Lazy",
    "StableValue",
    "ThreadLocal",
    "lazy",
    "emoiz",
];

/// Starts of the names of methods that run the code which they are given only if they lack its result.
const COMPUTING: &[&str] = &["compute", "getOrCompute", "getOrPut", "updateAndGet", "getAndUpdate"];

/// The methods that a library may call on any object.
pub const UNIVERSAL: &[&[u8]] = &[b"equals", b"hashCode", b"compareTo", b"toString"];

/// The methods that the JDK's collections and streams call on their own subclasses.
const CALLED_ON_SUBCLASSES: &[&str] = &[
    "add",
    "addAll",
    "available",
    "clear",
    "close",
    "contains",
    "entrySet",
    "flush",
    "get",
    "iterator",
    "keySet",
    "listIterator",
    "mark",
    "put",
    "read",
    "remove",
    "removeEldestEntry",
    "removeRange",
    "reset",
    "set",
    "size",
    "skip",
    "spliterator",
    "toArray",
    "values",
    "write",
];

/// Ends of the names of the JDK's collections and streams.
const CONTAINERS: &[&str] =
    &["Collection", "Deque", "List", "Map", "Queue", "Reader", "Set", "Stream", "Writer"];

fn starts_with_any(text: &[u8], starts: &[&str]) -> bool {
    starts.iter().any(|start| text.starts_with(start.as_bytes()))
}

fn contains(text: &[u8], word: &str) -> bool {
    text.windows(word.len()).any(|part| part == word.as_bytes())
}

pub fn is_jdk(class: &[u8]) -> bool {
    starts_with_any(class, &["java/", "javax/", "jdk/", "sun/", "["])
}

pub fn is_stateless_class(class: &[u8]) -> bool {
    STATELESS_CLASSES.iter().any(|known| known.as_bytes() == class)
        || starts_with_any(class, STATELESS_PACKAGES)
}

pub fn is_jdk_container(class: &str) -> bool {
    is_jdk(class.as_bytes()) && CONTAINERS.iter().any(|end| class.ends_with(end))
}

/// Whether one of the JDK's collections or streams may call a method of this name on its subclass.
pub fn is_called_on_subclasses(name: &[u8]) -> bool {
    CALLED_ON_SUBCLASSES.iter().any(|known| known.as_bytes() == name)
}

/// Whether a class whose direct supertype is `supertype` may be below `wanted`. The JDK's utilities show
/// that in their names: `LinkedHashMap` extends `HashMap` and `Map`, and `SoftReference` extends `Reference`.
pub fn may_be_below(supertype: &[u8], wanted: &[u8]) -> bool {
    let is_telling = starts_with_any(wanted, &["java/util/", "java/lang/ref/", "java/lang/ThreadLocal"])
        || CONTAINERS.iter().any(|end| wanted.starts_with(b"java/io/") && wanted.ends_with(end.as_bytes()))
        || is_stateless_class(wanted);
    let simple_name = wanted.rsplit(|byte| *byte == b'/').next().unwrap_or_default();
    let is_general = [&b"Collection"[..], b"Queue", b"Function"].iter().any(|end| simple_name.ends_with(end));
    let is_old =
        [&b"Hashtable"[..], b"Properties", b"Vector", b"Stack"].iter().any(|end| supertype.ends_with(end));
    let is_final = wanted.starts_with(b"java/lang/String");
    !is_final
        && (!is_telling || is_general || is_old || !is_jdk(supertype) || supertype.ends_with(simple_name))
}

/// The class of a value that can hold results of the program's code.
pub fn stateful_class(value: &ValueType) -> Option<&str> {
    match value {
        ValueType::Reference(class) if !is_stateless_class(class.as_bytes()) => Some(class),
        _ => None,
    }
}

pub fn is_scratch(value: &ValueType) -> bool {
    stateful_class(value).is_some_and(|class| SCRATCH_TYPES.contains(&class))
}

/// Whether a class is named like one that holds values by their keys.
pub fn is_table_name(class: &str) -> bool {
    ["Cache", "Map", "Properties", "Registry", "Table", "table"].iter().any(|end| class.ends_with(end))
}

pub fn is_map_or_cache(value: &ValueType) -> bool {
    stateful_class(value).is_some_and(is_table_name)
}

/// A call of a method that the program does not declare.
#[derive(Clone, Copy)]
pub struct LibraryCall<'m> {
    pub opcode: Opcode,
    pub member: MemberRef<'m>,
}

impl LibraryCall<'_> {
    pub fn has_receiver(&self) -> bool {
        self.opcode != Opcode::Invokestatic
    }

    /// Whether it may run any method of the program, by reflection.
    pub fn may_reflect(&self) -> bool {
        let MemberRef { owner, name, .. } = self.member;
        if !is_jdk(owner) {
            return !is_stateless_class(owner);
        }
        (owner.starts_with(b"java/lang/") && (name.starts_with(b"invoke") || name == b"newInstance"))
            || starts_with_any(
                owner,
                &["java/util/ServiceLoader", "java/io/ObjectInputStream", "java/beans/", "javax/"],
            )
    }

    /// Whether it leaves its receiver as it is.
    fn is_query(&self) -> bool {
        let MemberRef { owner, name, descriptor } = self.member;
        let is_named_so = starts_with_any(name, QUERIES) && !name.starts_with(b"getAnd");
        owner == b"java/lang/Number"
            || (INHERITED_QUERIES.contains(&name) && (descriptor.starts_with(b"()") || name == b"equals"))
            || (is_jdk(owner) && is_named_so)
    }

    /// Whether it may change the operand at this position, where the receiver is the first.
    pub fn may_change(&self, position: usize, operand: &ValueType) -> bool {
        let MemberRef { owner, name, .. } = self.member;
        let Some(class) = stateful_class(operand) else { return false };
        if position == 0 && self.has_receiver() {
            return name != b"<init>" && !self.is_query();
        }
        if !is_jdk(owner) {
            return !is_stateless_class(owner);
        }
        if name == b"arraycopy" {
            return position == 2;
        }
        if class.starts_with('[') {
            return !starts_with_any(name, ARRAY_READERS);
        }
        // A `VarHandle` and the like change the object that they are given.
        starts_with_any(name, ARGUMENT_WRITERS)
            || owner.ends_with(b"FieldUpdater")
            || owner == b"java/lang/invoke/VarHandle"
    }

    /// The methods of `Object` and `Comparable` that it may call on an operand which it takes as any object.
    pub fn universal_methods(&self) -> &'static [&'static [u8]] {
        let MemberRef { owner, name, .. } = self.member;
        let is_hashing = ["Map", "Set", "table", "Objects", "Arrays", "Collections", "Stream"]
            .iter()
            .any(|word| contains(owner, word));
        if !is_jdk(owner)
            || ["String", "Format", "Print", "Writer", "logging"]
                .iter()
                .any(|word| contains(owner, word) || contains(name, word))
        {
            UNIVERSAL
        } else if is_hashing
            || starts_with_any(name, &["contains", "equals", "indexOf", "lastIndexOf", "remove", "offer"])
        {
            &UNIVERSAL[..3]
        } else {
            &[]
        }
    }

    /// Whether its result is a collection that stays empty.
    pub fn makes_empty(&self) -> bool {
        let MemberRef { owner, name, .. } = self.member;
        owner.starts_with(b"java/util/") && !self.has_receiver() && name.starts_with(b"empty")
    }

    /// Whether it is done with a lambda when it or its stream ends, and never hands it to the program.
    pub fn consumes_lambdas(&self) -> bool {
        let MemberRef { owner, name, .. } = self.member;
        let is_running = starts_with_any(name, COMPUTING)
            || starts_with_any(name, &["forEach", "removeIf", "replaceAll", "sort"]);
        (is_jdk(owner) && is_running)
            || starts_with_any(owner, &["java/util/stream/", "org/junit/jupiter/api/Assertions"])
    }

    /// Whether its result may be a view or a part of its first operand.
    pub fn may_return_part_of_first(&self) -> bool {
        !starts_with_any(self.member.name, &["clone", "copyOf", "to", "getBytes"])
    }

    /// Whether it leads to state that the library holds for the whole JVM, as `System.getProperties` does.
    pub fn reaches_global_state(&self) -> bool {
        let MemberRef { owner, name, descriptor } = self.member;
        let is_getter = !self.has_receiver()
            && descriptor.starts_with(b"()")
            && starts_with_any(name, &["get", "current", "instance"]);
        is_getter
            || owner.ends_with(b"$Store")
            || (owner == b"java/lang/System" && name.ends_with(b"Property"))
    }

    /// Whether it changes such state without having it as an operand.
    pub fn changes_global_state(&self) -> bool {
        self.member.owner == b"java/lang/System" && self.member.name == b"setProperty"
    }

    /// Whether it tests for a result and stores it in one step, as `computeIfAbsent` does.
    pub fn computes_if_absent(&self) -> bool {
        let is_cache = contains(self.member.owner, "Cache") && self.member.name.starts_with(b"get");
        self.has_receiver() && (is_cache || starts_with_any(self.member.name, COMPUTING))
    }

    /// Whether it takes code to run when its result is first wanted, as `ThreadLocal.withInitial` does.
    pub fn defers(&self) -> bool {
        LAZY_WORDS.iter().any(|word| contains(self.member.owner, word) || contains(self.member.name, word))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn call(opcode: Opcode, text: &str) -> LibraryCall<'_> {
        let (owner, name) = text.split_once('#').unwrap();
        LibraryCall {
            opcode,
            member: MemberRef { owner: owner.as_bytes(), name: name.as_bytes(), descriptor: b"()V" },
        }
    }

    #[test]
    fn a_call_may_change_an_array_at_any_position() {
        let chars = ValueType::reference("[C");
        assert!(call(Opcode::Invokevirtual, "java/lang/String#getChars").may_change(3, &chars));
        assert!(!call(Opcode::Invokestatic, "java/util/Arrays#binarySearch").may_change(0, &chars));
        let copy = call(Opcode::Invokestatic, "java/lang/System#arraycopy");
        assert_eq!([0, 2].map(|position| copy.may_change(position, &chars)), [false, true]);
    }

    #[test]
    fn only_the_jdks_queries_are_known_to_leave_their_receiver_alone() {
        let changes =
            |text| call(Opcode::Invokeinterface, text).may_change(0, &ValueType::reference("java/util/Map"));
        assert!(!changes("java/util/Map#get"));
        assert!(!changes("shop/Colour#ordinal") && !changes("java/lang/Number#longValue"));
        assert!(changes("java/util/Map#put") && changes("other/Table#get"));
    }

    #[test]
    fn a_logger_does_not_reflect_and_an_unknown_library_may() {
        assert!(!call(Opcode::Invokeinterface, "org/slf4j/Logger#info").may_reflect());
        assert!(call(Opcode::Invokevirtual, "other/Mapper#read").may_reflect());
    }
}

//! The marks by which well-known tools that rewrite classes can be told.

use jripple_classfile::{ClassFile, Code, InsnIndex, Opcode, Operand};

/// A tool that adds members to classes.
struct Tool {
    name: &'static str,
    /// How the names of its members start.
    prefixes: &'static [&'static str],
    /// A class that the rewritten class must name, where people might use the same prefix.
    requires: Option<&'static str>,
}

const ASPECTJ: &str = "AspectJ";
const JACOCO: &str = "JaCoCo";

const TOOLS: [Tool; 9] = [
    Tool { name: JACOCO, prefixes: &["$jacoco"], requires: None },
    Tool { name: "Hibernate's enhancer", prefixes: &["$$_hibernate_"], requires: None },
    Tool { name: "EclipseLink's weaver", prefixes: &["_persistence_"], requires: None },
    Tool { name: "Ebean's enhancer", prefixes: &["_ebean_"], requires: None },
    Tool {
        name: "OpenJPA's enhancer",
        prefixes: &["pc"],
        requires: Some("org/apache/openjpa/enhance/PersistenceCapable"),
    },
    Tool {
        name: "DataNucleus's enhancer",
        prefixes: &["dn", "__dn"],
        requires: Some("org/datanucleus/enhancement/Persistable"),
    },
    // The other names that start with `ajc$` hold what people wrote in an aspect.
    Tool {
        name: ASPECTJ,
        prefixes: &[
            "ajc$preClinit",
            "ajc$postClinit",
            "ajc$inlineAccess",
            "ajc$interFieldGet",
            "ajc$interFieldSet",
            "ajc$interMethodDispatch",
            "ajc$superDispatch",
            "ajc$privMethod",
            "ajc$get$",
            "ajc$set$",
            "ajc$tjp",
        ],
        requires: None,
    },
    Tool {
        name: ASPECTJ,
        prefixes: &["aspectOf", "hasAspect"],
        requires: Some("org/aspectj/lang/NoAspectBoundException"),
    },
    Tool { name: "PowerMock", prefixes: &[], requires: Some("org/powermock/core/MockGateway") },
];

const ACCESSOR_PREFIXES: [&str; 14] = [
    "$$_hibernate_read_",
    "$$_hibernate_write_",
    "_persistence_get_",
    "_persistence_set_",
    "_ebean_get_",
    "_ebean_set_",
    "pcGet",
    "pcSet",
    "dnGet",
    "dnSet",
    "read$",
    "write$",
    "get$",
    "set$",
];

impl Tool {
    fn may_have_made(&self, class: &ClassFile<'_>) -> bool {
        self.requires.is_none_or(|required| class.pool.class_names().any(|name| name == required.as_bytes()))
    }

    /// A short prefix must be a word of its own, so that `pcGet` has it and `pcs` does not.
    fn names(&self, member: &str) -> bool {
        let is_word = |prefix: &str, rest: &str| prefix.len() > 2 || !rest.starts_with(char::is_lowercase);
        self.prefixes
            .iter()
            .any(|prefix| member.strip_prefix(prefix).is_some_and(|rest| is_word(prefix, rest)))
    }
}

/// Whether a well-known tool adds members of this name, to `class` or to one that it uses.
pub fn is_added_member(class: &ClassFile<'_>, member: &str) -> bool {
    TOOLS.iter().any(|tool| tool.names(member) && tool.may_have_made(class))
}

/// The field that a method of this name reads or writes, if a tool has put such calls in the place of uses of it.
pub(crate) fn field_of_accessor(method: &[u8]) -> Option<&[u8]> {
    ACCESSOR_PREFIXES.iter().find_map(|prefix| method.strip_prefix(prefix.as_bytes()))
}

/// The tool that adds members of this name, if the name alone tells.
pub fn maker_of(member: &str) -> Option<&'static str> {
    let by_name = TOOLS.iter().find(|tool| tool.requires.is_none() && tool.names(member));
    by_name.map(|tool| tool.name).or(is_moved_body(member).then_some(ASPECTJ))
}

/// Whether this is the name of a method into which AspectJ has moved code that a person wrote.
pub fn is_moved_body(method: &str) -> bool {
    method.rsplit_once("_aroundBody").is_some_and(|(_, number)| number.parse::<u32>().is_ok())
}

/// The tool that has rewritten a class, if it has left a known mark.
pub fn rewriter_of(class: &ClassFile<'_>) -> Option<&'static str> {
    let by_member = class.methods.iter().find_map(|method| maker_of(&class.pool.text(method.name).ok()?));
    let by_class = || TOOLS.iter().find(|tool| tool.requires.is_some() && tool.may_have_made(class));
    by_member.or_else(|| Some(by_class()?.name))
}

/// Whether JaCoCo has added its probes to a class. An old interface gets only its field.
pub fn has_jacocos_probes(class: &ClassFile<'_>) -> bool {
    let mut members = class.methods.iter().chain(&class.fields);
    members.any(|member| matches!(class.pool.utf8(member.name), Ok(b"$jacocoInit" | b"$jacocoData")))
}

/// For each instruction of a method with JaCoCo's probes, whether it belongs to them. The method starts
/// by storing an array in a variable, and each probe sets an element of that.
pub(crate) fn jacocos_instructions(code: &Code) -> Vec<bool> {
    let all = code.instructions();
    let mut marks = vec![false; all.len()];
    let Some(store) = all.iter().position(|instruction| instruction.opcode == Opcode::Astore) else {
        return marks;
    };
    let array: Operand = code[InsnIndex(store as u32)].operand;
    marks[..=store].fill(true);
    for (at, four) in all.windows(4).enumerate() {
        let opcodes = [four[0].opcode, four[2].opcode, four[3].opcode];
        if opcodes == [Opcode::Aload, Opcode::Iconst1, Opcode::Bastore] && four[0].operand == array {
            marks[at..at + 4].fill(true);
        }
    }
    marks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_prefix_counts_only_as_a_word_and_in_a_class_of_that_tool() {
        let mut class = ClassFile::new(52, "Book", "java/lang/Object").unwrap();
        assert!(is_added_member(&class, "$$_hibernate_read_title"));
        assert!(!is_added_member(&class, "pcGetVersion"));
        class.pool.intern_class(b"org/apache/openjpa/enhance/PersistenceCapable").unwrap();
        assert!(is_added_member(&class, "pcGetVersion"));
        assert!(!is_added_member(&class, "pcs"));
    }

    #[test]
    fn advice_and_moved_bodies_are_what_people_wrote() {
        let class = ClassFile::new(52, "Trace", "java/lang/Object").unwrap();
        assert!(!is_added_member(&class, "ajc$before$Trace$1$5a7e"));
        assert!(is_moved_body("price_aroundBody0"));
        assert!(!is_moved_body("price_aroundBody1$advice"));
    }
}

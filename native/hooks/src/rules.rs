//! What to call, and where.

use jripple_names::{MemberName, Patterns};

/// Some methods: `com.acme.*`, `com.acme.Cart#add*`, or `com.acme.Cart#add(I)V`.
#[derive(Debug, Clone)]
pub struct MethodPattern {
    classes: Patterns,
    names: Patterns,
    descriptor: Option<String>,
}

impl MethodPattern {
    /// Classes and names are patterns as everywhere in jripple. Any text is valid.
    pub fn new(text: &str) -> MethodPattern {
        let MemberName { class, member, parameters } = MemberName::parse(text);
        MethodPattern {
            classes: Patterns::new(class),
            names: Patterns::new(member.unwrap_or("*")),
            descriptor: (!parameters.is_empty()).then(|| parameters.into()),
        }
    }

    /// Whether any method of a class could match.
    pub fn matches_class(&self, class: &str) -> bool {
        self.classes.matches(class)
    }

    /// Whether a method matches.
    pub fn matches(&self, class: &str, name: &str, descriptor: &str) -> bool {
        self.matches_class(class)
            && self.names.matches(name)
            && self.descriptor.as_ref().is_none_or(|wanted| descriptor.starts_with(wanted))
    }
}

/// On which side of its place a hook runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum When {
    /// Each time that control arrives there.
    Before,
    /// When it has completed; for a jump, a return or a throw, just before it leaves.
    /// After a method also means when an exception ends it.
    After,
}

/// Where in a method a hook goes.
#[derive(Debug, Clone)]
pub enum Place {
    /// The method as a whole.
    Method,
    /// Each basic block.
    Block,
    /// Each call that names such a method.
    Call(MethodPattern),
    /// Each instruction with such a mnemonic.
    Instruction(Patterns),
    /// The instruction at this offset.
    Offset(u16),
}

/// A constant that a hook is given. All describe the original bytecode.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Argument {
    /// The class's name, with dots, as a `String`.
    Class,
    /// The method's name, as a `String`.
    Method,
    /// The method's descriptor, as a `String`.
    Descriptor,
    /// The instruction's mnemonic, as a `String`.
    Opcode,
    /// The `pkg.Class#member` that the instruction names, or an empty `String`.
    Callee,
    /// The source line, or -1, as an `int`.
    Line,
    /// The block's number, as an `int`.
    Block,
    /// The instruction's offset, as an `int`.
    Offset,
    /// This `String`.
    Text(String),
    /// This `int`.
    Int(i32),
}

/// A static method of a class.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Target {
    /// With slashes.
    pub class: String,
    /// The method's name.
    pub method: String,
}

/// A call to add. Its target returns nothing.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "the types say it")]
pub struct Hook {
    pub when: When,
    pub place: Place,
    /// The methods that get it.
    pub within: MethodPattern,
    pub target: Target,
    pub arguments: Vec<Argument>,
}

impl Hook {
    /// The descriptor that the target must have.
    pub fn descriptor(&self) -> String {
        use Argument::*;
        let parameter = |argument: &Argument| {
            if matches!(argument, Line | Block | Offset | Int(_)) { "I" } else { "Ljava/lang/String;" }
        };
        format!("({})V", self.arguments.iter().map(parameter).collect::<String>())
    }
}

/// Calls to send elsewhere. The target takes the same arguments, after the receiver if there is one.
/// Calls of constructors and of `super`, and method references, stay as they are.
#[derive(Debug, Clone)]
pub struct Redirect {
    /// The methods whose calls change, as the calls name them.
    pub from: MethodPattern,
    /// The methods in which they change.
    pub within: MethodPattern,
    /// What is called instead.
    pub target: Target,
}

/// Hooks and redirects. Hooks at one place run in this order.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs, reason = "the types say it")]
pub struct Rules {
    pub hooks: Vec<Hook>,
    pub redirects: Vec<Redirect>,
}

impl Rules {
    /// Whether a class, named with slashes, may change. The targets' own classes never do, since
    /// they would call themselves without end.
    pub fn concern(&self, class: &str) -> bool {
        let all = || {
            self.hooks
                .iter()
                .map(|hook| (&hook.within, &hook.target))
                .chain(self.redirects.iter().map(|rule| (&rule.within, &rule.target)))
        };
        let is_targets = |target: &Target| {
            class.strip_prefix(&target.class).is_some_and(|rest| rest.is_empty() || rest.starts_with('$'))
        };
        all().any(|(within, _)| within.matches_class(class)) && !all().any(|(_, target)| is_targets(target))
    }
}

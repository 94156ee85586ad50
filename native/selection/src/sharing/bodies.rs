//! The SSA form of each method, made when it is first needed.

use std::sync::OnceLock;

use jripple_changes::{Method, Program};
use jripple_classfile::{Hierarchy, InsnIndex, MemberRef};
use jripple_flow::ssa::{Definition, Ssa, Statement, Value};

/// An instruction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    pub method: Method,
    pub at: InsnIndex,
}

impl Site {
    /// Whoever entered the method reached this.
    pub fn entry_of(method: Method) -> Site {
        Site { method, at: InsnIndex(0) }
    }
}

/// A value for each method of a program, worked out when it is first asked for.
pub struct PerMethod<T>(Vec<Vec<OnceLock<T>>>);

impl<T> PerMethod<T> {
    pub fn new(program: &Program<'_>) -> PerMethod<T> {
        let of_class = |class| program.methods_of(class).map(|_| OnceLock::new()).collect();
        PerMethod(program.class_ids().map(of_class).collect())
    }

    pub fn get(&self, Method(class, at): Method, make: impl FnOnce() -> T) -> &T {
        self.0[class.0 as usize][usize::from(at)].get_or_init(make)
    }
}

pub struct Bodies<'p> {
    pub program: &'p Program<'p>,
    lifted: PerMethod<Option<Ssa>>,
}

impl<'p> Bodies<'p> {
    pub fn new(program: &'p Program<'p>) -> Bodies<'p> {
        Bodies { program, lifted: PerMethod::new(program) }
    }

    /// `None` if the method has no code, or code that cannot be lifted.
    pub fn ssa(&self, method: Method) -> Option<&Ssa> {
        let program = self.program;
        let lift = || {
            let code = &program.body(method)?.code;
            // Lifting copies subroutines, after which statements no longer match the recorded instructions.
            if code.has_subroutines() {
                return None;
            }
            Ssa::lift(&program[method.0].file, &program[method], code, &Hierarchy::default()).ok()
        };
        self.lifted.get(method, lift).as_ref()
    }

    /// The field or method that a statement of `method` names.
    pub fn member(&self, method: Method, statement: &Statement) -> Option<MemberRef<'p>> {
        self.program[method.0].file.pool.member(statement.instruction()?.pool_index()?).ok()
    }
}

/// The statement that gives a value. A parameter, a caught exception and a phi have none.
pub fn definition_of(ssa: &Ssa, value: Value) -> Option<&Statement> {
    match ssa[value].definition {
        Definition::At(place) => ssa.statement(place),
        Definition::Parameter(_) | Definition::Caught(_) => None,
    }
}

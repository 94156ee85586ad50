//! What the origin of an object says about the calls that are made on it.

use jripple_changes::{ClassId, Field, Method};
use jripple_classfile::{Access, Opcode};
use jripple_flow::ssa::{Ssa, Value};

use super::{Calls, Target};
use crate::sharing::bodies::definition_of;
use crate::sharing::library_calls::{is_jdk, stateful_class};

/// How far a value is followed back to where it was made.
pub(super) const MAX_STEPS_BACK: usize = 5;

impl Calls<'_> {
    /// Whether a value is sure to be an object of a library's own class, as most lists and iterators are.
    pub(super) fn is_foreign_object(&self, method: Method, ssa: &Ssa, value: Value, steps: usize) -> bool {
        let program = self.program();
        let Some((statement, steps)) = definition_of(ssa, value).zip(steps.checked_sub(1)) else {
            return false;
        };
        let is_foreign = |value: Value| self.is_foreign_object(method, ssa, value, steps);
        let Some(instruction) = statement.instruction() else {
            return statement.operands.iter().copied().all(is_foreign);
        };
        match (instruction.opcode, self.bodies.member(method, statement)) {
            (Opcode::AconstNull, _) => true,
            (Opcode::New, _) => {
                stateful_class(&ssa[value].value_type).is_none_or(|class| program.find(class).is_none())
            }
            (Opcode::Getfield | Opcode::Getstatic, Some(member)) => {
                program.field(&member).is_some_and(|field| self.holds_foreign_objects(field, steps))
            }
            // A method that returns any object may return one that it was given.
            (opcode, Some(member))
                if is_jdk(member.owner) && !member.descriptor.ends_with(b"Ljava/lang/Object;") =>
            {
                if opcode == Opcode::Invokestatic {
                    statement.operands.is_empty()
                } else {
                    statement.operands.iter().copied().all(is_foreign)
                }
            }
            _ => false,
        }
    }

    /// Only its own class can store into a final field, and only its own nest into a private one.
    fn holds_foreign_objects(&self, field: Field, steps: usize) -> bool {
        let program = self.program();
        let access = program[field].access;
        let outermost = |class: ClassId| program[class].name.split('$').next();
        let nest = program.class_ids().filter(|class| {
            if access.has(Access::FINAL) {
                *class == field.0
            } else {
                outermost(*class) == outermost(field.0)
            }
        });
        let mut stores = 0;
        let mut stores_only_foreign = |method: Method| {
            let Some(ssa) = self.bodies.ssa(method) else { return program.body(method).is_none() };
            ssa.statements().all(|(_, statement)| {
                let is_store = statement
                    .instruction()
                    .is_some_and(|found| matches!(found.opcode, Opcode::Putfield | Opcode::Putstatic));
                let into_it = is_store
                    && self.bodies.member(method, statement).and_then(|member| program.field(&member))
                        == Some(field);
                stores += usize::from(into_it);
                !into_it
                    || statement
                        .operands
                        .last()
                        .is_some_and(|value| self.is_foreign_object(method, ssa, *value, steps.min(1)))
            })
        };
        (access.has(Access::FINAL) || access.has(Access::PRIVATE))
            && nest.flat_map(|class| program.methods_of(class)).all(&mut stores_only_foreign)
            && stores > 0
    }

    /// Whether a value is an iterator that has just been made, as that of a loop is.
    pub(super) fn is_new_iterator(&self, method: Method, ssa: &Ssa, value: Value) -> bool {
        let Some(statement) = definition_of(ssa, value) else { return false };
        let Some((instruction, member)) = statement.instruction().zip(self.bodies.member(method, statement))
        else {
            return false;
        };
        let returns_a_field = |target: &Target| {
            let code = self.program().body(target.method).map_or(&[][..], |body| body.code.instructions());
            code.windows(2).any(|pair| {
                matches!(pair[0].opcode, Opcode::Getfield | Opcode::Getstatic)
                    && pair[1].opcode == Opcode::Areturn
            })
        };
        member.name == b"iterator" && !self.dispatch(instruction.opcode, &member).iter().any(returns_a_field)
    }
}

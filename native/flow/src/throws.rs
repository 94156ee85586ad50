//! Which instructions may fail to reach the next one.

use jripple_classfile::{Access, ClassFile, Code, Constant, Instruction, Member, MemberRef, Opcode, Operand};
use jripple_classfile::{PoolIndex, stack_effect};

use crate::Cfg;

/// Finds the instructions that can throw, block or run other code, in the methods of one class.
///
/// Linkage errors count, since no other class is looked at. Errors that the JVM may raise anywhere,
/// such as running out of memory for a string constant, do not.
pub struct Throws {
    /// By pool index, once known: the flags of the field, if this class declares it.
    own_fields: Vec<Option<Option<Access>>>,
}

/// What is known about the method being looked at.
struct Context {
    is_static: bool,
    initializer: Option<Access>,
}

impl Throws {
    /// Prepares for the methods of `class`.
    pub fn new(class: &ClassFile<'_>) -> Self {
        Throws { own_fields: vec![None; if class.fields.is_empty() { 0 } else { class.pool.count() }] }
    }

    /// For each instruction of `method`, whether it may fail to complete at once.
    pub fn of(&mut self, class: &ClassFile<'_>, method: &Member<'_>, code: &Code, cfg: &Cfg) -> Vec<bool> {
        let initializer = match class.pool.utf8(method.name) {
            Ok(b"<init>") => Some(Access::default()),
            Ok(b"<clinit>") => Some(Access::STATIC),
            _ => None,
        };
        let context = Context { is_static: method.access.has(Access::STATIC), initializer };
        let overwrites_this = |i: &Instruction| i.operand == Operand::Local(0) && i.opcode.is_store();
        let keeps_this = !context.is_static && !code.instructions().iter().any(overwrites_this);
        let mut throws = Vec::with_capacity(code.instructions().len());
        for block in cfg.blocks() {
            // One bit a stack slot, the top lowest: whether the slot is known to hold `this`.
            let mut this = 0u64;
            let mut previous = None;
            for instruction in &code.instructions()[block.start.get()..block.end.get()] {
                let mut on_this = false;
                if keeps_this && *instruction == Instruction::local(Opcode::Aload, 0) {
                    this = this << 1 | 1;
                } else if this != 0 {
                    (this, on_this) = step(this, instruction, class);
                }
                throws.push(self.can_throw(class, &context, instruction, previous, on_this));
                previous = Some(instruction);
            }
        }
        throws
    }

    #[inline]
    fn can_throw(
        &mut self,
        class: &ClassFile<'_>,
        context: &Context,
        instruction: &Instruction,
        previous: Option<&Instruction>,
        on_this: bool,
    ) -> bool {
        use Opcode::*;
        match (instruction.opcode, instruction.operand) {
            (Getfield | Putfield, Operand::Constant(field)) => {
                !(on_this && self.is_safe_field(class, context, instruction.opcode, field))
            }
            // Only static methods and constructors are sure that their class is initialised.
            (Getstatic | Putstatic, Operand::Constant(field)) => {
                let initialized = context.is_static || context.initializer.is_some();
                !(initialized && self.is_safe_field(class, context, instruction.opcode, field))
            }
            (Invokespecial, Operand::Constant(method)) if on_this && context.initializer.is_some() => {
                let empty = MemberRef { owner: b"java/lang/Object", name: b"<init>", descriptor: b"()V" };
                class.pool.member(method) != Ok(empty)
            }
            (Idiv | Irem, _) => previous.and_then(Instruction::int_value).is_none_or(|divisor| divisor == 0),
            // Where locks are balanced, as compilers make them, releasing one cannot fail.
            (Monitorexit, _) => false,
            _ => instruction.can_throw(&class.pool),
        }
    }

    fn is_safe_field(
        &mut self,
        class: &ClassFile<'_>,
        context: &Context,
        opcode: Opcode,
        field: PoolIndex,
    ) -> bool {
        let Some(known) = self.own_fields.get_mut(usize::from(field.0)) else { return false };
        let Some(access) = *known.get_or_insert_with(|| own_field(class, field)) else { return false };
        let is_static = matches!(opcode, Opcode::Getstatic | Opcode::Putstatic);
        let writes_final =
            matches!(opcode, Opcode::Putfield | Opcode::Putstatic) && access.has(Access::FINAL);
        let may_write_final = context.initializer.is_some_and(|kind| kind.has(Access::STATIC) == is_static);
        access.has(Access::STATIC) == is_static && (!writes_final || may_write_final)
    }
}

/// Moves the known places of `this` past an instruction, and tells whether the deepest slot that
/// it pops, which is a receiver's place, held `this`.
fn step(this: u64, instruction: &Instruction, class: &ClassFile<'_>) -> (u64, bool) {
    if instruction.opcode == Opcode::Dup {
        return (this << 1 | this & 1, false);
    }
    let Ok((pops, pushes)) = stack_effect(instruction, &class.pool) else { return (0, false) };
    let on_this = pops > 0 && this.unbounded_shr(u32::from(pops) - 1) & 1 == 1;
    (this.unbounded_shr(pops.into()) << pushes, on_this)
}

fn own_field(class: &ClassFile<'_>, field: PoolIndex) -> Option<Access> {
    let Ok(Constant::Member { class: owner, .. }) = class.pool.get(field) else { return None };
    let name_and_type = class.pool.name_and_type(field).ok().filter(|_| owner == class.this_class)?;
    class.fields.iter().find(|own| (own.name, own.descriptor) == name_and_type).map(|own| own.access)
}

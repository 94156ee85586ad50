//! Which instructions may fail to reach the next one.

use std::cell::{Cell, OnceCell};
use std::ops::Range;

use jripple_classfile::{
    Access, ClassFile, Code, Constant, InsnIndex, Instruction, Member, MemberRef, Opcode,
};
use jripple_classfile::{Operand, PoolIndex, stack_effect};

use crate::Cfg;

/// A receiver that was pushed more instructions before its use than this is not known to be `this`.
const RECEIVER_REACH: usize = 256;

/// Finds the instructions that can throw, block or run other code, in the methods of one class.
///
/// Linkage errors count, since no other class is looked at. Errors that the JVM may raise anywhere,
/// such as running out of memory for a string constant, do not.
pub struct Throws {
    /// By pool index, once known: the flags of the field, if this class declares it.
    own_fields: Vec<Cell<Option<Option<Access>>>>,
}

/// Answers for one method, looking no further than each question needs.
pub struct MethodThrows<'m> {
    own_fields: &'m [Cell<Option<Option<Access>>>],
    class: &'m ClassFile<'m>,
    code: &'m Code,
    cfg: &'m Cfg,
    is_static: bool,
    initializer: Option<Access>,
    keeps_this: OnceCell<bool>,
}

impl Throws {
    /// Prepares for the methods of `class`.
    pub fn new(class: &ClassFile<'_>) -> Self {
        Throws {
            own_fields: vec![Cell::new(None); if class.fields.is_empty() { 0 } else { class.pool.count() }],
        }
    }

    /// For each instruction of `method`, whether it may fail to complete at once.
    pub fn of(&self, class: &ClassFile<'_>, method: &Member<'_>, code: &Code, cfg: &Cfg) -> Vec<bool> {
        let throws = self.in_method(class, method, code, cfg);
        code.iter().map(|(index, _)| throws.at(index)).collect()
    }

    /// Like [`of`](Self::of), for a caller that asks about few instructions.
    pub fn in_method<'m>(
        &'m self,
        class: &'m ClassFile<'m>,
        method: &Member<'_>,
        code: &'m Code,
        cfg: &'m Cfg,
    ) -> MethodThrows<'m> {
        let initializer = match class.pool.utf8(method.name) {
            Ok(b"<init>") => Some(Access::default()),
            Ok(b"<clinit>") => Some(Access::STATIC),
            _ => None,
        };
        let own_fields = &self.own_fields[..];
        let is_static = method.access.has(Access::STATIC);
        MethodThrows { own_fields, class, code, cfg, is_static, initializer, keeps_this: OnceCell::new() }
    }
}

impl MethodThrows<'_> {
    /// Whether any of these instructions may fail to complete at once.
    #[inline]
    pub fn any(&self, Range { start, end }: Range<InsnIndex>) -> bool {
        let mut instructions = (start.0..).zip(&self.code.instructions()[start.get()..end.get()]);
        instructions.any(|(index, instruction)| match RISK[instruction.opcode as usize] {
            Risk::None => false,
            Risk::Depends => self.at(InsnIndex(index)),
            Risk::Always => true,
        })
    }

    /// Whether this instruction may fail to complete at once.
    pub fn at(&self, index: InsnIndex) -> bool {
        use Opcode::*;
        let instruction = &self.code[index];
        let pool = &self.class.pool;
        match (instruction.opcode, instruction.operand) {
            (opcode @ (Getfield | Putfield), Operand::Constant(field)) => {
                !(self.is_safe_field(opcode, field) && self.is_on_this(index))
            }
            // Only static methods and constructors are sure that their class is initialised.
            (opcode @ (Getstatic | Putstatic), Operand::Constant(field)) => {
                !((self.is_static || self.initializer.is_some()) && self.is_safe_field(opcode, field))
            }
            (Invokespecial, Operand::Constant(method)) if self.initializer.is_some() => {
                let empty = MemberRef { owner: b"java/lang/Object", name: b"<init>", descriptor: b"()V" };
                !(pool.member(method).is_ok_and(|member| member == empty) && self.is_on_this(index))
            }
            (Idiv | Irem, _) => {
                self.before(index).last().and_then(Instruction::int_value).is_none_or(|divisor| divisor == 0)
            }
            // Where locks are balanced, as compilers make them, releasing one cannot fail.
            (Monitorexit, _) => false,
            _ => instruction.can_throw(pool),
        }
    }

    /// The instructions of the same block before this one.
    fn before(&self, index: InsnIndex) -> &[Instruction] {
        &self.code.instructions()[self.cfg[self.cfg.block_of(index)].start.get()..index.get()]
    }

    fn is_safe_field(&self, opcode: Opcode, field: PoolIndex) -> bool {
        let Some(known) = self.own_fields.get(usize::from(field.0)) else { return false };
        let access = known.get().unwrap_or_else(|| own_field(self.class, field));
        known.set(Some(access));
        let Some(access) = access else { return false };
        let is_static = matches!(opcode, Opcode::Getstatic | Opcode::Putstatic);
        let writes_final =
            matches!(opcode, Opcode::Putfield | Opcode::Putstatic) && access.has(Access::FINAL);
        let may_write_final = self.initializer.is_some_and(|kind| kind.has(Access::STATIC) == is_static);
        access.has(Access::STATIC) == is_static && (!writes_final || may_write_final)
    }

    /// Whether the deepest slot that an instruction pops, which is a receiver's place, holds `this`.
    fn is_on_this(&self, index: InsnIndex) -> bool {
        let overwrites_this = |i: &Instruction| i.opcode.is_store() & (i.operand == Operand::Local(0));
        !self.is_static
            && self.source_of_receiver(index) == Some(Instruction::local(Opcode::Aload, 0))
            && *self.keeps_this.get_or_init(|| !self.code.instructions().iter().any(overwrites_this))
    }

    fn source_of_receiver(&self, index: InsnIndex) -> Option<Instruction> {
        let effect = |instruction| stack_effect(instruction, &self.class.pool).ok();
        // The number of slots above the receiver.
        let mut depth = if self.code[index].opcode == Opcode::Getfield {
            0
        } else {
            effect(&self.code[index])?.0.checked_sub(1)?
        };
        for instruction in self.before(index).iter().rev().take(RECEIVER_REACH) {
            let (pops, pushes) = effect(instruction)?;
            depth = match depth.checked_sub(pushes) {
                Some(below) => below.checked_add(pops)?,
                None if instruction.opcode == Opcode::Dup => 0,
                None => return Some(*instruction),
            };
        }
        None
    }
}

/// What an opcode alone tells of [`MethodThrows::at`].
#[derive(Clone, Copy)]
enum Risk {
    None,
    Depends,
    Always,
}

static RISK: [Risk; 256] = {
    use Opcode::*;
    let mut table = [Risk::None; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = match Opcode::from_byte(byte as u8) {
            Some(
                Getfield | Putfield | Getstatic | Putstatic | Invokespecial | Idiv | Irem | Monitorexit | Ldc
                | Ldc2W,
            ) => Risk::Depends,
            Some(opcode) if opcode.can_throw() => Risk::Always,
            _ => Risk::None,
        };
        byte += 1;
    }
    table
};

fn own_field(class: &ClassFile<'_>, field: PoolIndex) -> Option<Access> {
    let Ok(Constant::Member { class: owner, .. }) = class.pool.get(field) else { return None };
    if owner != class.this_class {
        return None;
    }
    let name_and_type = class.pool.name_and_type(field).ok()?;
    class.fields.iter().find(|own| (own.name, own.descriptor) == name_and_type).map(|own| own.access)
}

//! The types at any instruction, worked out from the frame before it.
//!
//! Between two frames code runs straight, so no two types ever meet and no class hierarchy is
//! needed: these are the very types that the JVM's verifier holds at the same place.

use super::body::Code;
use super::frames::Frame;
use super::stack::stack_effect;
use super::types::Type;
use crate::descriptor;
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::{Constant, ConstantPool};
use crate::pool_index::PoolIndex;
use crate::signature::PRIMITIVE_ARRAYS;

const UNDERFLOW: Error = Error::InvalidCode("the operand stack underflows");

/// Follows the types through a method. Asking in code order costs one pass in all.
pub struct TypeState<'c> {
    code: &'c Code,
    /// The instruction that `locals` and `stack` come before, once there is one.
    position: Option<InsnIndex>,
    /// One entry a slot: a long or double is followed by `Top`. Likewise `stack`.
    locals: Vec<Type>,
    stack: Vec<Type>,
    this_uninitialized: bool,
    /// The locals and then the stack of the last answer, with one entry a value as in a [`Frame`].
    packed: Vec<Type>,
}

impl<'c> TypeState<'c> {
    /// Does no work until it is asked.
    pub fn new(code: &'c Code) -> Self {
        TypeState {
            code,
            position: None,
            locals: Vec::new(),
            stack: Vec::new(),
            this_uninitialized: false,
            packed: Vec::new(),
        }
    }

    /// The types just before the instruction at `index`; `None` in a method without frames.
    pub fn before(&mut self, index: InsnIndex, pool: &ConstantPool<'_>) -> Result<Option<Frame<'_>>> {
        self.run(index, index, pool)
    }

    /// The types just after the instruction at `index`; `None` in a method without frames.
    pub fn after(&mut self, index: InsnIndex, pool: &ConstantPool<'_>) -> Result<Option<Frame<'_>>> {
        self.run(index, index.next(), pool)
    }

    /// Starts from the frame that holds at `index`, and follows the instructions before `end`.
    fn run(
        &mut self,
        index: InsnIndex,
        end: InsnIndex,
        pool: &ConstantPool<'_>,
    ) -> Result<Option<Frame<'_>>> {
        if !self.code.uses_frames() {
            return Ok(None);
        }
        if self.packed.capacity() == 0 {
            let locals = usize::from(self.code.max_locals);
            let stack = usize::from(self.code.max_stack);
            self.locals = Vec::with_capacity(locals);
            self.stack = Vec::with_capacity(stack);
            self.packed = Vec::with_capacity(locals + stack);
        }
        let (start, frame) = self.code.frame_before(index);
        // Go on from the last answer if that lies past the frame. An answer at the frame's own position
        // came from falling through, and its types may differ from the frame's.
        let resumed = self.position.take().filter(|at| start < *at && *at <= end);
        if resumed.is_none() {
            self.this_uninitialized = frame.locals.contains(&Type::UninitializedThis);
            unpack(frame.locals, &mut self.locals);
            unpack(frame.stack, &mut self.stack);
        }
        for at in (resumed.unwrap_or(start).0..end.0).map(InsnIndex) {
            if at < index && !self.code[at].opcode.falls_through() {
                return Err(Error::InvalidCode("a stack map frame is missing"));
            }
            self.execute(at, pool)?;
        }
        self.position = Some(end);
        self.frame().map(Some)
    }

    fn frame(&mut self) -> Result<Frame<'_>> {
        // A frame says that `this` is not yet constructed only by holding it in a local.
        if self.this_uninitialized && !self.locals.contains(&Type::UninitializedThis) {
            return Err(Error::InvalidCode("no frame can describe a constructor that has dropped `this`"));
        }
        let used = self.locals.iter().rposition(|each| *each != Type::Top).map_or(0, |last| last + 1);
        self.packed.clear();
        pack(&self.locals[..used], &mut self.packed);
        let local_count = self.packed.len();
        pack(&self.stack, &mut self.packed);
        let (locals, stack) = self.packed.split_at(local_count);
        Ok(Frame { locals, stack })
    }

    fn execute(&mut self, index: InsnIndex, pool: &ConstantPool<'_>) -> Result<()> {
        use Opcode::*;
        let instruction = &self.code[index];
        let (pops, pushes) = stack_effect(instruction, pool)?;
        let base = self.stack.len().checked_sub(pops.into()).ok_or(UNDERFLOW)?;
        let first = self.stack.get(base).copied().unwrap_or(Type::Top);
        match (instruction.opcode, instruction.operand) {
            (opcode, _) if opcode.is_shuffle() => return opcode.shuffle(&mut self.stack).ok_or(UNDERFLOW),
            (opcode, Operand::Local(slot)) if opcode.is_store() => self.store(slot.into(), first),
            (Invokespecial, Operand::Constant(method))
                if pool.holds(pool.name_and_type(method)?.0, b"<init>") =>
            {
                self.construct(first)?;
            }
            _ => {}
        }
        self.stack.truncate(base);
        if pushes > 0 {
            let result = self.result(index, instruction, first, pool)?;
            push(&mut self.stack, result);
        }
        Ok(())
    }

    fn store(&mut self, slot: usize, value: Type) {
        let end = slot + 1 + usize::from(value.is_wide());
        self.locals.resize(self.locals.len().max(end), Type::Top);
        if slot > 0 && self.locals[slot - 1].is_wide() {
            self.locals[slot - 1] = Type::Top;
        }
        self.locals[slot..end].fill(Type::Top);
        self.locals[slot] = value;
    }

    fn construct(&mut self, receiver: Type) -> Result<()> {
        let class = match receiver {
            Type::UninitializedThis => {
                self.this_uninitialized = false;
                Some(self.code.this_class)
            }
            Type::Uninitialized(new) => self.code.find(new).and_then(|index| self.code[index].pool_index()),
            _ => None,
        };
        let class = class.ok_or(Error::InvalidCode("a constructor is called on a finished object"))?;
        for each in self.locals.iter_mut().chain(&mut self.stack) {
            if *each == receiver {
                *each = Type::Class(class);
            }
        }
        Ok(())
    }

    /// What an instruction pushes, given the first slot that it popped.
    fn result(
        &self,
        index: InsnIndex,
        instruction: &Instruction,
        first: Type,
        pool: &ConstantPool<'_>,
    ) -> Result<Type> {
        use Opcode::*;
        Ok(match (instruction.opcode, instruction.operand) {
            (AconstNull, _) => Type::Null,
            (Aload, Operand::Local(slot)) => self.locals.get(usize::from(slot)).copied().unwrap_or(Type::Top),
            (Aaload, _) => first.element(pool)?,
            (New, _) => Type::Uninitialized(self.code.handle(index)),
            (Checkcast, Operand::Constant(class)) | (Multianewarray, Operand::Counted(class, _)) => {
                Type::Class(class)
            }
            (Anewarray, Operand::Constant(class)) => Type::ArrayOf(class),
            (Newarray, Operand::Int(kind @ 4..=11)) => Type::Named(&PRIMITIVE_ARRAYS[kind as usize - 4]),
            (Newarray | Jsr, _) => return Err(Error::InvalidCode("an instruction whose result has no type")),
            (Instanceof, _) => Type::Int,
            (_, Operand::Constant(index) | Operand::Counted(index, _)) => constant_type(index, pool)?,
            (
                Lconst0 | Lconst1 | Lload | Laload | Ladd | Lsub | Lmul | Ldiv | Lrem | Lneg | Lshl | Lshr,
                _,
            )
            | (Lushr | Land | Lor | Lxor | I2l | F2l | D2l, _) => Type::Long,
            (
                Dconst0 | Dconst1 | Dload | Daload | Dadd | Dsub | Dmul | Ddiv | Drem | Dneg | I2d | L2d
                | F2d,
                _,
            ) => Type::Double,
            (Fconst0 | Fconst1 | Fconst2 | Fload | Faload | Fadd | Fsub | Fmul | Fdiv | Frem | Fneg, _)
            | (I2f | L2f | D2f, _) => Type::Float,
            _ => Type::Int,
        })
    }
}

/// Replaces `slots` by the types of a frame, with one entry a slot.
fn unpack(types: &[Type], slots: &mut Vec<Type>) {
    slots.clear();
    for each in types {
        push(slots, *each);
    }
}

/// Appends slots to `types`, with one entry a value.
fn pack(slots: &[Type], types: &mut Vec<Type>) {
    let mut at = 0;
    while let Some(each) = slots.get(at) {
        types.push(*each);
        at += 1 + usize::from(each.is_wide());
    }
}

fn push(slots: &mut Vec<Type>, value: Type) {
    slots.push(value);
    if value.is_wide() {
        slots.push(Type::Top);
    }
}

/// The type of a constant, of a field, or of what a method returns.
fn constant_type(index: PoolIndex, pool: &ConstantPool<'_>) -> Result<Type> {
    Ok(match pool.get(index)? {
        Constant::Integer(_) => Type::Int,
        Constant::Float(_) => Type::Float,
        Constant::Long(_) => Type::Long,
        Constant::Double(_) => Type::Double,
        Constant::String(_) => Type::Named(&"java/lang/String"),
        Constant::Class(_) => Type::Named(&"java/lang/Class"),
        Constant::MethodType(_) => Type::Named(&"java/lang/invoke/MethodType"),
        Constant::MethodHandle { .. } => Type::Named(&"java/lang/invoke/MethodHandle"),
        _ => {
            let (_, utf8) = pool.name_and_type(index)?;
            let text = pool.utf8(utf8)?;
            let extent =
                if text.starts_with(b"(") { descriptor::split_method(text, drop)? } else { 0..text.len() };
            Type::of_descriptor(utf8, text, extent)?
        }
    })
}

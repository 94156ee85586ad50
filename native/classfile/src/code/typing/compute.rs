//! Gives methods their limits and stack map frames, from the types that are inferred for them.

use super::infer::{Join, infer};
use super::machine::{Classes, Machine, Name, Slot};
use crate::class::ClassFile;
use crate::code::body::Code;
use crate::code::edit::Editor;
use crate::code::frames::{FIRST_VERSION_WITH_FRAMES, Frame, Frames};
use crate::code::types::Type;
use crate::error::{Error, Result};
use crate::hierarchy::Hierarchy;
use crate::instruction::InsnIndex;
use crate::pool::ConstantPool;
use crate::pool_index::PoolIndex;

/// Computes max stack, max locals and stack map frames from scratch, for the methods of one class.
pub struct FrameComputer<'h> {
    machine: Machine<'h>,
    /// By the number of a name: its `CONSTANT_Class`, once a frame has needed it.
    constants: Vec<PoolIndex>,
}

impl<'h> FrameComputer<'h> {
    /// Asks `hierarchy` only where two classes meet in a value that is used later.
    pub fn new(class: &ClassFile<'_>, hierarchy: &'h Hierarchy) -> Self {
        FrameComputer { machine: Machine::new(class, hierarchy, Classes::Unchecked), constants: Vec::new() }
    }

    /// Makes `code` the body of the method at this position, with new limits and frames.
    ///
    /// Dead code has no types, so it is dropped. Subroutines are inlined where the class needs frames.
    pub fn set_code(&mut self, class: &mut ClassFile<'_>, method: usize, code: Code) -> Result<()> {
        let stored = self.complete(class, method, code).and_then(|code| class.set_code(method, code));
        stored.map_err(|error| error.in_method(class, method))?;
        Ok(())
    }

    fn complete(&mut self, class: &mut ClassFile<'_>, method: usize, mut code: Code) -> Result<Code> {
        let header = self.machine.header(class, &class.methods[method])?;
        let limit = |slots: usize| u16::try_from(slots).map_err(|_| Error::CodeTooLarge);
        code.frames = Frames::at_entry(class, &class.methods[method])?;
        code.max_locals = limit(code.used_locals(header.entry.locals.len(), &class.pool))?;
        if class.major_version < FIRST_VERSION_WITH_FRAMES {
            code.max_stack = code.compute_max_stack(&class.pool)?;
            return Ok(code);
        }
        if code.has_subroutines() {
            code = code.inline_subroutines()?;
        }
        let mut inferred = infer(&mut self.machine, &header, &code, &class.pool)?;
        if inferred.live.contains(&false) {
            remove_dead_code(&mut code, &inferred.live);
            inferred = infer(&mut self.machine, &header, &code, &class.pool)?;
        }
        code.max_stack = limit(inferred.max_stack)?;
        self.add_frames(&inferred.joins, &mut code, &mut class.pool)?;
        Ok(code)
    }

    fn add_frames(&mut self, joins: &[Join], code: &mut Code, pool: &mut ConstantPool<'_>) -> Result<()> {
        let mut locals = Vec::new();
        let mut stack = Vec::new();
        for join in joins {
            let Some(state) = &join.state else { continue };
            // A local of unknown class can be written as unusable, but a value on the stack cannot.
            if let Some(Slot::Unknown(name)) =
                state.stack.iter().find(|slot| matches!(slot, Slot::Unknown(_)))
            {
                self.machine.lacks(*name)?;
            }
            self.pack(&state.locals, code, pool, &mut locals)?;
            self.pack(&state.stack, code, pool, &mut stack)?;
            while locals.last() == Some(&Type::Top) {
                locals.pop();
            }
            let label = code.label_at(join.index);
            code.frames.push(label, Frame { locals: &locals, stack: &stack });
        }
        Ok(())
    }

    fn class_constant(&mut self, name: Name, pool: &mut ConstantPool<'_>) -> Result<PoolIndex> {
        let at = name.0 as usize;
        if at >= self.constants.len() {
            self.constants.resize(at + 1, PoolIndex(0));
        }
        if self.constants[at] == PoolIndex(0) {
            self.constants[at] = pool.intern_class(self.machine.text(name))?;
        }
        Ok(self.constants[at])
    }

    /// Replaces `types` by the slots as a frame lists them, with one entry a value.
    fn pack(
        &mut self,
        slots: &[Slot],
        code: &Code,
        pool: &mut ConstantPool<'_>,
        types: &mut Vec<Type>,
    ) -> Result<()> {
        types.clear();
        let mut slots = slots.iter();
        while let Some(slot) = slots.next() {
            types.push(match *slot {
                Slot::Top | Slot::Half | Slot::Unknown(_) => Type::Top,
                Slot::Int => Type::Int,
                Slot::Float => Type::Float,
                Slot::Long => Type::Long,
                Slot::Double => Type::Double,
                Slot::Null => Type::Null,
                Slot::This => Type::UninitializedThis,
                Slot::New(at, _) => Type::Uninitialized(code.handle(InsnIndex(at.into()))),
                Slot::Class(name) => Type::Class(self.class_constant(name, pool)?),
            });
            if slot.is_wide() {
                slots.next();
            }
        }
        Ok(())
    }
}

fn remove_dead_code(code: &mut Code, live: &[bool]) {
    let mut editor = Editor::new(code);
    for (index, _) in code.iter() {
        if !live[index.get()] {
            editor.copy_to(index);
            editor.remove();
        }
    }
    code.apply(editor.finish());
}

impl ClassFile<'_> {
    /// Gives every method new limits and frames, whatever its present ones are. On an error some
    /// methods may have theirs already.
    pub fn recompute_frames(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        let mut computer = FrameComputer::new(self, hierarchy);
        for method in 0..self.methods.len() {
            let code = Code::read_without_frames(self, &self.methods[method]);
            if let Some(code) = code.map_err(|error| error.in_method(self, method))? {
                computer.set_code(self, method, code)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::samples::{body, sign_class};

    #[test]
    fn each_jump_target_gets_a_frame() {
        let bytes = sign_class();
        let class = ClassFile::read(&bytes).unwrap();
        let code = body(&class);
        let frames: Vec<_> = code.frames().collect();
        let negative = (InsnIndex(4), Frame { locals: &[Type::Int], stack: &[] });
        let done = (InsnIndex(5), Frame { locals: &[Type::Int], stack: &[Type::Int] });
        assert_eq!(frames, [negative, done]);
        assert_eq!(code.max_stack, 1);
        assert_eq!(code.max_locals, 1);
    }
}

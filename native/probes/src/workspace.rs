//! The lists that rewriting a class works in, kept for the next class so that it allocates little.

use std::sync::Mutex;

use jripple_classfile::{Code, Edit, Splicer};
use jripple_flow::Cfg;

use crate::emit::Probe;
use crate::guards::Guards;
use crate::map::ClassMap;
use crate::plan::Plan;
use crate::stretches::Stretches;

/// With these limits, what idle workspaces hold does not grow with the number of threads.
const MAX_IDLE: usize = 4;
const MAX_CLASS_BYTES: usize = 64 << 10;
const MAX_FRAME_BYTES: usize = 256 << 10;

/// Nobody waits for this lock: a thread that finds it taken does without.
static IDLE: Mutex<Vec<Workspace>> = Mutex::new(Vec::new());

#[derive(Default)]
pub(crate) struct Workspace {
    pub code: Code,
    pub cfg: Cfg,
    pub stretches: Stretches,
    pub guards: Guards,
    pub plan: Plan,
    pub probes: Vec<Probe>,
    pub edit: Edit,
    pub splicer: Splicer,
    pub map: ClassMap,
}

impl Workspace {
    /// Lends one for a class file of this size. It holds whatever the last borrower left.
    pub fn lend<T>(class_bytes: usize, work: impl FnOnce(&mut Workspace) -> T) -> T {
        if class_bytes > MAX_CLASS_BYTES {
            return work(&mut Workspace::default());
        }
        let mut workspace = IDLE.try_lock().ok().and_then(|mut idle| idle.pop()).unwrap_or_default();
        let outcome = work(&mut workspace);
        let is_small = workspace.code.frame_memory() + workspace.edit.frame_memory() <= MAX_FRAME_BYTES;
        if is_small
            && let Ok(mut idle) = IDLE.try_lock()
            && idle.len() < MAX_IDLE
        {
            idle.push(workspace);
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use jripple_classfile::{Access, ClassFile, Editor, Frame, Instruction, Opcode};
    use jripple_coverage::GapKind;

    use super::*;
    use crate::{Sequential, instrument};

    /// A short method in which the probe of each jump needs a frame of 20,001 locals.
    fn wide_frames(jumps: usize) -> Vec<u8> {
        let mut class = ClassFile::new(52, "Wide", "java/lang/Object").unwrap();
        let method = class.add_method(Access::STATIC, "run", "(I)V").unwrap();
        let mut code = Code::new(&class, &class.methods[method]).unwrap();
        let mut editor = Editor::new(&code);
        let end = editor.label();
        let input = Instruction::local(Opcode::Iload, 0);
        let jumps = [input, Instruction::jump(Opcode::Ifeq, end)].repeat(jumps);
        for instruction in [input, Instruction::local(Opcode::Istore, 20_000)].into_iter().chain(jumps) {
            editor.push(instruction);
        }
        editor.bind_with_frame(end, Some(Frame { locals: &[], stack: &[] }));
        editor.push(Instruction::plain(Opcode::Return));
        code.apply(editor.finish());
        code.max_stack = 1;
        code.max_locals = 20_001;
        class.set_code(method, code).unwrap();
        class.write()
    }

    #[test]
    fn the_memory_for_very_large_frames_is_bounded_and_given_back() {
        for (jumps, gaps) in [(20, &[][..]), (2000, &[GapKind::Coarse])] {
            let rewritten = instrument(&wide_frames(jumps), &mut Sequential::default()).unwrap();
            assert_eq!(Vec::from_iter(rewritten.gaps.iter().map(|gap| gap.kind)), gaps);
            assert!(IDLE.lock().unwrap().iter().all(|idle| idle.edit.frame_memory() <= MAX_FRAME_BYTES));
        }
    }
}

//! Small methods for the unit tests.

use std::ops::Range;

use jripple_classfile::{
    Access, ClassFile, Code, Editor, Handler, InsnIndex, Instruction, Label, MemberKind, Opcode,
};
use jripple_flow::{Cfg, Throws};

use crate::guards::Guards;
use crate::hazards::Hazards;
use crate::rewrite::instrument;
use crate::stretches::Stretches;
use crate::tables::{ProbeId, Sequential};

/// A class file of this version needs no stack map frames.
const JAVA_5: u16 = 49;

/// One instruction.
#[derive(Clone, Copy)]
pub enum Step {
    Op(Opcode),
    /// Loads the method's `int` parameter.
    Load,
    /// Calls another class, which may throw.
    Call,
    /// Jumps to the instruction at this position.
    Jump(Opcode, usize),
}

/// A class with the one method `static void run(int)`.
pub struct Sample {
    pub class: ClassFile<'static>,
    pub code: Code,
    /// One before each instruction.
    labels: Vec<Label>,
}

impl Sample {
    pub fn new(steps: &[Step]) -> Sample {
        let mut class = ClassFile::new(JAVA_5, "Sample", "java/lang/Object").unwrap();
        let method = class.add_method(Access::STATIC, "run", "(I)V").unwrap();
        let callee = class.pool.push_member(MemberKind::Method, "Other", "call", "()V").unwrap();
        let mut code = Code::new(&class, &class.methods[method]).unwrap();
        let mut editor = Editor::new(&code);
        let labels: Vec<Label> = steps.iter().map(|_| editor.label()).collect();
        for (step, label) in steps.iter().zip(&labels) {
            editor.bind(*label);
            editor.push(match *step {
                Step::Op(opcode) => Instruction::plain(opcode),
                Step::Load => Instruction::local(Opcode::Iload, 0),
                Step::Call => Instruction::constant(Opcode::Invokestatic, callee),
                Step::Jump(opcode, target) => Instruction::jump(opcode, labels[target]),
            });
        }
        code.apply(editor.finish());
        code.max_stack = 2;
        Sample { class, code, labels }
    }

    /// Starts a new source line at each of these instructions.
    pub fn with_lines_at(mut self, starts: &[usize]) -> Sample {
        for (start, line) in starts.iter().zip(1..) {
            self.code.set_line(self.code.handle(InsnIndex(*start as u32)), line).unwrap();
        }
        self
    }

    pub fn handling(mut self, range: Range<usize>, handler: usize, catches: Option<&'static str>) -> Sample {
        let catches = catches.map(|name| self.class.pool.intern_class(name.as_bytes()).unwrap());
        let [start, end, target] = [range.start, range.end, handler].map(|at| self.labels[at]);
        self.code.insert_handler(0, Handler { start, end, target, catches });
        self
    }

    pub fn stretches(&self) -> (Stretches, Cfg) {
        let cfg = Cfg::without_exceptions(&self.code);
        let throws = Throws::new(&self.class);
        let mut stretches = Stretches::default();
        stretches.find(
            &self.code,
            &cfg,
            &throws.in_method(&self.class, &self.class.methods[0], &self.code, &cfg),
            false,
        );
        (stretches, cfg)
    }

    /// What each guard covers.
    pub fn guarded(&self) -> Vec<Range<InsnIndex>> {
        let (stretches, cfg) = self.stretches();
        let throws = Throws::new(&self.class);
        let throws = throws.in_method(&self.class, &self.class.methods[0], &self.code, &cfg);
        let mut guards = Guards::default();
        guards.choose(&self.code, &cfg, &stretches, &throws, &Hazards::new(&self.class, &self.code));
        (0..stretches.nodes.len()).filter_map(|stretch| guards.of(stretch)).collect()
    }

    /// What counts as entered when only this probe has fired.
    pub fn proved_by(&self, probe: u32) -> String {
        let mut class = self.class.clone();
        class.set_code(0, self.code.clone()).unwrap();
        let rewritten = instrument(&class.write(), &mut Sequential::default()).unwrap();
        let method = rewritten.map.method(0);
        let mut bits = method.empty_bits();
        method.mark(ProbeId(probe), &mut bits);
        let instructions: Vec<u32> =
            (0..self.code.end().0).filter(|at| bits.instruction(InsnIndex(*at))).collect();
        let branches: Vec<u32> = (0..method.branches.into()).filter(|at| bits.branch(*at)).collect();
        format!("instructions {instructions:?}, branches {branches:?}")
    }
}

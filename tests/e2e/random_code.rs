//! Random method bodies behave the same with probes, and their coverage is exact.

use jripple_classfile::Opcode::*;
use jripple_classfile::{Frame, Handler, Instruction, Label, Operand, Switch, Type};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use crate::debugger::agrees_with_the_debugger;
use crate::support::assemble::{self, Assembler};
use crate::support::*;

const INPUT: u16 = 0;
const FUEL: u16 = 1;
const LOCALS: [Type; 3] = [Type::Int, Type::Int, Type::Long];
const SUM: u16 = 2;
/// Past 255, so that it needs `wide`.
const SCRATCH: u16 = 300;

/// Writes one method: blocks that compute, throw and jump anywhere, until the fuel runs out.
struct Generator<'a, 'c, 'p> {
    out: &'a mut Assembler<'c, 'p>,
    random: &'a mut ChaCha8Rng,
    frames: bool,
    blocks: Vec<Label>,
    subroutine: Label,
}

impl Generator<'_, '_, '_> {
    fn bind(&mut self, label: Label, stack: &[Type]) {
        self.out.editor.bind_with_frame(label, self.frames.then_some(Frame { locals: &LOCALS, stack }));
    }

    fn anywhere(&mut self) -> Label {
        *self.blocks.choose(self.random).unwrap()
    }

    /// Pushes a number from 0 to 7 that depends on all that has happened.
    fn small(&mut self) {
        self.out.local(Lload, SUM);
        self.out.int(self.random.random_range(0..24));
        self.out.op(&[Lshr, L2i]);
        self.out.int(7);
        self.out.op(&[Iand]);
    }

    /// Pops a number into the sum.
    fn absorb(&mut self) {
        self.out.op(&[I2l]);
        self.out.local(Lload, SUM);
        self.out.int(31);
        self.out.op(&[I2l, Lmul, Ladd]);
        self.out.local(Lstore, SUM);
    }

    fn statement(&mut self) {
        if self.random.random() {
            self.out.new_line();
        }
        match self.random.random_range(0..7) {
            0 => {
                self.out.int(1000);
                self.small();
                self.out.op(&[Idiv]);
            }
            1 => {
                self.out.int(6);
                self.out.editor.push(Instruction { opcode: Newarray, operand: Operand::Int(10) });
                self.small();
                self.out.op(&[Iaload]);
            }
            2 => {
                self.small();
                self.out.local(Istore, SCRATCH);
                self.out.editor.push(Instruction { opcode: Iinc, operand: Operand::Increment(SCRATCH, 500) });
                self.out.local(Iload, SCRATCH);
            }
            3 => self.branch_inside_new(),
            4 if !self.frames => {
                self.out.jump(Jsr, self.subroutine);
                self.small();
            }
            _ => self.out.int(self.random.random()),
        }
        self.absorb();
    }

    /// A branch with an unconstructed object and a double on the stack.
    fn branch_inside_new(&mut self) {
        let class = self.out.pool.intern_class(b"java/lang/Double").unwrap();
        let new = Type::Uninitialized(self.out.editor.push(Instruction::constant(New, class)));
        self.out.op(&[Dup, Dconst1]);
        let join = self.out.editor.label();
        self.small();
        self.out.jump(Ifeq, join);
        self.out.op(&[Dup2, Dadd]);
        self.bind(join, &[new, new, Type::Double]);
        self.out.member(Invokespecial, "java/lang/Double.<init>:(D)V");
        self.out.member(Invokevirtual, "java/lang/Double.intValue:()I");
    }

    fn ending(&mut self) {
        let target = self.anywhere();
        match self.random.random_range(0..8) {
            0 => self.out.jump(Goto, target),
            1 | 2 => {
                self.small();
                let (opcode, step) = *[(Tableswitch, 1), (Lookupswitch, 2)].choose(self.random).unwrap();
                let cases =
                    (0..self.random.random_range(1..5)).map(|n| (n * step, self.anywhere())).collect();
                let switch = self.out.editor.switch(opcode, Switch { default: target, cases });
                self.out.editor.push(switch);
            }
            3..=5 => {
                self.small();
                self.small();
                self.out.jump(
                    *[IfIcmpeq, IfIcmpne, IfIcmplt, IfIcmpge, IfIcmpgt, IfIcmple]
                        .choose(self.random)
                        .unwrap(),
                    target,
                );
            }
            6 if self.random.random_ratio(1, 4) => self.out.op(&[AconstNull, Athrow]),
            _ => {}
        }
    }

    fn method(&mut self, padding: usize) {
        let (exit, handler) = (self.out.editor.label(), self.out.editor.label());
        self.out.new_line();
        self.out.int(12);
        self.out.local(Istore, FUEL);
        self.out.local(Iload, INPUT);
        self.out.op(&[I2l]);
        self.out.local(Lstore, SUM);
        for block in self.blocks.clone() {
            self.bind(block, &[]);
            self.out.editor.push(Instruction { opcode: Iinc, operand: Operand::Increment(FUEL, -1) });
            self.out.local(Iload, FUEL);
            self.out.jump(Ifle, exit);
            (0..self.random.random_range(0..4)).for_each(|_| self.statement());
            self.out.op(&vec![Nop; padding / self.blocks.len()]);
            self.ending();
        }
        self.bind(exit, &[]);
        self.out.new_line();
        self.out.local(Lload, SUM);
        self.out.op(&[Lreturn]);

        let caught = self.out.pool.intern_class(b"java/lang/RuntimeException").unwrap();
        self.bind(handler, &[Type::Named(&"java/lang/Throwable")]);
        self.out.new_line();
        self.out.op(&[Pop]);
        let resume = self.anywhere();
        self.out.jump(Goto, resume);
        let start = self.anywhere();
        self.out.handlers.push(Handler {
            start,
            end: exit,
            target: handler,
            catches: self.random.random::<bool>().then_some(caught),
        });
        if !self.frames {
            self.out.editor.bind(self.subroutine);
            self.out.new_line();
            self.out.local(Astore, SCRATCH + 1);
            self.small();
            self.absorb();
            self.out.local(Ret, SCRATCH + 1);
        }
    }
}

/// Adds `fixture.NAME`, whose `main` prints what each random method makes of a few inputs.
fn generate(sandbox: &Sandbox, name: &str, seed: u64, version: u16, methods: usize, padding: usize) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut class = assemble::class(version, &format!("fixture/{name}"));
    for n in 0..methods {
        let padding = padding.saturating_sub(random.random_range(0..600));
        assemble::method(&mut class, &format!("m{n}"), "(I)J", SCRATCH + 2, |out| {
            let blocks = (0..random.random_range(1..9)).map(|_| out.editor.label()).collect();
            let subroutine = out.editor.label();
            Generator { out, random: &mut random, frames: version > 49, blocks, subroutine }.method(padding);
        });
    }
    assemble::method(&mut class, "main", "([Ljava/lang/String;)V", 1, |out| {
        for n in (0..methods).flat_map(|n| [n; 3]) {
            let [start, end, target, next] = [(); 4].map(|()| out.editor.label());
            let frame = |stack| (version > 49).then_some(Frame { locals: &[], stack });
            out.new_line();
            out.member(Getstatic, "java/lang/System.out:Ljava/io/PrintStream;");
            out.int(random.random());
            out.member(Invokestatic, &format!("fixture/{name}.m{n}:(I)J"));
            out.member(Invokevirtual, "java/io/PrintStream.println:(J)V");
            out.editor.bind(end);
            out.jump(Goto, next);
            out.editor.bind_with_frame(target, frame(&[Type::Named(&"java/lang/RuntimeException")]));
            out.member(Invokevirtual, "java/lang/Throwable.printStackTrace:()V");
            out.editor.bind_with_frame(next, frame(&[]));
            let catches = out.pool.intern_class(b"java/lang/RuntimeException").ok();
            out.handlers.push(Handler { start, end, target, catches });
        }
        out.op(&[Return]);
    });
    sandbox.write(&format!("classes/fixture/{name}.class"), class.write());
}

#[test]
fn random_methods_behave_the_same() {
    let sandbox = Sandbox::new();
    // With that padding many jumps fit in 16 bits before the probes come, and not after.
    for (seed, version, methods, padding) in
        [(1, 49, 400, 0), (2, 52, 400, 0), (3, 49, 60, 32_700), (4, 52, 60, 32_700), (5, 52, 30, 60_000)]
    {
        generate(&sandbox, "Random", seed, version, methods, padding);
        for jdk in JDKS {
            let outcome = sandbox.run_unchanged(jdk, &[], &[sandbox.path("classes")], "Random").ok();
            assert!(
                outcome.out.lines().count() > methods && outcome.err.contains("Exception"),
                "seed {seed}"
            );
            assert_eq!(sandbox.coverage("jripple.cov").classes["fixture/Random"].len(), methods + 1);
        }
    }
}

#[test]
fn random_methods_are_measured_exactly() {
    for (seed, version) in [(6, 49), (7, 52)] {
        let sandbox = Sandbox::new();
        generate(&sandbox, "Random", seed, version, 20, 0);
        agrees_with_the_debugger(JDK17, &sandbox.path("classes"), "Random");
    }
}

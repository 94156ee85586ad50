//! Walks the old and the new version of a method in step, along the edges that one test took.

use jripple_classfile::{Access, ClassFile, Code, Fingerprinter, InsnIndex, Opcode, Operand, PoolIndex};
use jripple_coverage::MethodBits;
use jripple_flow::{Cfg, EdgeKind, Throws};

use crate::Program;
use crate::program::Method;

/// One version of the method.
struct Version<'p> {
    code: &'p Code,
    cfg: Cfg,
    /// Each instruction's operand, with constants resolved and without where it jumps to.
    operands: Vec<(Operand, u64)>,
    /// What each handler catches.
    caught: Vec<Option<u64>>,
    throws: Vec<bool>,
}

impl<'p> Version<'p> {
    fn of(program: &'p Program<'_>, method: Method) -> Option<Version<'p>> {
        let (class, code): (&ClassFile<'_>, _) = (&program[method.0].file, &program.body(method)?.code);
        let mut constants = Fingerprinter::new(class).ok()?;
        let mut resolve = |index| constants.constant_hash(index, &class.pool).ok();
        let operand = |instruction: &jripple_classfile::Instruction| {
            Some(match instruction.operand {
                Operand::Constant(index) => (Operand::None, resolve(index)?),
                Operand::Counted(index, count) => (Operand::Counted(PoolIndex(0), count), resolve(index)?),
                Operand::Target(_) | Operand::Switch(_) => (Operand::None, 0),
                other => (other, 0),
            })
        };
        let operands = code.instructions().iter().map(operand).collect::<Option<_>>()?;
        let caught = code.handlers().iter().map(|handler| handler.catches.and_then(&mut resolve)).collect();
        let cfg = Cfg::without_exceptions(code);
        let throws = Throws::new(class).of(class, &program[method], code, &cfg);
        (!code.has_subroutines()).then_some(Version { code, cfg, operands, caught, throws })
    }

    /// Passes over instructions that only lead on, and tells `passed` of each.
    fn settle(&self, mut at: InsnIndex, mut passed: impl FnMut(InsnIndex)) -> InsnIndex {
        for _ in 0..self.code.end().0 {
            let next = match self.code.instructions().get(at.get()).map(|found| (found.opcode, found.operand))
            {
                Some((Opcode::Goto, Operand::Target(label))) => self.code.position(label),
                Some((Opcode::Nop, _)) => at.next(),
                _ => break,
            };
            passed(std::mem::replace(&mut at, next));
        }
        at
    }

    /// The number and the target of the branch edge that leaves `at` for a switch's value or, with
    /// none, for its default. A conditional jump is not taken for none, and taken for any.
    fn branch(&self, at: InsnIndex, value: Option<i32>) -> Option<(u32, InsnIndex)> {
        let edges = self.cfg.edges_out(self.cfg.block_of(at));
        let edge = match self.code[at].operand {
            Operand::Switch(id) => {
                let switch = self.code.switch(id);
                let case =
                    value.and_then(|value| switch.cases.binary_search_by_key(&value, |case| case.0).ok());
                let target = self.code.position(case.map_or(switch.default, |case| switch.cases[case].1));
                edges.iter().find(|edge| self.cfg[edge.to].start == target)
            }
            _ => edges.iter().find(|edge| (edge.kind == EdgeKind::True) == value.is_some()),
        }?;
        Some((edge.branch?.0, self.cfg[edge.to].start))
    }

    fn cases(&self, at: InsnIndex) -> Vec<i32> {
        match self.code[at].operand {
            Operand::Switch(id) => self.code.switch(id).cases.iter().map(|(value, _)| *value).collect(),
            _ => vec![1],
        }
    }

    fn handlers(&self, at: InsnIndex) -> Vec<(Option<u64>, InsnIndex)> {
        let covering = self
            .code
            .handlers()
            .iter()
            .zip(&self.caught)
            .filter(|(handler, _)| handler.covers(self.code, at));
        covering.map(|(handler, caught)| (*caught, self.code.position(handler.target))).collect()
    }
}

/// Where the two versions part: the instruction of the new one that comes in place of what ran.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parting(pub Option<InsnIndex>);

/// The two versions of a method whose code differs.
pub struct Walk<'p>(Option<(Version<'p>, Version<'p>)>);

impl<'p> Walk<'p> {
    /// Pairs the method `old` of one program with `new` of the other.
    pub fn new(before: &'p Program<'_>, old: Method, after: &'p Program<'_>, new: Method) -> Walk<'p> {
        let same_lock =
            before[old].access.has(Access::SYNCHRONIZED) == after[new].access.has(Access::SYNCHRONIZED);
        Walk(Version::of(before, old).zip(Version::of(after, new)).filter(|_| same_lock))
    }

    /// What a test that entered `ran` in the old version enters in the new one, if it meets the same
    /// instructions there.
    pub fn follow(&self, ran: &MethodBits) -> Result<MethodBits, Parting> {
        let (old, new) = self.0.as_ref().ok_or(Parting(None))?;
        let mut runs = MethodBits::new(new.code.end().0, new.cfg.branch_count());
        let mut unexplained = ran.clone();
        let mut explained = MethodBits::new(old.code.end().0, old.cfg.branch_count());
        let mut partners: Vec<Option<InsnIndex>> = vec![None; old.code.instructions().len()];
        let mut branch_partners = vec![None; old.cfg.branch_count() as usize];
        let mut pending = vec![(InsnIndex(0), InsnIndex(0))];
        while let Some((from, to)) = pending.pop() {
            // An instruction that was not entered follows one that threw.
            if !ran.instruction(from) {
                continue;
            }
            let from = old.settle(from, |at| explained.set_instructions(at..at.next()));
            let to = new.settle(to, |at| runs.set_instructions(at..at.next()));
            let parting = Parting(Some(to).filter(|to| *to < new.code.end()));
            if !ran.instruction(from) || partners.get(from.get()) == Some(&Some(to)) {
                continue;
            }
            if from >= old.code.end() || to >= new.code.end() {
                return Err(parting);
            }
            // Where one instruction has become two, the record cannot tell what each of them did.
            let (was, is) = (old.code[from].opcode, new.code[to].opcode);
            let same = was == is || (was.is_switch() && is.is_switch());
            if !same
                || old.operands[from.get()] != new.operands[to.get()]
                || partners[from.get()].replace(to).is_some()
            {
                return Err(parting);
            }
            explained.set_instructions(from..from.next());
            runs.set_instructions(to..to.next());
            if old.throws[from.get()] || new.throws[to.get()] || was == Opcode::Monitorexit {
                let (caught, catches) = (old.handlers(from), new.handlers(to));
                if !caught.iter().map(|handler| handler.0).eq(catches.iter().map(|handler| handler.0)) {
                    return Err(parting);
                }
                pending.extend(caught.iter().zip(&catches).map(|(old, new)| (old.1, new.1)));
            }
            if was.is_conditional() || was.is_switch() {
                for value in old.cases(from).into_iter().chain(new.cases(to)).map(Some).chain([None]) {
                    let ((taken, from), (takes, to)) =
                        old.branch(from, value).zip(new.branch(to, value)).ok_or(parting)?;
                    if ran.branch(taken) {
                        if *branch_partners[taken as usize].get_or_insert(takes) != takes {
                            return Err(parting);
                        }
                        explained.set_branch(taken);
                        runs.set_branch(takes);
                        pending.push((from, to));
                    }
                }
            } else if was.falls_through() {
                pending.push((from.next(), to.next()));
            }
        }
        // What does not follow from the method's start ran in a call that began before the test.
        unexplained.difference(&explained);
        if unexplained.is_empty() { Ok(runs) } else { Err(Parting(None)) }
    }
}

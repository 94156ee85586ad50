//! Walks the old and the new version of a method in step, along the edges that one test took.

use jripple_classfile::{Access, Code, Fingerprinter, InsnIndex, Instruction, Opcode, Operand, PoolIndex};
use jripple_coverage::MethodBits;
use jripple_flow::{Cfg, EdgeKind, Throws};

use crate::program::{Method, Program};

/// An operand in a form that can be compared between classes: without pool indexes and jump targets.
#[derive(PartialEq)]
struct PortableOperand {
    rest: Operand,
    /// The hash of the constant that it names, or 0.
    constant: u64,
}

/// One way out of a conditional jump or a switch.
struct Branch {
    /// Its number in coverage data.
    number: u32,
    target: InsnIndex,
}

/// A handler that is in force at some instruction.
struct Catch {
    /// The hash of the class that it catches, or `None` if it catches everything.
    class: Option<u64>,
    target: InsnIndex,
}

/// One version of the method.
struct Version<'p> {
    code: &'p Code,
    cfg: Cfg,
    /// Each instruction's operand.
    operands: Vec<PortableOperand>,
    /// The hash of the class that each handler catches.
    caught: Vec<Option<u64>>,
    /// Whether each instruction can throw.
    throws: Vec<bool>,
}

impl<'p> Version<'p> {
    /// `None` if the code cannot be read, or has subroutines.
    fn of(program: &'p Program<'_>, method: Method) -> Option<Version<'p>> {
        let class = &program[method.0].file;
        let code = &program.body(method)?.code;
        let mut constants = Fingerprinter::new(class).ok()?;
        let mut resolve = |index| constants.constant_hash(index, &class.pool).ok();
        let operand = |instruction: &Instruction| {
            let (rest, constant) = match instruction.operand {
                Operand::Constant(index) => (Operand::None, resolve(index)?),
                Operand::Counted(index, count) => (Operand::Counted(PoolIndex(0), count), resolve(index)?),
                Operand::Target(_) | Operand::Switch(_) => (Operand::None, 0),
                other => (other, 0),
            };
            Some(PortableOperand { rest, constant })
        };
        let operands = code.instructions().iter().map(operand).collect::<Option<_>>()?;
        let caught = code.handlers().iter().map(|handler| handler.catches.and_then(&mut resolve)).collect();
        let cfg = Cfg::without_exceptions(code);
        let throws = Throws::new(class).of(class, &program[method], code, &cfg);
        (!code.has_subroutines()).then_some(Version { code, cfg, operands, caught, throws })
    }

    /// Skips `goto` and `nop`, and tells `passed` of each. The bound ends a loop that consists of these alone.
    fn settle(&self, mut at: InsnIndex, mut passed: impl FnMut(InsnIndex)) -> InsnIndex {
        for _ in 0..self.code.end().0 {
            let Some(instruction) = self.code.instructions().get(at.get()) else { break };
            let next = match (instruction.opcode, instruction.operand) {
                (Opcode::Goto, Operand::Target(label)) => self.code.position(label),
                (Opcode::Nop, _) => at.next(),
                _ => break,
            };
            passed(at);
            at = next;
        }
        at
    }

    /// The branch that leaves `at` for one of its [cases](Self::cases) or, with `None`, for its default.
    /// A conditional jump is taken for any value, and falls through for `None`.
    fn branch(&self, at: InsnIndex, value: Option<i32>) -> Option<Branch> {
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
        Some(Branch { number: edge.branch?.0, target: self.cfg[edge.to].start })
    }

    /// The values of a switch. A conditional jump counts as a switch with one case.
    fn cases(&self, at: InsnIndex) -> Vec<i32> {
        match self.code[at].operand {
            Operand::Switch(id) => self.code.switch(id).cases.iter().map(|(value, _)| *value).collect(),
            _ => vec![1],
        }
    }

    /// The handlers that are in force at an instruction, in the order in which the JVM tries them.
    fn handlers(&self, at: InsnIndex) -> Vec<Catch> {
        let all = self.code.handlers().iter().zip(&self.caught);
        all.filter(|(handler, _)| handler.covers(self.code, at))
            .map(|(handler, class)| Catch { class: *class, target: self.code.position(handler.target) })
            .collect()
    }

    fn nothing_entered(&self) -> MethodBits {
        MethodBits::new(self.code.end().0, self.cfg.branch_count())
    }
}

/// Where the two versions part: the instruction of the new one that comes in place of what ran.
/// It holds `None` if no single instruction can be named.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parting(pub Option<InsnIndex>);

/// The two versions of a method whose code differs.
pub struct Walk<'p> {
    /// `None` if the versions cannot be compared, so that every run meets the change.
    versions: Option<Versions<'p>>,
}

struct Versions<'p> {
    old: Version<'p>,
    new: Version<'p>,
}

impl<'p> Walk<'p> {
    /// Pairs the method `old` of one program with `new` of the other.
    pub fn new(before: &'p Program<'_>, old: Method, after: &'p Program<'_>, new: Method) -> Walk<'p> {
        let same_lock =
            before[old].access.has(Access::SYNCHRONIZED) == after[new].access.has(Access::SYNCHRONIZED);
        let versions = match (Version::of(before, old), Version::of(after, new)) {
            (Some(old), Some(new)) if same_lock => Some(Versions { old, new }),
            _ => None,
        };
        Walk { versions }
    }

    /// What a test that entered `ran` in the old version enters in the new one, if it meets the same
    /// instructions there.
    pub fn follow(&self, ran: &MethodBits) -> Result<MethodBits, Parting> {
        let Versions { old, new } = self.versions.as_ref().ok_or(Parting(None))?;
        let mut replay = Replay {
            old,
            new,
            ran,
            explained: old.nothing_entered(),
            runs: new.nothing_entered(),
            partners: vec![None; old.code.instructions().len()],
            branch_partners: vec![None; old.cfg.branch_count() as usize],
            pending: vec![Pair { old: InsnIndex(0), new: InsnIndex(0) }],
        };
        while let Some(pair) = replay.pending.pop() {
            replay.step(pair)?;
        }
        // What does not follow from the method's start ran in a call that began before the test.
        let mut unexplained = ran.clone();
        unexplained.difference(&replay.explained);
        if unexplained.is_empty() { Ok(replay.runs) } else { Err(Parting(None)) }
    }
}

/// An instruction of the old version, and the one that control reaches in its place in the new version.
#[derive(Clone, Copy)]
struct Pair {
    old: InsnIndex,
    new: InsnIndex,
}

/// One test's run of the old version, as far as it has been repeated on the new one.
struct Replay<'r> {
    old: &'r Version<'r>,
    new: &'r Version<'r>,
    /// What the test entered in the old version.
    ran: &'r MethodBits,
    /// What has been reached so far in the old version.
    explained: MethodBits,
    /// What has been reached so far in the new version.
    runs: MethodBits,
    /// For each old instruction that has been reached, the new one that it is paired with.
    partners: Vec<Option<InsnIndex>>,
    /// The same for branches.
    branch_partners: Vec<Option<u32>>,
    pending: Vec<Pair>,
}

impl Replay<'_> {
    /// Checks that two instructions do the same, and queues those that come after them.
    fn step(&mut self, pair: Pair) -> Result<(), Parting> {
        // The test did not get here: the instruction before threw, or this handler caught nothing.
        if !self.ran.instruction(pair.old) {
            return Ok(());
        }
        let old = self.old.settle(pair.old, |at| self.explained.set_instructions(at..at.next()));
        let new = self.new.settle(pair.new, |at| self.runs.set_instructions(at..at.next()));
        if !self.ran.instruction(old) || self.partners.get(old.get()) == Some(&Some(new)) {
            return Ok(());
        }
        if new >= self.new.code.end() {
            return Err(Parting(None));
        }
        let pair = Pair { old, new };
        if old >= self.old.code.end() || !self.is_same_instruction(pair) {
            return Err(Parting(Some(new)));
        }
        // Where one instruction has become two, the record cannot tell what each of them did.
        if self.partners[old.get()].is_some() {
            return Err(Parting(Some(new)));
        }
        self.partners[old.get()] = Some(new);
        self.explained.set_instructions(old..old.next());
        self.runs.set_instructions(new..new.next());

        let opcode = self.old.code[old].opcode;
        if self.old.throws[old.get()] || self.new.throws[new.get()] || opcode == Opcode::Monitorexit {
            self.queue_handlers(pair)?;
        }
        if opcode.is_conditional() || opcode.is_switch() {
            self.queue_branches(pair)?;
        } else if opcode.falls_through() {
            self.pending.push(Pair { old: old.next(), new: new.next() });
        }
        Ok(())
    }

    fn is_same_instruction(&self, pair: Pair) -> bool {
        let was = self.old.code[pair.old].opcode;
        let is = self.new.code[pair.new].opcode;
        let same_opcode = was == is || (was.is_switch() && is.is_switch());
        same_opcode && self.old.operands[pair.old.get()] == self.new.operands[pair.new.get()]
    }

    /// Both versions must catch the same classes here, in the same order.
    fn queue_handlers(&mut self, pair: Pair) -> Result<(), Parting> {
        let old = self.old.handlers(pair.old);
        let new = self.new.handlers(pair.new);
        if !old.iter().map(|catch| catch.class).eq(new.iter().map(|catch| catch.class)) {
            return Err(Parting(Some(pair.new)));
        }
        self.pending.extend(old.iter().zip(&new).map(|(old, new)| Pair { old: old.target, new: new.target }));
        Ok(())
    }

    /// All values that lead along a branch which the test took must lead along one branch of the new version.
    fn queue_branches(&mut self, pair: Pair) -> Result<(), Parting> {
        let parting = Parting(Some(pair.new));
        let cases = self.old.cases(pair.old).into_iter().chain(self.new.cases(pair.new));
        for value in cases.map(Some).chain([None]) {
            let old = self.old.branch(pair.old, value).ok_or(parting)?;
            let new = self.new.branch(pair.new, value).ok_or(parting)?;
            if !self.ran.branch(old.number) {
                continue;
            }
            let partner = *self.branch_partners[old.number as usize].get_or_insert(new.number);
            if partner != new.number {
                return Err(parting);
            }
            self.explained.set_branch(old.number);
            self.runs.set_branch(new.number);
            self.pending.push(Pair { old: old.target, new: new.target });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use jripple_classfile::ClassFile;

    use super::*;
    use crate::fixtures::{build_of, cart};
    use crate::program::ClassId;

    const PRICE: Method = Method(ClassId(0), 0);
    /// The instructions of the two ways through a cart with empty arms.
    const FIRST_ARM: &[u32] = &[0, 1, 2, 3];
    const SECOND_ARM: &[u32] = &[0, 1, 4, 5];

    /// Follows a run of a cart with empty arms, and returns the instructions that it enters in `after`.
    fn follow(entered: &[u32], after: ClassFile<'_>) -> Result<Vec<u32>, Parting> {
        let before = build_of(&[cart(Access::PUBLIC, &[], &[])]);
        let before = Program::new(&before);
        let after = build_of(&[after]);
        let after = Program::new(&after);

        let old = Version::of(&before, PRICE).unwrap();
        let mut ran = old.nothing_entered();
        for &at in entered {
            ran.set_instructions(InsnIndex(at)..InsnIndex(at + 1));
        }
        for value in [None, Some(1)] {
            let branch = old.branch(InsnIndex(1), value).unwrap();
            if entered.contains(&1) && ran.instruction(branch.target) {
                ran.set_branch(branch.number);
            }
        }
        let runs = Walk::new(&before, PRICE, &after, PRICE).follow(&ran)?;
        let (length, _) = runs.size();
        Ok((0..length).filter(|at| runs.instruction(InsnIndex(*at))).collect())
    }

    fn with_first_arm(opcode: Opcode) -> ClassFile<'static> {
        cart(Access::PUBLIC, &[opcode], &[])
    }

    #[test]
    fn a_run_parts_at_the_first_instruction_that_differs() {
        assert_eq!(follow(FIRST_ARM, with_first_arm(Opcode::Ineg)), Err(Parting(Some(InsnIndex(3)))));
    }

    #[test]
    fn a_run_that_avoids_the_change_moves_to_the_new_positions() {
        assert_eq!(follow(SECOND_ARM, with_first_arm(Opcode::Ineg)), Ok(vec![0, 1, 5, 6]));
    }

    #[test]
    fn a_run_that_ended_before_the_change_does_not_meet_it() {
        assert_eq!(follow(&[0, 1, 2], with_first_arm(Opcode::Ineg)), Ok(vec![0, 1, 2]));
    }

    #[test]
    fn an_instruction_that_only_leads_on_is_no_change() {
        assert_eq!(follow(FIRST_ARM, with_first_arm(Opcode::Nop)), Ok(vec![0, 1, 2, 3, 4]));
    }

    #[test]
    fn every_run_meets_a_new_lock() {
        assert_eq!(follow(SECOND_ARM, cart(Access::SYNCHRONIZED, &[], &[])), Err(Parting(None)));
    }

    #[test]
    fn a_call_that_began_before_the_test_cannot_be_followed() {
        assert_eq!(follow(&[4, 5], with_first_arm(Opcode::Ineg)), Err(Parting(None)));
    }
}

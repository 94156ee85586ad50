//! The numbering of branch edges, which data files depend on.

use jripple_classfile::{Code, InsnIndex, Operand};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// One way out of a conditional jump or a switch. A method's branch edges are numbered from zero,
/// in code order, and within one instruction in the order of [`for_each_branch_target`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BranchId(pub u32);

/// Calls `visit` with where each branch edge of the instruction at `index` leads.
///
/// A conditional jump has two: first falling through, then jumping, even where both lead to the
/// same place. A switch has one for each distinct target: the default, then in table order.
#[inline]
pub fn for_each_branch_target(code: &Code, index: InsnIndex, mut visit: impl FnMut(InsnIndex)) {
    let instruction = &code[index];
    match instruction.operand {
        Operand::Target(label) if instruction.opcode.is_conditional() => {
            visit(index.next());
            visit(code.position(label));
        }
        Operand::Switch(id) => {
            let mut seen =
                FxHashSet::with_capacity_and_hasher(code.switch(id).cases.len() + 1, FxBuildHasher);
            for label in code.switch(id).targets() {
                let target = code.position(label);
                if seen.insert(target) {
                    visit(target);
                }
            }
        }
        _ => {}
    }
}

/// For each instruction, and then for the end of the code, the number of the first branch edge from there on.
pub fn first_branches(code: &Code) -> Vec<u32> {
    let mut firsts = Vec::with_capacity(code.end().get() + 1);
    let mut count = 0;
    for (index, _) in code.iter() {
        firsts.push(count);
        for_each_branch_target(code, index, |_| count += 1);
    }
    firsts.push(count);
    firsts
}

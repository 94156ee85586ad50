//! Instructions, and the ways to point at one.

use crate::opcode::Opcode;
use crate::pool_index::PoolIndex;

/// A byte position in a method's bytecode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Offset(pub u16);

/// A position in the instruction list as it is now. An edit shifts these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InsnIndex(pub u32);

impl InsnIndex {
    /// The position as a slice index.
    #[inline]
    pub fn get(self) -> usize {
        self.0 as usize
    }

    /// The position after this one.
    #[inline]
    pub fn next(self) -> InsnIndex {
        InsnIndex(self.0 + 1)
    }
}

/// A place between two instructions. Jumps, ranges, lines and frames refer to labels, and so
/// follow every edit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(C, packed(2))] // Keeps an instruction to eight bytes.
pub struct Label(pub(crate) u32);

/// The identity of one instruction, whatever is inserted around it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Handle(pub(crate) u32);

/// Names a [`Switch`] within its method.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(C, packed(2))]
pub struct SwitchId(pub(crate) u32);

/// The jump table of a switch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Switch {
    /// Where values without a case go.
    pub default: Label,
    /// Values and their targets, ascending. A `tableswitch` needs consecutive values.
    pub cases: Vec<(i32, Label)>,
}

impl Switch {
    /// `tableswitch` if the values allow it, and else `lookupswitch`.
    pub fn best_opcode(&self) -> Opcode {
        let consecutive = self.cases.windows(2).all(|pair| pair[0].0.checked_add(1) == Some(pair[1].0));
        if consecutive && !self.cases.is_empty() { Opcode::Tableswitch } else { Opcode::Lookupswitch }
    }

    /// The default target, then each case's.
    pub fn targets(&self) -> impl Iterator<Item = Label> + '_ {
        std::iter::once(self.default).chain(self.cases.iter().map(|(_, target)| *target))
    }
}

/// What follows an opcode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operand {
    /// Nothing.
    None,
    /// The value of `bipush` or `sipush`, or the element type of `newarray`.
    Int(i16),
    /// A local variable's slot.
    Local(u16),
    /// The slot and the step of `iinc`.
    Increment(u16, i16),
    /// A constant, class, field or method.
    Constant(PoolIndex),
    /// The method and argument slots of `invokeinterface`; the class and dimensions of `multianewarray`.
    Counted(PoolIndex, u8),
    /// Where a jump goes.
    Target(Label),
    /// A jump table.
    Switch(SwitchId),
}

/// One instruction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Instruction {
    /// What it does.
    pub opcode: Opcode,
    /// What it does it with.
    pub operand: Operand,
}

impl Instruction {
    /// An instruction without operand.
    #[inline]
    pub fn plain(opcode: Opcode) -> Self {
        Instruction { opcode, operand: Operand::None }
    }

    /// An instruction on a constant, class, field or method.
    #[inline]
    pub fn constant(opcode: Opcode, index: PoolIndex) -> Self {
        Instruction { opcode, operand: Operand::Constant(index) }
    }

    /// A load, a store or `ret`.
    #[inline]
    pub fn local(opcode: Opcode, slot: u16) -> Self {
        Instruction { opcode, operand: Operand::Local(slot) }
    }

    /// A jump.
    #[inline]
    pub fn jump(opcode: Opcode, target: Label) -> Self {
        Instruction { opcode, operand: Operand::Target(target) }
    }

    /// The shortest instruction that pushes `value`.
    #[inline]
    pub fn int(value: i16) -> Self {
        use Opcode::*;
        match value {
            -1..=5 => Self::plain(
                [IconstM1, Iconst0, Iconst1, Iconst2, Iconst3, Iconst4, Iconst5][(value + 1) as usize],
            ),
            -128..=127 => Instruction { opcode: Bipush, operand: Operand::Int(value) },
            _ => Instruction { opcode: Sipush, operand: Operand::Int(value) },
        }
    }

    /// The value that `iconst`, `bipush` or `sipush` pushes.
    pub fn int_value(&self) -> Option<i16> {
        match (self.opcode, self.operand) {
            (Opcode::Bipush | Opcode::Sipush, Operand::Int(value)) => Some(value),
            (opcode, _) if (Opcode::IconstM1..=Opcode::Iconst5).contains(&opcode) => {
                Some(opcode as i16 - Opcode::Iconst0 as i16)
            }
            _ => None,
        }
    }

    /// Whether the operand is of the kind that the opcode takes.
    pub fn is_well_formed(&self) -> bool {
        use Opcode::*;
        match (self.opcode, self.operand) {
            (Bipush, Operand::Int(-128..=127))
            | (Sipush | Newarray, Operand::Int(_))
            | (Iinc, Operand::Increment(..)) => true,
            (Invokeinterface | Multianewarray, operand) => matches!(operand, Operand::Counted(..)),
            (opcode, operand) if opcode.local_sort().is_some() || opcode == Ret => {
                matches!(operand, Operand::Local(_))
            }
            (opcode, operand) if opcode.is_conditional() || matches!(opcode, Goto | Jsr) => {
                matches!(operand, Operand::Target(_))
            }
            (opcode, operand) if opcode.is_switch() => matches!(operand, Operand::Switch(_)),
            (opcode, operand)
                if (Getstatic..=New).contains(&opcode)
                    || matches!(opcode, Ldc | Ldc2W | Anewarray | Checkcast | Instanceof) =>
            {
                matches!(operand, Operand::Constant(_))
            }
            (opcode, operand) => {
                operand == Operand::None && !matches!(opcode, Bipush | Sipush | Newarray | Iinc)
            }
        }
    }

    /// Whether control may go on elsewhere than at the next instruction, exceptions aside.
    #[inline]
    pub fn transfers_control(&self) -> bool {
        matches!(self.operand, Operand::Target(_)) || !self.opcode.falls_through()
    }

    /// The constant pool entry that the instruction names.
    #[inline]
    pub fn pool_index(&self) -> Option<PoolIndex> {
        match self.operand {
            Operand::Constant(index) | Operand::Counted(index, _) => Some(index),
            _ => None,
        }
    }
}

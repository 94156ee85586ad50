//! The values, statements and blocks that make up the SSA form.

use jripple_classfile::{InsnIndex, Instruction, Offset, Opcode, PoolIndex};

use super::value_type::ValueType;
use crate::graph::{BlockId, Graph};

/// Something that is computed once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

impl Value {
    /// The value as a slice index.
    pub fn get(self) -> usize {
        self.0 as usize
    }
}

/// A statement or a phi: a block, and a position in its list of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Place {
    /// One of [`Block::phis`].
    Phi(BlockId, usize),
    /// One of [`Block::statements`].
    Statement(BlockId, usize),
}

/// Where a value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Definition {
    /// The parameter at this position. `this` is the first.
    Parameter(usize),
    /// The exception that arrives in this block.
    Caught(BlockId),
    /// A phi or a statement.
    At(Place),
}

/// What is known about a value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ValueInfo {
    /// Its type.
    pub value_type: ValueType,
    /// Where it comes from.
    pub definition: Definition,
    /// The local variable that holds it, as the source names it.
    pub name: Option<String>,
}

/// What a statement does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Operation {
    /// An instruction that neither jumps nor only moves values. Its constants are in the class's pool.
    Plain(Instruction),
    /// Gives its operand another name, as `a = b` does.
    Copy,
    /// Adds a constant to an `int`.
    Increment(i16),
    /// A conditional jump. The block's successors are: not taken, then taken.
    Branch(Opcode),
    /// A switch on these values, ascending. The block's successors are: the default, then each value's.
    Switch(Vec<i32>),
}

/// The instruction that a statement was lifted from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Origin {
    /// Its position in the code that was lifted.
    pub index: InsnIndex,
    /// Its offset in the class file, unless an edit added it.
    pub offset: Option<Offset>,
    /// Its source line.
    pub line: Option<u16>,
}

/// One step of a method.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Statement {
    /// What it does.
    pub operation: Operation,
    /// What it takes, in the order of the operand stack.
    pub operands: Vec<Value>,
    /// What it defines.
    pub result: Option<Value>,
    /// Whether it can raise an exception.
    pub can_throw: bool,
    /// Where it comes from, unless it was built.
    pub origin: Option<Origin>,
}

impl Statement {
    /// The instruction, if the operation is [`Plain`](Operation::Plain).
    pub fn instruction(&self) -> Option<Instruction> {
        if let Operation::Plain(instruction) = self.operation { Some(instruction) } else { None }
    }

    /// The source line.
    pub fn line(&self) -> Option<u16> {
        self.origin?.line
    }
}

/// A value that depends on where control came from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Phi {
    /// What it defines.
    pub result: Value,
    /// The value for each predecessor.
    pub inputs: Vec<(BlockId, Value)>,
}

/// Statements that run one after the other.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Block {
    /// They all take effect at once, on entry.
    pub phis: Vec<Phi>,
    /// The exception, in a block that is entered only by one.
    pub caught: Option<Value>,
    /// The statements.
    pub statements: Vec<Statement>,
    /// Where control goes next: see [`Operation`]. Without a branch there is at most one.
    pub successors: Vec<BlockId>,
    /// Where an exception of the last statement goes, by the class caught, in order of precedence.
    /// In such a block no other statement can throw.
    pub handlers: Vec<(Option<PoolIndex>, BlockId)>,
}

impl Block {
    fn next(&self) -> impl Iterator<Item = BlockId> {
        self.successors.iter().copied().chain(self.handlers.iter().map(|(_, block)| *block))
    }
}

/// A method in SSA form. It has no dead code, and nothing leads back to its first block.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Ssa {
    pub(super) blocks: Vec<Block>,
    pub(super) values: Vec<ValueInfo>,
    pub(super) parameters: Vec<Value>,
}

impl Ssa {
    /// The blocks, with their ids.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = (BlockId, &Block)> {
        self.blocks.iter().enumerate().map(|(at, block)| (BlockId(at as u32), block))
    }

    /// All values.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (Value, &ValueInfo)> {
        self.values.iter().enumerate().map(|(at, info)| (Value(at as u32), info))
    }

    /// `this`, unless the method is static, and then its parameters.
    pub fn parameters(&self) -> &[Value] {
        &self.parameters
    }

    /// All statements, with their places.
    pub fn statements(&self) -> impl Iterator<Item = (Place, &Statement)> {
        self.blocks().flat_map(|(id, block)| {
            block
                .statements
                .iter()
                .enumerate()
                .map(move |(at, statement)| (Place::Statement(id, at), statement))
        })
    }

    /// The statement at a place, unless that is a phi's.
    pub fn statement(&self, place: Place) -> Option<&Statement> {
        if let Place::Statement(block, at) = place { self[block].statements.get(at) } else { None }
    }

    /// The values that a statement or phi takes.
    pub fn operands(&self, place: Place) -> Vec<Value> {
        match place {
            Place::Phi(block, at) => self[block].phis[at].inputs.iter().map(|(_, value)| *value).collect(),
            Place::Statement(block, at) => self[block].statements[at].operands.clone(),
        }
    }

    /// Every phi and statement.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.blocks().flat_map(|(id, block)| {
            let phis = (0..block.phis.len()).map(move |at| Place::Phi(id, at));
            phis.chain((0..block.statements.len()).map(move |at| Place::Statement(id, at)))
        })
    }

    /// By value: the places that take it, once for each time that they do.
    pub fn uses(&self) -> Vec<Vec<Place>> {
        let mut uses = vec![Vec::new(); self.values.len()];
        for place in self.places() {
            for value in self.operands(place) {
                uses[value.get()].push(place);
            }
        }
        uses
    }

    fn with_opcode(&self, test: fn(Opcode) -> bool) -> impl Iterator<Item = (Place, &Statement)> {
        self.statements()
            .filter(move |(_, statement)| statement.instruction().is_some_and(|found| test(found.opcode)))
    }

    /// The statements that call a method.
    pub fn calls(&self) -> impl Iterator<Item = (Place, &Statement)> {
        self.with_opcode(Opcode::is_invoke)
    }

    /// The statements that make an object or an array.
    pub fn allocations(&self) -> impl Iterator<Item = (Place, &Statement)> {
        use Opcode::*;
        self.with_opcode(|opcode| matches!(opcode, New | Newarray | Anewarray | Multianewarray))
    }

    /// The statements that can raise an exception.
    pub fn throwing(&self) -> impl Iterator<Item = (Place, &Statement)> {
        self.statements().filter(|(_, statement)| statement.can_throw)
    }

    /// The blocks and edges, those of exceptions included.
    pub fn graph(&self) -> Graph {
        let edges = self.blocks().flat_map(|(id, block)| block.next().map(move |next| (id, next)));
        let exits = self.blocks().filter(|(_, block)| block.successors.is_empty()).map(|(id, _)| id);
        Graph::new(self.blocks.len(), edges, exits)
    }
}

impl std::ops::Index<BlockId> for Ssa {
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block.get()]
    }
}

impl std::ops::Index<Value> for Ssa {
    type Output = ValueInfo;

    fn index(&self, value: Value) -> &ValueInfo {
        &self.values[value.get()]
    }
}

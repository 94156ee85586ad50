//! Places the phis, for the lifter and the builder alike.
//!
//! Reading a variable that the block has not set makes a phi. When all blocks are there, each phi
//! reads its variable in the predecessors, and those that then have only one input are dropped.

use jripple_classfile::{Error, Lineage, Opcode, Result, Sort};
use rustc_hash::FxHashMap;

use super::form::{Block, Definition, Operation, Phi, Place, Ssa, Statement, Value, ValueInfo};
use super::value_type::ValueType;
use crate::{BlockId, Graph};

/// What holds different values at different times.
pub(super) type Variable = u32;

#[derive(Default)]
pub(super) struct Construction {
    pub ssa: Ssa,
    /// What each variable holds at the end of each block, so far.
    current: FxHashMap<(BlockId, Variable), Value>,
    /// Phis that have yet to get their inputs.
    open: Vec<(BlockId, Variable, usize)>,
}

impl Construction {
    pub fn block(&mut self) -> BlockId {
        self.ssa.blocks.push(Block::default());
        BlockId(self.ssa.blocks.len() as u32 - 1)
    }

    pub fn at(&mut self, block: BlockId) -> &mut Block {
        &mut self.ssa.blocks[block.get()]
    }

    /// A new value. Its definition is worked out at the end.
    pub fn value(&mut self, value_type: ValueType) -> Value {
        self.ssa.values.push(ValueInfo { value_type, definition: Definition::Parameter(0), name: None });
        Value(self.ssa.values.len() as u32 - 1)
    }

    pub fn parameter(&mut self, value_type: ValueType) -> Value {
        let value = self.value(value_type);
        self.ssa.parameters.push(value);
        value
    }

    pub fn name(&mut self, value: Value, name: Option<String>) {
        self.ssa.values[value.get()].name = name;
    }

    pub fn set(&mut self, block: BlockId, variable: Variable, value: Value) {
        self.current.insert((block, variable), value);
    }

    /// What a variable holds. `name` is asked only if that takes a new phi.
    pub fn get(
        &mut self,
        block: BlockId,
        variable: Variable,
        value_type: ValueType,
        name: impl FnOnce() -> Option<String>,
    ) -> Value {
        if let Some(value) = self.current.get(&(block, variable)) {
            return *value;
        }
        let result = self.value(value_type);
        self.name(result, name());
        self.open.push((block, variable, self.ssa[block].phis.len()));
        self.at(block).phis.push(Phi { result, inputs: Vec::new() });
        self.set(block, variable, result);
        result
    }

    /// With `lineage`, the types of phis are worked out from their inputs.
    pub fn finish(mut self, lineage: Option<&Lineage<'_>>) -> Result<Ssa> {
        let graph = self.ssa.graph();
        self.connect_phis(&graph)?;
        let mut ssa = self.ssa;
        let same = redundant_phis(&ssa);
        renumber(&mut ssa, &graph, &same)?;
        if let Some(lineage) = lineage {
            infer_types(&mut ssa, lineage);
        }
        Ok(ssa)
    }

    fn connect_phis(&mut self, graph: &Graph) -> Result<()> {
        /// Bounds the memory that a method with very many blocks and variables can take.
        const MAX_VALUES: usize = 1 << 22;
        while let Some((block, variable, at)) = self.open.pop() {
            let ValueInfo { value_type, name, .. } = self.ssa[self.ssa[block].phis[at].result].clone();
            if block == BlockId::ENTRY {
                let what = name.map_or("a variable".into(), |name| format!("the variable {name}"));
                return Err(Error::BadEdit(format!("{what} may be read before it is set")));
            }
            if self.ssa.values.len() > MAX_VALUES {
                return Err(Error::InvalidCode("the SSA form would have more than 4,194,304 values"));
            }
            for &from in graph.predecessors(block).iter().filter(|from| graph.rank(**from).is_some()) {
                let input = self.get(from, variable, value_type.clone(), || name.clone());
                if self.ssa[input].value_type.sort() != value_type.sort() {
                    return Err(Error::InvalidCode(
                        "a variable holds values of different types where paths meet",
                    ));
                }
                self.at(block).phis[at].inputs.push((from, input));
            }
        }
        Ok(())
    }
}

fn resolve(same: &mut [Value], mut value: Value) -> Value {
    while same[value.get()] != value {
        same[value.get()] = same[same[value.get()].get()];
        value = same[value.get()];
    }
    value
}

/// For each value, the one that stands for it.
fn redundant_phis(ssa: &Ssa) -> Vec<Value> {
    let mut same: Vec<Value> = ssa.values().map(|(value, _)| value).collect();
    let mut phis: Vec<&Phi> = ssa.blocks.iter().flat_map(|block| &block.phis).collect();
    loop {
        let before = phis.len();
        phis.retain(|phi| {
            let mut inputs = phi
                .inputs
                .iter()
                .map(|(_, input)| resolve(&mut same, *input))
                .filter(|input| *input != phi.result);
            let only = inputs.next().filter(|first| inputs.all(|other| other == *first));
            let Some(only) = only else { return true };
            same[phi.result.get()] = only;
            false
        });
        if phis.len() == before {
            return ssa.values().map(|(value, _)| resolve(&mut same, value)).collect();
        }
    }
}

/// Drops dead blocks and redundant phis, and numbers the values in the order of their definitions.
fn renumber(ssa: &mut Ssa, graph: &Graph, same: &[Value]) -> Result<()> {
    let live: Vec<BlockId> = graph.blocks().filter(|block| graph.rank(*block).is_some()).collect();
    let block_number =
        |block: &mut BlockId| *block = BlockId(live.partition_point(|other| other < block) as u32);
    let mut ids = graph.blocks();
    ssa.blocks.retain(|_| ids.next().and_then(|block| graph.rank(block)).is_some());

    let mut old = std::mem::take(&mut ssa.values);
    let mut numbers = vec![None; old.len()];
    let mut define = |value: &mut Value, definition| {
        let ValueInfo { value_type, name, .. } = &mut old[value.get()];
        ssa.values.push(ValueInfo {
            value_type: std::mem::replace(value_type, ValueType::Null),
            name: name.take(),
            definition,
        });
        *value = *numbers[value.get()].insert(Value(ssa.values.len() as u32 - 1));
    };
    for (at, value) in ssa.parameters.iter_mut().enumerate() {
        define(value, Definition::Parameter(at));
    }
    for (block, id) in ssa.blocks.iter_mut().zip((0..).map(BlockId)) {
        block.phis.retain(|phi| same[phi.result.get()] == phi.result);
        if let Some(value) = &mut block.caught {
            define(value, Definition::Caught(id));
        }
        for (at, phi) in block.phis.iter_mut().enumerate() {
            define(&mut phi.result, Definition::At(Place::Phi(id, at)));
        }
        for (at, statement) in block.statements.iter_mut().enumerate() {
            if let Some(value) = &mut statement.result {
                define(value, Definition::At(Place::Statement(id, at)));
            }
        }
    }
    for block in &mut ssa.blocks {
        for next in &mut block.successors {
            block_number(next);
        }
        for (_, handler) in &mut block.handlers {
            block_number(handler);
        }
        for (from, _) in block.phis.iter_mut().flat_map(|phi| &mut phi.inputs) {
            block_number(from);
        }
        let inputs = block.phis.iter_mut().flat_map(|phi| &mut phi.inputs).map(|(_, value)| value);
        for value in inputs.chain(block.statements.iter_mut().flat_map(|statement| &mut statement.operands)) {
            *value =
                numbers[same[value.get()].get()].ok_or(Error::InvalidCode("a value comes from dead code"))?;
        }
    }
    Ok(())
}

/// The type of `to` must admit that of `from`, or with `element` that of the elements of `from`.
struct TypeFlow {
    from: Value,
    to: Value,
    element: bool,
}

/// Phis, copies and array elements have started as `null`, and rise until nothing changes.
fn infer_types(Ssa { blocks, values, .. }: &mut Ssa, lineage: &Lineage<'_>) {
    let mut flows: Vec<TypeFlow> = Vec::new();
    for block in blocks.iter() {
        for phi in &block.phis {
            for &(_, from) in &phi.inputs {
                flows.push(TypeFlow { from, to: phi.result, element: false });
            }
        }
        for statement @ Statement { operation, operands, result, .. } in &block.statements {
            let element = statement.instruction().is_some_and(|found| found.opcode == Opcode::Aaload);
            if let Some(to) = *result
                && (element || *operation == Operation::Copy)
            {
                flows.push(TypeFlow { from: operands[0], to, element });
            }
        }
    }
    flows.retain(|flow| values[flow.to.get()].value_type.sort() == Sort::Reference);
    let mut changed = true;
    while changed {
        changed = false;
        for TypeFlow { from, to, element } in &flows {
            let from = &values[from.get()].value_type;
            let known = &values[to.get()].value_type;
            let merged = if *element { known.or(&from.element(), lineage) } else { known.or(from, lineage) };
            changed |= merged != *known;
            values[to.get()].value_type = merged;
        }
    }
}

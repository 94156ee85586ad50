//! From SSA form back to bytecode.

use std::collections::BTreeMap;

use jripple_classfile::{
    ClassFile, Code, Editor, Error, Handler, Instruction, Label, LineNumber, Member, Opcode, Result, Switch,
};

use super::form::{Block, Definition, Operation, Place, Ssa, Statement, Value};
use crate::BlockId;

/// Where a value is between its definition and its uses.
#[derive(Clone, Copy, PartialEq)]
enum Home {
    /// Nothing uses it.
    Nowhere,
    /// It is a constant, and is pushed anew for each use.
    Constant(Instruction),
    /// The next statement takes it as its first operand.
    Stack,
    Slot(u16),
}

fn constant(statement: &Statement) -> Option<Instruction> {
    statement
        .instruction()
        .filter(|found| (Opcode::AconstNull..=Opcode::Ldc2W).contains(&found.opcode) && !statement.can_throw)
}

/// A value that is used only in its own block shares its slot with others of that kind.
fn homes(ssa: &Ssa) -> Result<Vec<Home>> {
    let uses = ssa.uses();
    let mut homes = vec![Home::Nowhere; ssa.values.len()];
    let mut slots = Slots::default();
    // Parameters, phis and exceptions keep their slots throughout.
    for (value, info) in ssa.values() {
        let needs_slot = match info.definition {
            Definition::At(Place::Statement(..)) => false,
            Definition::Caught(_) => !uses[value.get()].is_empty(),
            _ => true,
        };
        if needs_slot {
            homes[value.get()] = Home::Slot(slots.fresh(info.value_type.is_wide())?);
        }
    }
    for (id, block) in ssa.blocks() {
        // The slots that become free at each statement, with whether they are wide.
        let mut ending: BTreeMap<usize, Vec<(u16, bool)>> = BTreeMap::new();
        for (at, statement) in block.statements.iter().enumerate() {
            for (slot, is_wide) in ending.remove(&at).unwrap_or_default() {
                slots.free(is_wide).push(slot);
            }
            let Some(value) = statement.result else { continue };
            if let Some(instruction) = constant(statement) {
                homes[value.get()] = Home::Constant(instruction);
                continue;
            }
            let is_wide = ssa[value].value_type.is_wide();
            // Constants are pushed where they are used, so they do not come between.
            let next =
                (at + 1..block.statements.len()).find(|next| constant(&block.statements[*next]).is_none());
            homes[value.get()] = match positions_within(id, &uses[value.get()]).as_deref() {
                Some([]) => Home::Nowhere,
                Some(&[only]) if Some(only) == next && block.statements[only].operands[0] == value => {
                    Home::Stack
                }
                Some(&[.., last]) => {
                    let slot = slots.reused(is_wide)?;
                    ending.entry(last).or_default().push((slot, is_wide));
                    Home::Slot(slot)
                }
                None => Home::Slot(slots.fresh(is_wide)?),
            };
        }
    }
    Ok(homes)
}

/// The positions of the uses of a value, if all of them are statements of this block.
fn positions_within(block: BlockId, uses: &[Place]) -> Option<Vec<usize>> {
    let position = |place: &Place| match *place {
        Place::Statement(other, position) if other == block => Some(position),
        _ => None,
    };
    uses.iter().map(position).collect()
}

/// Hands out the slots of local variables.
#[derive(Default)]
struct Slots {
    next: u16,
    free_narrow: Vec<u16>,
    free_wide: Vec<u16>,
}

impl Slots {
    fn free(&mut self, is_wide: bool) -> &mut Vec<u16> {
        if is_wide { &mut self.free_wide } else { &mut self.free_narrow }
    }

    fn fresh(&mut self, is_wide: bool) -> Result<u16> {
        let slot = self.next;
        self.next = slot.checked_add(if is_wide { 2 } else { 1 }).ok_or(Error::CodeTooLarge)?;
        Ok(slot)
    }

    /// A slot that has become free, or else a fresh one.
    fn reused(&mut self, is_wide: bool) -> Result<u16> {
        match self.free(is_wide).pop() {
            Some(slot) => Ok(slot),
            None => self.fresh(is_wide),
        }
    }
}

struct Lowering<'l> {
    ssa: &'l Ssa,
    homes: Vec<Home>,
    editor: Editor<'l>,
    starts: Vec<Label>,
    /// Code that sets the phis of a block and goes there, by that block and their inputs.
    stubs: BTreeMap<(BlockId, Vec<(Value, Value)>), Label>,
    handlers: Vec<Handler>,
    lines: Vec<LineNumber>,
}

impl Lowering<'_> {
    fn push(&mut self, instruction: Instruction) {
        self.editor.push(instruction);
    }

    fn load(&mut self, value: Value) {
        match self.homes[value.get()] {
            Home::Constant(instruction) => self.push(instruction),
            Home::Slot(slot) => {
                self.push(Instruction::local(Opcode::moving(self.ssa[value].value_type.sort())[0], slot))
            }
            Home::Stack | Home::Nowhere => {}
        }
    }

    fn store(&mut self, value: Value) {
        let value_type = &self.ssa[value].value_type;
        match self.homes[value.get()] {
            Home::Nowhere => {
                self.push(Instruction::plain(if value_type.is_wide() { Opcode::Pop2 } else { Opcode::Pop }))
            }
            Home::Slot(slot) => self.push(Instruction::local(Opcode::moving(value_type.sort())[1], slot)),
            Home::Stack | Home::Constant(_) => {}
        }
    }

    /// Each phi of `to` with what it takes from `from`.
    fn moves(&self, from: BlockId, to: BlockId) -> Vec<(Value, Value)> {
        let inputs = self.ssa[to]
            .phis
            .iter()
            .filter_map(|phi| Some((phi.result, phi.inputs.iter().find(|input| input.0 == from)?.1)));
        inputs.filter(|(result, input)| result != input).collect()
    }

    /// Phis take effect at once, so all inputs go on the stack before any is stored.
    fn make_moves(&mut self, moves: &[(Value, Value)]) {
        for (_, input) in moves {
            self.load(*input);
        }
        for (result, _) in moves.iter().rev() {
            self.store(*result);
        }
    }

    fn way(&mut self, from: BlockId, to: BlockId) -> Label {
        match self.moves(from, to) {
            moves if moves.is_empty() => self.starts[to.get()],
            moves => *self.stubs.entry((to, moves)).or_insert_with(|| self.editor.label()),
        }
    }

    fn statement(&mut self, id: BlockId, block: &Block, statement: &Statement, is_last: bool) {
        if let Some(line) =
            statement.line().filter(|line| self.lines.last().is_none_or(|last| last.line != *line))
        {
            self.lines.push(LineNumber { start: self.editor.label(), line });
        }
        for value in &statement.operands {
            self.load(*value);
        }
        let start = if is_last && !block.handlers.is_empty() { Some(self.editor.label()) } else { None };

        match &statement.operation {
            Operation::Plain(instruction) => self.push(*instruction),
            Operation::Copy => {}
            Operation::Increment(step) => {
                self.push(Instruction::int(*step));
                self.push(Instruction::plain(Opcode::Iadd));
            }
            Operation::Branch(opcode) => {
                let taken = self.way(id, block.successors[1]);
                self.push(Instruction::jump(*opcode, taken));
            }
            Operation::Switch(values) => {
                let cases = values
                    .iter()
                    .zip(&block.successors[1..])
                    .map(|(value, to)| (*value, self.way(id, *to)))
                    .collect();
                let switch = Switch { default: self.way(id, block.successors[0]), cases };
                let instruction = self.editor.switch(switch.best_opcode(), switch);
                self.push(instruction);
            }
        }
        if let Some(start) = start {
            let end = self.editor.label();
            for (catches, to) in &block.handlers {
                let target = self.way(id, *to);
                self.handlers.push(Handler { start, end, target, catches: *catches });
            }
        }
        if let Some(value) = statement.result {
            self.store(value);
        }
    }

    fn block(&mut self, id: BlockId, block: &Block) {
        self.editor.bind(self.starts[id.get()]);
        if let Some(value) = block.caught {
            self.store(value);
        }
        for (at, statement) in
            block.statements.iter().enumerate().filter(|(_, statement)| constant(statement).is_none())
        {
            self.statement(id, block, statement, at + 1 == block.statements.len());
        }
        let switches =
            block.statements.last().is_some_and(|last| matches!(last.operation, Operation::Switch(_)));
        if let Some(&next) = block.successors.first()
            && !switches
        {
            self.make_moves(&self.moves(id, next));
            if next.0 != id.0 + 1 {
                self.push(Instruction::jump(Opcode::Goto, self.starts[next.get()]));
            }
        }
    }
}

impl Ssa {
    /// Bytecode for `method` that does the same. It has lines but no names of variables, and gets its
    /// limits and frames from a [`FrameComputer`](jripple_classfile::FrameComputer).
    pub fn lower(&self, class: &ClassFile<'_>, method: &Member<'_>) -> Result<Code> {
        let mut code = Code::new(class, method)?;
        let mut editor = Editor::new(&code);
        let starts = self.blocks().map(|_| editor.label()).collect();
        let mut lowering = Lowering {
            ssa: self,
            homes: homes(self)?,
            editor,
            starts,
            stubs: BTreeMap::new(),
            handlers: Vec::new(),
            lines: Vec::new(),
        };
        for (id, block) in self.blocks() {
            lowering.block(id, block);
        }
        for ((to, moves), label) in std::mem::take(&mut lowering.stubs) {
            lowering.editor.bind(label);
            lowering.make_moves(&moves);
            lowering.push(Instruction::jump(Opcode::Goto, lowering.starts[to.get()]));
        }
        let Lowering { editor, handlers, lines, .. } = lowering;
        code.apply(editor.finish());
        code.lines = lines;
        for (rank, handler) in handlers.into_iter().enumerate() {
            code.insert_handler(rank, handler);
        }
        Ok(code)
    }
}

//! From bytecode to SSA form.

use jripple_classfile::{
    Access, ClassFile, Code, Error, Hierarchy, InsnIndex, Member, Opcode, Operand, Result, Sort,
};

use super::construction::{Construction, Variable};
use super::form::{Operation, Origin, Ssa, Statement, Value};
use super::value_type::ValueType;
use crate::{BlockId, Cfg, EdgeKind, Graph};

/// Variables from this number on are the slots of the operand stack.
const STACK: Variable = 1 << 17;

/// One entry a slot: a long or double is followed by `None`.
type Stack = Vec<Option<Value>>;

/// What the slots of a [`Stack`] hold.
type StackSorts = Vec<Option<Sort<'static>>>;

/// The SSA blocks that stand for one block of the bytecode.
#[derive(Clone, Copy)]
struct Lifted {
    /// Where exceptions arrive. It is `own` unless jumps arrive too.
    landing: BlockId,
    /// Where jumps arrive and the statements go.
    own: BlockId,
}

/// How each block of the bytecode is entered.
struct Entries {
    /// The type of the exceptions that arrive, if any do.
    caught: Vec<Option<ValueType>>,
    /// Whether control arrives without an exception.
    jumped_to: Vec<bool>,
}

/// The blocks of the bytecode, and what is known of each while they are lifted.
struct Layout {
    cfg: Cfg,
    lifted: Vec<Lifted>,
    /// The operand stack at the start of each block, once some way into it has been lifted.
    stacks: Vec<Option<StackSorts>>,
}

struct Lifter<'c, 'a> {
    class: &'c ClassFile<'a>,
    code: &'c Code,
    lines: Vec<Option<u16>>,
    out: Construction,
    sorts: Vec<Sort<'c>>,
    /// The value that was defined last, while no variable holds it, and the line of its definition.
    unnamed: Option<(Value, Option<u16>)>,
}

impl Ssa {
    /// Lifts the body of a method. Subroutines are inlined first, and dead code is left out.
    ///
    /// `hierarchy` only makes the types of phis exact; classes that it lacks meet in `Object`.
    pub fn lift(
        class: &ClassFile<'_>,
        method: &Member<'_>,
        code: &Code,
        hierarchy: &Hierarchy,
    ) -> Result<Ssa> {
        if code.has_subroutines() {
            return Ssa::lift(class, method, &code.inline_subroutines()?, hierarchy);
        }
        let lines = code.line_of_each_instruction();
        let out = Construction::default();
        let mut lifter = Lifter { class, code, lines, out, sorts: Vec::new(), unnamed: None };
        lifter.blocks(method, hierarchy)?;
        lifter.out.finish(Some(&hierarchy.around(class)))
    }
}

impl Lifter<'_, '_> {
    fn name(&self, slot: u16, at: InsnIndex) -> Option<String> {
        let code = self.code;
        let found = code
            .variables
            .iter()
            .find(|v| v.slot == slot && (code.position(v.start)..code.position(v.end)).contains(&at))?;
        self.class.pool.text(found.name).ok().map(Into::into)
    }

    fn parameters(&mut self, method: &Member<'_>) -> Result<()> {
        let mut sorts = Vec::new();
        if !method.access.has(Access::STATIC) {
            sorts.push(Sort::Class(self.class.pool.class_name(self.class.this_class)?));
        }
        Sort::of_method(self.class.pool.utf8(method.descriptor)?, &mut sorts)?;
        let mut slot = 0u16;
        for sort in sorts {
            let value = self.out.parameter(ValueType::of(sort));
            let this = || (slot == 0 && !method.access.has(Access::STATIC)).then(|| "this".into());
            self.out.name(value, self.name(slot, InsnIndex(0)).or_else(this));
            self.out.set(BlockId::ENTRY, slot.into(), value);
            slot = slot.saturating_add(1 + u16::from(matches!(sort, Sort::Long | Sort::Double)));
        }
        Ok(())
    }

    fn entries(&self, cfg: &Cfg, hierarchy: &Hierarchy) -> Result<Entries> {
        let mut caught: Vec<Option<ValueType>> = vec![None; cfg.blocks().len()];
        let mut jumped_to = vec![false; cfg.blocks().len()];
        jumped_to[0] = true;
        for edge in cfg.edges() {
            let EdgeKind::Exception(rank) = edge.kind else {
                jumped_to[edge.to.get()] = true;
                continue;
            };
            let class = self.code.handlers()[usize::from(rank)]
                .catches
                .map(|class| self.class.pool.class_name(class));
            let class = ValueType::of(Sort::Class(class.unwrap_or(Ok(b"java/lang/Throwable"))?));
            let known = caught[edge.to.get()].get_or_insert_with(|| class.clone());
            if *known != class {
                let common = known.or(&class, &hierarchy.around(self.class));
                let unknown = common == ValueType::reference("java/lang/Object");
                *known = if unknown { ValueType::reference("java/lang/Throwable") } else { common };
            }
        }
        Ok(Entries { caught, jumped_to })
    }

    fn blocks(&mut self, method: &Member<'_>, hierarchy: &Hierarchy) -> Result<()> {
        if self.code.instructions().is_empty() {
            return Err(Error::InvalidCode("a method body needs an instruction"));
        }
        let cfg = Cfg::split_at_exceptions(self.code, &self.class.pool);
        let entries = self.entries(&cfg, hierarchy)?;
        let graph = cfg.graph();
        let lifted = self.make_blocks(&graph, &entries);
        self.parameters(method)?;

        let mut stacks = vec![None; lifted.len()];
        stacks[0] = Some(StackSorts::new());
        for (block, caught) in entries.caught.into_iter().enumerate() {
            let Some(class) = caught else { continue };
            let exception = self.out.value(class);
            let landing = lifted[block].landing;
            self.out.at(landing).caught = Some(exception);
            self.out.set(landing, STACK, exception);
            stacks[block].get_or_insert(vec![Some(Sort::Reference)]);
        }
        let mut layout = Layout { cfg, lifted, stacks };
        for &block in graph.reverse_postorder() {
            let stack = self.statements(&layout, block)?;
            self.successors(&mut layout, block, &stack)?;
        }
        Ok(())
    }

    /// Where jumps arrive too, parameters and exceptions arrive in a block of their own.
    fn make_blocks(&mut self, graph: &Graph, entries: &Entries) -> Vec<Lifted> {
        let start_is_a_target = !graph.predecessors(BlockId::ENTRY).is_empty();
        let entry = if start_is_a_target { Some(self.out.block()) } else { None };
        let mut lifted = Vec::new();
        for block in graph.blocks() {
            let landing = self.out.block();
            let mut own = landing;
            if entries.caught[block.get()].is_some() && entries.jumped_to[block.get()] {
                own = self.out.block();
                self.out.at(landing).successors.push(own);
            }
            lifted.push(Lifted { landing, own });
        }
        if let Some(entry) = entry {
            self.out.at(entry).successors.push(lifted[0].own);
        }
        lifted
    }

    /// Lifts the instructions of a block, and gives the operand stack that they leave.
    fn statements(&mut self, layout: &Layout, block: BlockId) -> Result<StackSorts> {
        let own = layout.lifted[block.get()].own;
        let mut stack = Stack::new();
        for (sort, slot) in layout.stacks[block.get()].iter().flatten().zip(STACK..) {
            stack.push(sort.map(|sort| self.out.get(own, slot, ValueType::of(sort), || None)));
        }
        let first_line = self.lines[layout.cfg[block].start.get()];
        self.unnamed = self.out.ssa[own].caught.map(|exception| (exception, first_line));
        for index in layout.cfg[block].indexes() {
            self.instruction(own, index, &mut stack)?;
        }
        for (value, slot) in stack.iter().zip(STACK..) {
            if let Some(value) = value {
                self.out.set(own, slot, *value);
            }
        }
        Ok(stack.iter().map(|value| value.map(|value| self.out.ssa[value].value_type.sort())).collect())
    }

    /// Ties a block to its successors, which start with the `stack` that it leaves, and to its handlers.
    fn successors(&mut self, layout: &mut Layout, block: BlockId, stack: &StackSorts) -> Result<()> {
        let Layout { cfg, lifted, stacks } = layout;
        let own = lifted[block.get()].own;
        let last = cfg[block].last();
        let mut targets = Vec::new();
        if self.code[last].opcode.falls_through() {
            targets.push(last.next());
        }
        self.code.for_each_target(&self.code[last], |target| targets.push(target));
        for target in targets {
            if target >= self.code.end() {
                return Err(self.fault(last, "control runs off the end"));
            }
            let next = cfg.block_of(target).get();
            if stacks[next].get_or_insert_with(|| stack.clone()) != stack {
                return Err(self.fault(last, "the operand stack differs where paths meet"));
            }
            self.out.at(own).successors.push(lifted[next].own);
        }
        for edge in cfg.edges_out(block) {
            if let EdgeKind::Exception(rank) = edge.kind {
                let catches = self.code.handlers()[usize::from(rank)].catches;
                self.out.at(own).handlers.push((catches, lifted[edge.to.get()].landing));
            }
        }
        Ok(())
    }

    fn fault(&self, index: InsnIndex, problem: &str) -> Error {
        Error::Rejected { index, opcode: self.code[index].opcode, problem: problem.into() }
    }

    fn checked(&self, index: InsnIndex, value: Option<Value>, sort: Sort<'_>) -> Result<Value> {
        let fits = |value: &Value| {
            let held = self.out.ssa[*value].value_type.sort();
            held == sort
                || (held == Sort::Reference
                    && !matches!(sort, Sort::Int | Sort::Long | Sort::Float | Sort::Double))
        };
        value.filter(fits).ok_or_else(|| self.fault(index, "an operand is missing or has the wrong type"))
    }

    fn pop(&self, index: InsnIndex, stack: &mut Stack, sort: Sort<'_>) -> Result<Value> {
        stack.truncate(stack.len().saturating_sub(usize::from(matches!(sort, Sort::Long | Sort::Double))));
        self.checked(index, stack.pop().flatten(), sort)
    }

    fn push(&self, stack: &mut Stack, value: Value) {
        stack.push(Some(value));
        if self.out.ssa[value].value_type.is_wide() {
            stack.push(None);
        }
    }

    fn load(&mut self, block: BlockId, index: InsnIndex, slot: u16, sort: Sort<'_>) -> Result<Value> {
        let name = self.name(slot, index);
        let value = self.out.get(block, slot.into(), ValueType::of(sort), || name);
        self.checked(index, Some(value), sort)
    }

    fn statement(
        &mut self,
        block: BlockId,
        index: InsnIndex,
        operation: Operation,
        operands: Vec<Value>,
        result: Option<Value>,
    ) {
        let origin =
            Origin { index, offset: self.code.original_offset(index), line: self.lines[index.get()] };
        let can_throw = self.code[index].can_throw(&self.class.pool);
        self.out.at(block).statements.push(Statement {
            operation,
            operands,
            result,
            can_throw,
            origin: Some(origin),
        });
        self.unnamed = result.map(|value| (value, origin.line));
    }

    /// A store names the value that was just computed. Any other is a copy, so that its line has a statement.
    fn store(&mut self, block: BlockId, index: InsnIndex, slot: u16, mut value: Value) {
        if self.unnamed != Some((value, self.lines[index.get()])) {
            let copy = self.out.value(ValueType::of(self.out.ssa[value].value_type.sort()));
            self.statement(block, index, Operation::Copy, vec![value], Some(copy));
            value = copy;
        }
        self.unnamed = None;
        self.out.name(value, self.name(slot, index.next()).or_else(|| self.name(slot, index)));
        self.out.set(block, slot.into(), value);
    }

    fn instruction(&mut self, block: BlockId, index: InsnIndex, stack: &mut Stack) -> Result<()> {
        let instruction = self.code[index];
        let operation = match (instruction.opcode, instruction.operand, instruction.opcode.local_sort()) {
            (Opcode::Nop | Opcode::Goto, ..) => return Ok(()),
            (Opcode::Ret, ..) => return Err(self.fault(index, "it is outside a subroutine")),
            (opcode, ..) if opcode.is_shuffle() => {
                return opcode
                    .shuffle(stack)
                    .ok_or_else(|| self.fault(index, "the operand stack underflows"));
            }
            (opcode, Operand::Local(slot), Some(sort)) if opcode.is_load() => {
                return self.load(block, index, slot, sort).map(|value| self.push(stack, value));
            }
            (_, Operand::Local(slot), Some(sort)) => {
                return self.pop(index, stack, sort).map(|value| self.store(block, index, slot, value));
            }
            (_, Operand::Increment(slot, step), _) => {
                let old = self.load(block, index, slot, Sort::Int)?;
                let new = self.out.value(ValueType::Int);
                self.statement(block, index, Operation::Increment(step), vec![old], Some(new));
                self.store(block, index, slot, new);
                return Ok(());
            }
            (opcode, Operand::Target(_), _) => Operation::Branch(opcode),
            (_, Operand::Switch(id), _) => {
                Operation::Switch(self.code.switch(id).cases.iter().map(|(value, _)| *value).collect())
            }
            _ => Operation::Plain(instruction),
        };
        let result = instruction.signature(&self.class.pool, &mut self.sorts)?;
        let mut operands =
            self.sorts.iter().rev().map(|sort| self.pop(index, stack, *sort)).collect::<Result<Vec<_>>>()?;
        operands.reverse();
        let result = result.map(|sort| self.out.value(ValueType::of(sort)));
        if let Some(value) = result {
            self.push(stack, value);
        }
        self.statement(block, index, operation, operands, result);
        Ok(())
    }
}

//! Writes a method from nothing, and checks each instruction as it comes.

use std::collections::HashMap;

use super::body::Code;
use super::tables::{Handler, LineNumber, LocalVariable};
use super::typing::Verifier;
use super::typing::machine::{Classes, Header, Machine, Merge, State};
use crate::class::{ClassFile, Member};
use crate::error::{Error, Result};
use crate::hierarchy::Hierarchy;
use crate::instruction::{InsnIndex, Instruction, Label, Operand, Switch, SwitchId};
use crate::literal::Literal;
use crate::opcode::Opcode;
use crate::pool::ConstantPool;
use crate::signature::Sort;
use crate::text;

/// The position of a label that is not bound yet.
const UNBOUND: InsnIndex = InsnIndex(u32::MAX);

/// Builds the body of one method. A wrong operand is an [`Error::Rejected`] from the call that adds its instruction.
pub struct MethodBuilder<'b, 'a> {
    class: &'b mut ClassFile<'a>,
    method: Member<'a>,
    code: Code,
    machine: Machine<'b>,
    header: Header,
    /// The types here; `None` after a jump, until a label.
    state: Option<State>,
    /// The types at the last jump, for a label that only later jumps lead to.
    last_state: State,
    /// The types that the jumps so far bring to each label.
    at_labels: HashMap<Label, State>,
}

impl<'b, 'a> MethodBuilder<'b, 'a> {
    /// Starts an empty body for `method`, which need not be among the class's yet.
    pub fn new(class: &'b mut ClassFile<'a>, method: &Member<'a>, hierarchy: &'b Hierarchy) -> Result<Self> {
        let code = Code::new(class, method)?;
        let mut machine = Machine::new(class, hierarchy, Classes::Checked);
        let header = machine.header(class, method)?;
        let state = Some(header.entry.clone());
        let last_state = State::default();
        Ok(MethodBuilder {
            class,
            method: method.clone(),
            code,
            machine,
            header,
            state,
            last_state,
            at_labels: HashMap::new(),
        })
    }

    /// The class's constants, for instructions that [`emit`](Self::emit) takes.
    pub fn pool(&mut self) -> &mut ConstantPool<'a> {
        &mut self.class.pool
    }

    fn fault(&self, opcode: Opcode, problem: impl Into<String>) -> Error {
        Error::Rejected { index: self.code.end(), opcode, problem: problem.into() }
    }

    /// Adds any instruction. One that is refused leaves the method as it was.
    pub fn emit(&mut self, instruction: Instruction) -> Result<&mut Self> {
        let opcode = instruction.opcode;
        if !instruction.is_well_formed() {
            return Err(self.fault(opcode, "it has the wrong kind of operand"));
        }
        let mut state =
            self.state.clone().ok_or_else(|| self.fault(opcode, "nothing leads here; bind a label first"))?;
        self.machine.step(
            &self.header,
            &self.class.pool,
            self.code.end(),
            &instruction,
            &mut state,
            &mut Vec::new(),
        )?;
        let targets: Vec<Label> = match instruction.operand {
            Operand::Target(label) => vec![label],
            Operand::Switch(id) => self.code.switch(id).targets().collect(),
            _ => Vec::new(),
        };
        for label in targets {
            self.arrive(label, &state, opcode)?;
        }
        self.code.instructions.push(instruction);
        if opcode.falls_through() {
            self.state = Some(state);
        } else {
            self.state = None;
            self.last_state = state;
        }
        Ok(self)
    }

    fn arrive(&mut self, label: Label, state: &State, opcode: Opcode) -> Result<()> {
        if label.0 as usize >= self.code.labels.len() {
            return Err(self.fault(opcode, "its label is another method's"));
        }
        let mut known = self.at_labels.get(&label).unwrap_or(state).clone();
        if let Merge::Conflict(problem) =
            self.machine.merge(&mut known, &state.locals, &state.stack, state.constructing)?
        {
            return Err(self.fault(opcode, problem));
        }
        self.at_labels.insert(label, known);
        Ok(())
    }

    /// Adds an instruction without operand, such as `iadd` or `dup`.
    pub fn op(&mut self, opcode: Opcode) -> Result<&mut Self> {
        self.emit(Instruction::plain(opcode))
    }

    /// Pushes a constant.
    pub fn constant<'l>(&mut self, value: impl Into<Literal<'l>>) -> Result<&mut Self> {
        let instruction = self.class.pool.literal(value.into())?;
        self.emit(instruction)
    }

    /// Pushes a local variable, whatever its type.
    pub fn load(&mut self, slot: u16) -> Result<&mut Self> {
        let sort =
            self.state.as_ref().and_then(|state| state.local(slot.into()).sort()).unwrap_or(Sort::Reference);
        self.emit(Instruction::local(sort.load(), slot))
    }

    /// Pops into a local variable, whatever the type.
    pub fn store(&mut self, slot: u16) -> Result<&mut Self> {
        let top = self.state.as_ref().and_then(|state| state.stack.iter().rev().find_map(|slot| slot.sort()));
        self.emit(Instruction::local(top.unwrap_or(Sort::Reference).store(), slot))
    }

    /// Pops into a new local variable, which debuggers see under this name from here on. Returns its slot.
    pub fn declare(&mut self, name: &str, descriptor: &str) -> Result<u16> {
        let sort = Sort::of_descriptor(descriptor.as_bytes())?
            .ok_or(Error::InvalidCode("a variable of type void"))?;
        let declared = self.machine.slot(sort);
        let opcode = sort.store();
        let top = self.state.as_ref().and_then(State::top_value);
        if let Some(value) = top
            && !self.machine.is_assignable(value, declared)?
        {
            return Err(self.fault(
                opcode,
                format!("it needs {}, and finds {}", self.machine.show(declared), self.machine.show(value)),
            ));
        }
        self.code.max_locals = self.code.used_locals(self.code.max_locals.into(), &self.class.pool) as u16;
        let slot = self.code.new_local(descriptor)?;
        self.emit(Instruction::local(opcode, slot))?;
        let start = self.here();
        let pool = &mut self.class.pool;
        let name = pool.intern_utf8(&text::encode(name))?;
        let descriptor = pool.intern_utf8(&text::encode(descriptor))?;
        self.code.variables.push(LocalVariable { start, end: start, name, descriptor, slot });
        Ok(slot)
    }

    /// Adds a field access or a call. `owner` has slashes.
    pub fn member(&mut self, opcode: Opcode, owner: &str, name: &str, descriptor: &str) -> Result<&mut Self> {
        let is_interface = matches!(opcode, Opcode::Invokestatic | Opcode::Invokespecial)
            && self.machine.lineage.is_interface(owner)?;
        let instruction =
            self.class.pool.member_instruction(opcode, [owner, name, descriptor], is_interface)?;
        self.emit(instruction)
    }

    /// Adds `new`, `anewarray`, `checkcast` or `instanceof`. `class` has slashes.
    pub fn typed(&mut self, opcode: Opcode, class: &str) -> Result<&mut Self> {
        let class = self.class.pool.intern_class(&text::encode(class))?;
        self.emit(Instruction::constant(opcode, class))
    }

    /// Returns from the method, with the value on the stack if it has a result.
    pub fn leave(&mut self) -> Result<&mut Self> {
        self.op(self.header.return_opcode())
    }

    /// Makes a label, to [`bind`](Self::bind) before or after jumping to it.
    pub fn label(&mut self) -> Label {
        self.code.labels.push(UNBOUND);
        Label(self.code.labels.len() as u32 - 1)
    }

    fn here(&mut self) -> Label {
        let label = self.label();
        self.code.labels[label.0 as usize] = self.code.end();
        label
    }

    /// Puts a label before the next instruction.
    pub fn bind(&mut self, label: Label) -> Result<&mut Self> {
        if self.code.labels.get(label.0 as usize) != Some(&UNBOUND) {
            return Err(Error::BadEdit("the label is bound already, or is another method's".into()));
        }
        match self.state.clone() {
            Some(state) => {
                let previous = self.code.instructions.last().map_or(Opcode::Nop, |last| last.opcode);
                self.arrive(label, &state, previous)?;
            }
            None => {
                self.at_labels.entry(label).or_insert_with(|| self.last_state.clone());
            }
        }
        self.code.labels[label.0 as usize] = self.code.end();
        self.state = self.at_labels.get(&label).cloned();
        Ok(self)
    }

    /// Adds `goto` or a conditional jump.
    pub fn jump(&mut self, opcode: Opcode, target: Label) -> Result<&mut Self> {
        self.emit(Instruction::jump(opcode, target))
    }

    /// Adds a switch on the `int` on the stack. The cases may come in any order.
    pub fn switch(&mut self, cases: &[(i32, Label)], default: Label) -> Result<&mut Self> {
        let mut switch = Switch { default, cases: cases.to_vec() };
        switch.cases.sort_unstable();
        if switch.cases.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(self.fault(Opcode::Lookupswitch, "two cases have one value"));
        }
        let opcode = switch.best_opcode();
        self.code.switches.push(switch);
        self.emit(Instruction {
            opcode,
            operand: Operand::Switch(SwitchId(self.code.switches.len() as u32 - 1)),
        })
    }

    /// Starts the handler for the code between two bound labels, with the exception on the stack.
    /// With no class it catches everything.
    pub fn catch(&mut self, [start, end]: [Label; 2], class: Option<&str>) -> Result<&mut Self> {
        let entry = match self.at_labels.get(&start) {
            Some(entry) if self.state.is_none() => entry.clone(),
            _ => {
                return Err(Error::BadEdit(
                    "a handler follows a jump or a return, and the start of its range".into(),
                ));
            }
        };
        let name = text::encode(class.unwrap_or("java/lang/Throwable"));
        let catches = if class.is_some() { Some(self.class.pool.intern_class(&name)?) } else { None };
        let target = self.here();
        self.code.handlers.push(Handler { start, end, target, catches });
        self.state = Some(State { stack: vec![self.machine.slot(Sort::Class(&name))], ..entry });
        Ok(self)
    }

    /// Starts a source line.
    pub fn line(&mut self, line: u16) -> &mut Self {
        let start = self.here();
        self.code.lines.push(LineNumber { start, line });
        self
    }

    /// Checks the whole, since a loop or a handler can bring types to code that was checked before.
    /// A [`FrameComputer`](crate::FrameComputer) makes the result the method's body.
    pub fn finish(mut self) -> Result<Code> {
        let end = self.here();
        let mut used = self.at_labels.keys().chain(self.code.handlers.iter().map(|handler| &handler.end));
        if used.any(|label| self.code.labels.get(label.0 as usize).is_none_or(|at| *at == UNBOUND)) {
            return Err(Error::BadEdit("a label is used and never bound".into()));
        }
        for position in &mut self.code.labels {
            if *position == UNBOUND {
                *position = InsnIndex(0);
            }
        }
        for variable in &mut self.code.variables {
            variable.end = end;
        }
        self.code.next_handle = self.code.end().0;
        Verifier::with(self.machine).code(self.class, &self.method, &self.code)?;
        Ok(self.code)
    }
}

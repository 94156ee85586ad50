//! Writes a method in SSA form, with scopes and variables. The phis come by themselves.

use jripple_classfile::{
    Access, ClassFile, Error, FrameComputer, Hierarchy, Instruction, Lineage, Literal, Member, Opcode,
    PoolIndex, Result, Sort, Verifier, text,
};

use super::construction::{Construction, Variable};
use super::form::{Operation, Ssa, Statement, Value};
use super::value_type::ValueType;
use crate::BlockId;

/// A conditional jump and its operands: `(Opcode::IfIcmplt, vec![a, b])` holds if `a < b`.
pub type Condition = (Opcode, Vec<Value>);

struct Declaration {
    name: String,
    value_type: ValueType,
    variable: Variable,
}

#[derive(Default)]
struct Scope {
    variables: Vec<Declaration>,
    values: Vec<Value>,
}

/// Builds one method. Each call checks the types of its operands, and that they are in scope.
pub struct SsaBuilder<'b, 'a> {
    class: &'b mut ClassFile<'a>,
    hierarchy: &'b Hierarchy,
    lineage: Lineage<'b>,
    access: Access,
    name: &'b str,
    descriptor: &'b str,
    out: Construction,
    /// `None` after a return or a throw.
    block: Option<BlockId>,
    scopes: Vec<Scope>,
    variables: Variable,
    /// The handlers in force, outermost first.
    handlers: Vec<(Option<PoolIndex>, BlockId)>,
}

fn refusal(problem: String) -> Error {
    Error::BadEdit(problem)
}

impl<'b, 'a> SsaBuilder<'b, 'a> {
    /// Starts a method, which [`finish`](Self::finish) adds to the class.
    pub fn new(
        class: &'b mut ClassFile<'a>,
        hierarchy: &'b Hierarchy,
        access: Access,
        name: &'b str,
        descriptor: &'b str,
    ) -> Result<Self> {
        if class.find_method(name, descriptor).is_some() {
            return Err(refusal(format!("the class already has the method {name}{descriptor}")));
        }
        let mut out = Construction::default();
        let mut sorts = Vec::new();
        let encoded = text::encode(descriptor);
        Sort::of_method(&encoded, &mut sorts)?;
        let this = (!access.has(Access::STATIC)).then(|| ValueType::reference(&class.name()));
        let values = this
            .into_iter()
            .chain(sorts.into_iter().map(ValueType::of))
            .map(|value_type| out.parameter(value_type))
            .collect();
        let block = Some(out.block());
        let scopes = vec![Scope { values, variables: Vec::new() }];
        let lineage = hierarchy.around(class);
        Ok(SsaBuilder {
            class,
            hierarchy,
            lineage,
            access,
            name,
            descriptor,
            out,
            block,
            scopes,
            variables: 0,
            handlers: Vec::new(),
        })
    }

    /// `this`, unless the method is static, and then its parameters.
    pub fn parameters(&self) -> Vec<Value> {
        self.out.ssa.parameters.clone()
    }

    fn here(&self) -> Result<BlockId> {
        self.block.ok_or_else(|| refusal("nothing leads here: it follows a return or a throw".into()))
    }

    fn keep(&mut self, value: Value) -> Value {
        if let Some(scope) = self.scopes.last_mut() {
            scope.values.push(value);
        }
        value
    }

    fn check(&self, user: &str, value: Value, sort: Sort<'_>) -> Result<()> {
        if !self.scopes.iter().any(|scope| scope.values.contains(&value)) {
            return Err(refusal(format!(
                "{user} takes v{}, whose scope has ended; keep it in a variable",
                value.0
            )));
        }
        let found = &self.out.ssa[value].value_type;
        let fits = match (found, sort) {
            (ValueType::Reference(name), Sort::Class(wanted)) => {
                self.lineage.is_assignable(&text::encode(name), wanted)?
            }
            (ValueType::Reference(name), Sort::Array(elements)) => {
                matches!(name.as_bytes(), [b'[', element, ..] if elements.contains(element))
            }
            (ValueType::Null, Sort::Class(_) | Sort::Array(_)) => true,
            _ => found.sort() == sort,
        };
        if fits { Ok(()) } else { Err(refusal(format!("{user} needs {sort}, and finds {found}"))) }
    }

    fn statement(
        &mut self,
        instruction: Instruction,
        operation: Operation,
        operands: &[Value],
    ) -> Result<Option<Value>> {
        let block = self.here()?;
        let name = instruction.opcode.name();
        let mut sorts = Vec::new();
        let result = instruction.signature(&self.class.pool, &mut sorts)?;
        if sorts.len() != operands.len() {
            return Err(refusal(format!("{name} takes {} operands, not {}", sorts.len(), operands.len())));
        }
        for (value, sort) in operands.iter().zip(&sorts) {
            self.check(name, *value, *sort)?;
        }
        let result = result.map(|sort| {
            if sort == Sort::Element {
                self.out.ssa[operands[0]].value_type.element()
            } else {
                ValueType::of(sort)
            }
        });
        let result = result.map(|value_type| self.out.value(value_type));
        let can_throw = instruction.can_throw(&self.class.pool);
        self.out.at(block).statements.push(Statement {
            operation,
            operands: operands.into(),
            result,
            can_throw,
            origin: None,
        });
        let is_protected = can_throw && !self.handlers.is_empty();
        if is_protected {
            self.out.at(block).handlers = self.handlers.iter().rev().copied().collect();
        }
        if !instruction.opcode.falls_through() {
            self.block = None;
        } else if is_protected {
            self.continue_in_new_block(&[self.block]);
        }
        Ok(result.map(|value| self.keep(value)))
    }

    /// Goes on in a block that these lead to, if any of them is reached.
    fn continue_in_new_block(&mut self, from: &[Option<BlockId>]) {
        if from.iter().all(Option::is_none) {
            self.block = None;
            return;
        }
        let next = self.out.block();
        for from in from.iter().flatten() {
            self.out.at(*from).successors.push(next);
        }
        self.block = Some(next);
    }

    /// Adds any instruction that neither jumps, returns nor only moves values. Returns its result, if it has one.
    pub fn instruction(&mut self, instruction: Instruction, operands: &[Value]) -> Result<Option<Value>> {
        let opcode = instruction.opcode;
        let is_control = opcode.is_conditional() || (Opcode::Goto..=Opcode::Return).contains(&opcode);
        if is_control
            || opcode.is_shuffle()
            || opcode.local_sort().is_some()
            || opcode == Opcode::Iinc
            || !instruction.is_well_formed()
        {
            return Err(refusal(format!("{} cannot stand in SSA form like this", opcode.name())));
        }
        self.statement(instruction, Operation::Plain(instruction), operands)
    }

    fn valued(&mut self, instruction: Instruction, operands: &[Value]) -> Result<Value> {
        if instruction.signature(&self.class.pool, &mut Vec::new())?.is_none() {
            return Err(refusal(format!("{} has no result", instruction.opcode.name())));
        }
        self.instruction(instruction, operands)?
            .ok_or(Error::InvalidCode("an instruction without its result"))
    }

    /// A constant.
    pub fn constant<'l>(&mut self, value: impl Into<Literal<'l>>) -> Result<Value> {
        let instruction = self.class.pool.literal(value.into())?;
        self.valued(instruction, &[])
    }

    /// The result of an instruction without operand of its own, such as `iadd` or `aaload`.
    pub fn compute(&mut self, opcode: Opcode, operands: &[Value]) -> Result<Value> {
        self.valued(Instruction::plain(opcode), operands)
    }

    /// The result of `anewarray`, `checkcast` or `instanceof`. `class` has slashes.
    pub fn typed(&mut self, opcode: Opcode, class: &str, operands: &[Value]) -> Result<Value> {
        let class = self.class.pool.intern_class(&text::encode(class))?;
        self.valued(Instruction::constant(opcode, class), operands)
    }

    /// A field access or a call, by owner, name and descriptor. Returns its result, if it has one.
    pub fn member(&mut self, opcode: Opcode, member: [&str; 3], operands: &[Value]) -> Result<Option<Value>> {
        let is_interface = matches!(opcode, Opcode::Invokestatic | Opcode::Invokespecial)
            && self.lineage.is_interface(member[0])?;
        let instruction = self.class.pool.member_instruction(opcode, member, is_interface)?;
        self.instruction(instruction, operands)
    }

    /// Like [`member`](Self::member), for one that has a result.
    pub fn member_value(&mut self, opcode: Opcode, member: [&str; 3], operands: &[Value]) -> Result<Value> {
        self.member(opcode, member, operands)?
            .ok_or_else(|| refusal(format!("{} {} has no result", opcode.name(), member[1])))
    }

    /// A new object, made by the constructor with this descriptor.
    pub fn construct(&mut self, class: &str, descriptor: &str, arguments: &[Value]) -> Result<Value> {
        let object = self.typed(Opcode::New, class, &[])?;
        self.member(Opcode::Invokespecial, [class, "<init>", descriptor], &[&[object], arguments].concat())?;
        Ok(object)
    }

    /// Declares a variable, which lasts to the end of the present scope.
    pub fn declare(&mut self, name: &str, value_type: ValueType, value: Value) -> Result<()> {
        self.check_variable(name, &value_type, value)?;
        if let Some(scope) = self.scopes.last_mut() {
            scope.variables.push(Declaration { name: name.into(), value_type, variable: self.variables });
        }
        self.variables += 1;
        self.set(name, value)
    }

    fn check_variable(&self, name: &str, value_type: &ValueType, value: Value) -> Result<()> {
        let class =
            if let ValueType::Reference(class) = value_type { Some(text::encode(class)) } else { None };
        self.check(
            &format!("the variable {name}"),
            value,
            class.as_deref().map_or(value_type.sort(), Sort::Class),
        )
    }

    fn variable(&self, name: &str) -> Result<(ValueType, Variable)> {
        let found =
            self.scopes.iter().flat_map(|scope| &scope.variables).rfind(|declared| declared.name == name);
        found
            .map(|declared| (declared.value_type.clone(), declared.variable))
            .ok_or_else(|| refusal(format!("there is no variable {name} in scope")))
    }

    /// Gives a variable another value.
    pub fn set(&mut self, name: &str, value: Value) -> Result<()> {
        let (value_type, variable) = self.variable(name)?;
        self.check_variable(name, &value_type, value)?;
        self.out.name(value, self.out.ssa[value].name.clone().or(Some(name.into())));
        self.here().map(|block| self.out.set(block, variable, value))
    }

    /// What a variable holds here.
    pub fn get(&mut self, name: &str) -> Result<Value> {
        let (value_type, variable) = self.variable(name)?;
        let value = self.out.get(self.here()?, variable, value_type, || Some(name.into()));
        Ok(self.keep(value))
    }

    /// Runs `build` in a scope of its own. Its variables and values end with it.
    pub fn scope<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(Scope::default());
        let outcome = build(self);
        self.scopes.pop();
        outcome
    }

    /// Returns the blocks for when the condition does not hold, and for when it does.
    fn branch(&mut self, (opcode, operands): Condition) -> Result<[BlockId; 2]> {
        if !opcode.is_conditional() {
            return Err(refusal(format!("{} is no condition", opcode.name())));
        }
        self.statement(Instruction::plain(opcode), Operation::Branch(opcode), &operands)?;
        let from = self.here()?;
        let ways = [self.out.block(), self.out.block()];
        self.out.at(from).successors.extend(ways);
        Ok(ways)
    }

    fn arm(
        &mut self,
        block: BlockId,
        build: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Option<BlockId>> {
        self.block = Some(block);
        self.scope(build).map(|()| self.block)
    }

    /// `if (condition) { then } else { otherwise }`.
    pub fn if_else(
        &mut self,
        condition: Condition,
        then: impl FnOnce(&mut Self) -> Result<()>,
        otherwise: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let [not_taken, taken] = self.branch(condition)?;
        let ends = [self.arm(taken, then)?, self.arm(not_taken, otherwise)?];
        self.continue_in_new_block(&ends);
        Ok(())
    }

    /// `while (condition) { body }`.
    pub fn while_loop(
        &mut self,
        condition: impl FnOnce(&mut Self) -> Result<Condition>,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.continue_in_new_block(&[Some(self.here()?)]);
        let header = self.here()?;
        self.scope(|builder| {
            let condition = condition(builder)?;
            let [done, again] = builder.branch(condition)?;
            if let Some(end) = builder.arm(again, body)? {
                builder.out.at(end).successors.push(header);
            }
            builder.block = Some(done);
            Ok(())
        })
    }

    /// `try { body } catch (class exception) { handler }`. `class` has slashes.
    pub fn try_catch(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<()>,
        class: &str,
        handler: impl FnOnce(&mut Self, Value) -> Result<()>,
    ) -> Result<()> {
        if !self.lineage.is_assignable(&text::encode(class), b"java/lang/Throwable")? {
            return Err(refusal(format!("{} is no Throwable", class.replace('/', "."))));
        }
        let start = self.here()?;
        let landing = self.out.block();
        let caught = self.out.value(ValueType::reference(class));
        self.out.at(landing).caught = Some(caught);
        self.handlers.push((Some(self.class.pool.intern_class(&text::encode(class))?), landing));
        let end = self.arm(start, body);
        self.handlers.pop();
        let ends = [
            end?,
            self.arm(landing, |builder| {
                builder.keep(caught);
                handler(builder, caught)
            })?,
        ];
        self.continue_in_new_block(&ends);
        Ok(())
    }

    /// Returns from the method.
    pub fn leave(&mut self, value: Option<Value>) -> Result<()> {
        let descriptor = text::encode(self.descriptor);
        let opcode = match (Sort::of_method(&descriptor, &mut Vec::new())?, value) {
            (Some(sort), Some(value)) => {
                self.check("the return", value, sort).map(|()| Opcode::moving(sort)[2])?
            }
            (None, None) => Opcode::Return,
            (result, _) => {
                return Err(refusal(format!(
                    "the method returns {}",
                    result.map_or("nothing".into(), |sort| sort.to_string())
                )));
            }
        };
        let instruction = Instruction::plain(opcode);
        self.statement(instruction, Operation::Plain(instruction), value.as_slice()).map(drop)
    }

    /// Throws an exception.
    pub fn throw(&mut self, exception: Value) -> Result<()> {
        self.instruction(Instruction::plain(Opcode::Athrow), &[exception]).map(drop)
    }

    /// Lowers the method and adds it to the class. Returns its SSA form.
    pub fn finish(self) -> Result<Ssa> {
        let SsaBuilder { class, hierarchy, access, name, descriptor, out, block, .. } = self;
        let graph = out.ssa.graph();
        if block.is_some_and(|block| graph.rank(block).is_some()) {
            return Err(refusal("the method must end in a return or a throw".into()));
        }
        let ssa = out.finish(None)?;
        let position = class.add_method(access, name, descriptor)?;
        let member: Member<'a> = class.methods[position].clone();
        let code = ssa
            .lower(class, &member)
            .and_then(|code| Verifier::new(class, hierarchy).code(class, &member, &code).map(|_| code));
        let added =
            code.and_then(|code| FrameComputer::new(class, hierarchy).set_code(class, position, code));
        if let Err(error) = added {
            class.methods.pop();
            return Err(error);
        }
        Ok(ssa)
    }
}

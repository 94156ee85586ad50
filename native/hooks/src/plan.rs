//! The calls to add to one method, and the instructions that make them.

use std::collections::HashMap;

use jripple_classfile::{
    ClassFile, Code, ConstantPool, Editor, Error, Frame, Handle, Handler, Instruction, Label, Literal,
    Member, Opcode, Result, Type,
};

use crate::rules::Target;

/// What a call passes for one parameter.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Value {
    /// A `String`.
    Text(String),
    /// An `int`.
    Int(i32),
    /// The object in this local variable of the calling method.
    Local(u16),
    /// The `int` or `boolean` in this local variable of the calling method.
    LocalInt(u16),
    /// The object that the calling method is about to return. It must be the call's first value.
    Returned,
    /// `null`.
    Null,
}

/// A call of a static method that returns nothing.
#[derive(Debug, Clone)]
pub struct Call<'r> {
    /// The method to call.
    pub target: &'r Target,
    /// Its descriptor.
    pub descriptor: String,
    /// One for each parameter.
    pub values: Vec<Value>,
}

/// The static method that takes the place of a call.
pub(crate) struct Replacement<'r> {
    pub target: &'r Target,
    pub descriptor: String,
}

/// What happens at one instruction.
#[derive(Default)]
pub(crate) struct Stop<'r> {
    pub before: Vec<Call<'r>>,
    pub replacement: Option<Replacement<'r>>,
    pub after: Vec<Call<'r>>,
}

/// The hooks of one method. It goes by handles, so other instructions may be inserted before it is applied.
#[derive(Default)]
pub struct Plan<'r> {
    at_start: Vec<Call<'r>>,
    stops: HashMap<Handle, Stop<'r>>,
    pub(crate) on_exception: Vec<Call<'r>>,
    /// In a constructor, the call after which a handler may be in force.
    pub(crate) constructed_after: Option<Handle>,
}

/// Applies to each method the plan that `plan_for` gives for it. Returns the new class file, or
/// `None` if no method had a plan.
pub fn apply_plans<'r>(
    bytes: &[u8],
    plan_for: impl for<'a> FnMut(&ClassFile<'a>, &Member<'a>, &Code) -> Option<Plan<'r>>,
) -> Result<Option<Vec<u8>>> {
    apply_plans_by_name(bytes, |_| true, plan_for)
}

/// Like [`apply_plans`], but reads the code of only those methods whose name `wanted` accepts.
pub fn apply_plans_by_name<'r>(
    bytes: &[u8],
    wanted: impl Fn(&[u8]) -> bool,
    mut plan_for: impl for<'a> FnMut(&ClassFile<'a>, &Member<'a>, &Code) -> Option<Plan<'r>>,
) -> Result<Option<Vec<u8>>> {
    let mut class = ClassFile::read(bytes)?;
    let mut changed = false;
    for position in 0..class.methods.len() {
        if !wanted(class.pool.utf8(class.methods[position].name)?) {
            continue;
        }
        changed |= apply_plan(&mut class, position, &mut plan_for)
            .map_err(|error| error.in_method(&class, position))?;
    }
    Ok(changed.then(|| class.write()))
}

/// Returns whether the method had a plan.
fn apply_plan<'a, 'r>(
    class: &mut ClassFile<'a>,
    position: usize,
    plan_for: &mut impl FnMut(&ClassFile<'a>, &Member<'a>, &Code) -> Option<Plan<'r>>,
) -> Result<bool> {
    let Some(mut code) = Code::read(class, &class.methods[position])? else { return Ok(false) };
    let Some(plan) = plan_for(class, &class.methods[position], &code) else { return Ok(false) };
    plan.apply(&mut code, &mut class.pool)?;
    class.set_code(position, code)?;
    Ok(true)
}

impl<'r> Plan<'r> {
    /// Adds a call before the method's first instruction.
    pub fn call_at_start(&mut self, call: Call<'r>) {
        self.at_start.push(call);
    }

    /// Adds a call before each return instruction of `code`. An exception that ends the method makes none.
    pub fn call_before_returns(&mut self, code: &Code, call: &Call<'r>) {
        for (index, instruction) in code.iter() {
            if instruction.opcode.is_return() {
                self.stop_at(code.handle(index)).before.push(call.clone());
            }
        }
    }

    /// Adds a call for when an exception ends the method, which must not be a constructor.
    pub fn call_on_exception(&mut self, call: Call<'r>) {
        self.on_exception.push(call);
    }

    pub(crate) fn stop_at(&mut self, instruction: Handle) -> &mut Stop<'r> {
        self.stops.entry(instruction).or_default()
    }

    /// Whether it would leave the method as it is.
    pub fn is_empty(&self) -> bool {
        self.at_start.is_empty() && self.stops.is_empty() && self.on_exception.is_empty()
    }

    /// Adds the calls, and keeps the method's limits and frames right.
    pub fn apply(&self, code: &mut Code, pool: &mut ConstantPool<'_>) -> Result<()> {
        let mut editor = Editor::new(code);
        emit_calls(&self.at_start, &mut editor, pool)?;
        let protected_from = editor.label();
        for (index, instruction) in code.iter() {
            let handle = code.handle(index);
            if let Some(stop) = self.stops.get(&handle) {
                editor.copy_to(index);
                editor.enter();
                emit_calls(&stop.before, &mut editor, pool)?;
                // Nothing placed behind a jump, a return or a throw would be sure to run.
                let leaves = !instruction.opcode.falls_through() || instruction.opcode.is_conditional();
                if leaves {
                    emit_calls(&stop.after, &mut editor, pool)?;
                }
                match &stop.replacement {
                    Some(new) => editor.replace(invoke(new.target, &new.descriptor, pool)?),
                    None => editor.copy_to(index.next()),
                }
                if !leaves {
                    emit_calls(&stop.after, &mut editor, pool)?;
                }
            }
            if Some(handle) == self.constructed_after {
                editor.copy_to(index.next());
                editor.bind(protected_from);
            }
        }
        let handler = self.emit_handler(code, protected_from, &mut editor, pool)?;
        code.apply(editor.finish());
        if let Some(handler) = handler {
            code.insert_handler(code.handlers().len(), handler);
        }
        code.max_stack = code.max_stack.max(1).checked_add(self.most_values()).ok_or(Error::CodeTooLarge)?;
        Ok(())
    }

    /// Appends a handler that makes the calls for an exception, and then throws it again.
    fn emit_handler(
        &self,
        code: &Code,
        start: Label,
        editor: &mut Editor<'_>,
        pool: &mut ConstantPool<'_>,
    ) -> Result<Option<Handler>> {
        if self.on_exception.is_empty() {
            return Ok(None);
        }
        editor.copy_to(code.end());
        editor.enter();
        let target = editor.label();
        let frame = Frame { locals: &[], stack: &[Type::Named(&"java/lang/Throwable")] };
        editor.bind_with_frame(target, code.uses_frames().then_some(frame));
        emit_calls(&self.on_exception, editor, pool)?;
        editor.push(Instruction::plain(Opcode::Athrow));
        Ok(Some(Handler { start, end: target, target, catches: None }))
    }

    /// The stack slots that the largest call needs.
    fn most_values(&self) -> u16 {
        let at_stops = self.stops.values().flat_map(|stop| stop.before.iter().chain(&stop.after));
        let calls = at_stops.chain(&self.at_start).chain(&self.on_exception);
        calls.map(|call| call.values.len() as u16).max().unwrap_or(0)
    }
}

fn invoke(target: &Target, descriptor: &str, pool: &mut ConstantPool<'_>) -> Result<Instruction> {
    pool.member_instruction(Opcode::Invokestatic, [&target.class, &target.method, descriptor], false)
}

fn emit_calls(calls: &[Call<'_>], editor: &mut Editor<'_>, pool: &mut ConstantPool<'_>) -> Result<()> {
    for call in calls {
        for value in &call.values {
            editor.push(match value {
                Value::Text(text) => pool.literal(Literal::String(text))?,
                Value::Int(number) => pool.literal(Literal::Int(*number))?,
                Value::Local(slot) => Instruction::local(Opcode::Aload, *slot),
                Value::LocalInt(slot) => Instruction::local(Opcode::Iload, *slot),
                Value::Returned => Instruction::plain(Opcode::Dup),
                Value::Null => pool.literal(Literal::Null)?,
            });
        }
        editor.push(invoke(call.target, &call.descriptor, pool)?);
    }
    Ok(())
}

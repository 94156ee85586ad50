//! From rules to instructions.

use std::collections::HashMap;

use jripple_classfile::{
    ClassFile, Code, ConstantPool, Editor, Error, Frame, Handle, Handler, InsnIndex, Instruction, Literal,
    Member,
};
use jripple_classfile::{Opcode, Result, Type, text};
use jripple_flow::Cfg;

use crate::{Argument, Hook, Place, Rules, When};

/// A hook with the values of its arguments: [`Argument::Text`] or [`Argument::Int`].
struct Call<'r>(&'r Hook, Vec<Argument>);

/// What happens at one instruction.
#[derive(Default)]
struct Stop<'r> {
    before: Vec<Call<'r>>,
    /// The owner, name and descriptor to call instead.
    redirect: Option<[String; 3]>,
    after: Vec<Call<'r>>,
}

/// The hooks of one method. It goes by handles, so other instructions may be inserted before it is applied.
#[derive(Default)]
pub struct Plan<'r> {
    at_start: Vec<Call<'r>>,
    stops: HashMap<Handle, Stop<'r>>,
    on_exception: Vec<Call<'r>>,
    /// In a constructor, the call after which a handler may be in force.
    constructed_after: Option<Handle>,
}

struct Planner<'p, 'a> {
    class: &'p ClassFile<'a>,
    method: &'p Member<'a>,
    code: &'p Code,
    cfg: Cfg,
    lines: Vec<Option<u16>>,
}

impl Planner<'_, '_> {
    fn member(&self, index: InsnIndex) -> Option<[String; 3]> {
        let member = self.class.pool.member(self.code[index].pool_index()?).ok()?;
        Some([member.owner, member.name, member.descriptor].map(|part| text::decode(part).into()))
    }

    fn call<'r>(&self, hook: &'r Hook, index: InsnIndex) -> Call<'r> {
        let (name, descriptor) = self.class.name_of(self.method);
        let value = |argument: &Argument| match argument {
            Argument::Class => Argument::Text(self.class.name().replace('/', ".")),
            Argument::Method => Argument::Text(name.to_string()),
            Argument::Descriptor => Argument::Text(descriptor.to_string()),
            Argument::Opcode => Argument::Text(self.code[index].opcode.name().into()),
            Argument::Callee => Argument::Text(
                self.member(index)
                    .map_or(String::new(), |[owner, name, _]| format!("{}#{name}", owner.replace('/', "."))),
            ),
            Argument::Line => Argument::Int(self.lines[index.get()].map_or(-1, Into::into)),
            Argument::Block => Argument::Int(self.cfg.block_of(index).0 as i32),
            Argument::Offset => {
                Argument::Int(self.code.original_offset(index).map_or(-1, |offset| offset.0.into()))
            }
            given => given.clone(),
        };
        Call(hook, hook.arguments.iter().map(value).collect())
    }

    fn is_place(&self, hook: &Hook, index: InsnIndex) -> bool {
        let (opcode, block) = (self.code[index].opcode, &self.cfg[self.cfg.block_of(index)]);
        match (&hook.place, hook.when) {
            (Place::Method, when) => when == When::After && opcode.is_return(),
            (Place::Block, When::Before) => index == block.start,
            (Place::Block, When::After) => index == block.last(),
            (Place::Call(callee), _) => {
                opcode.is_invoke()
                    && self
                        .member(index)
                        .is_some_and(|[owner, name, descriptor]| callee.matches(&owner, &name, &descriptor))
            }
            (Place::Instruction(mnemonics), _) => mnemonics.matches(opcode.name()),
            (Place::Offset(offset), _) => {
                self.code.original_offset(index).is_some_and(|own| own.0 == *offset)
            }
        }
    }

    /// The last call of a constructor that belongs to no `new`.
    fn call_of_super(&self) -> Option<InsnIndex> {
        let (mut open, mut found) = (0u32, None);
        for (index, instruction) in self.code.iter() {
            match instruction.opcode {
                Opcode::New => open += 1,
                Opcode::Invokespecial if self.member(index).is_some_and(|[_, name, _]| name == "<init>") => {
                    match open.checked_sub(1) {
                        Some(rest) => open = rest,
                        None => found = Some(index),
                    }
                }
                _ => {}
            }
        }
        found
    }
}

impl Rules {
    /// What the rules ask of one method, if anything.
    pub fn plan<'a>(&self, class: &ClassFile<'a>, method: &Member<'a>, code: &Code) -> Option<Plan<'_>> {
        let (own, (name, descriptor)) = (class.name(), class.name_of(method));
        if !self.concern(&own) {
            return None;
        }
        let planner = Planner {
            class,
            method,
            code,
            cfg: Cfg::without_exceptions(code),
            lines: code.line_of_each_instruction(),
        };
        let (mut plan, all) = (Plan::default(), || code.iter().map(|(index, _)| index));
        for hook in self.hooks.iter().filter(|hook| hook.within.matches(&own, &name, &descriptor)) {
            match (&hook.place, hook.when) {
                (Place::Method, When::Before) => plan.at_start.push(planner.call(hook, InsnIndex(0))),
                (Place::Method, When::After) => {
                    plan.on_exception.push(planner.call(hook, InsnIndex(code.end().0 - 1)))
                }
                _ => {}
            }
            for index in all().filter(|index| planner.is_place(hook, *index)) {
                let stop = plan.stops.entry(code.handle(index)).or_default();
                if hook.when == When::Before { &mut stop.before } else { &mut stop.after }
                    .push(planner.call(hook, index));
            }
        }
        for rule in self.redirects.iter().filter(|rule| rule.within.matches(&own, &name, &descriptor)) {
            for index in all().filter(|index| {
                matches!(
                    code[*index].opcode,
                    Opcode::Invokevirtual | Opcode::Invokeinterface | Opcode::Invokestatic
                )
            }) {
                let Some([owner, _, text]) =
                    planner.member(index).filter(|[owner, name, text]| rule.from.matches(owner, name, text))
                else {
                    continue;
                };
                let receiver = match code[index].opcode {
                    Opcode::Invokestatic => String::new(),
                    _ if owner.starts_with('[') => owner,
                    _ => format!("L{owner};"),
                };
                let target = [
                    rule.target.class.clone(),
                    rule.target.method.clone(),
                    text.replacen('(', &format!("({receiver}"), 1),
                ];
                plan.stops.entry(code.handle(index)).or_default().redirect.get_or_insert(target);
            }
        }
        if name == "<init>" {
            plan.constructed_after = planner.call_of_super().map(|index| code.handle(index));
        }
        (!plan.stops.is_empty() || !plan.at_start.is_empty() || !plan.on_exception.is_empty()).then_some(plan)
    }

    /// The class with its hooks; `None` if no rule fits it.
    pub fn apply(&self, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
        let (mut class, mut changed) = (ClassFile::read(bytes)?, false);
        for position in
            (0..class.methods.len()).take(if self.concern(&class.name()) { usize::MAX } else { 0 })
        {
            let hook = |class: &mut ClassFile<'_>| {
                let Some(mut code) = Code::read(class, &class.methods[position])? else { return Ok(false) };
                let Some(plan) = self.plan(class, &class.methods[position], &code) else { return Ok(false) };
                plan.apply(&mut code, &mut class.pool)?;
                class.set_code(position, code).map(|_| true)
            };
            changed |= hook(&mut class).map_err(|error| error.in_method(&class, position))?;
        }
        Ok(changed.then(|| class.write()))
    }
}

fn emit(calls: &[Call<'_>], editor: &mut Editor<'_>, pool: &mut ConstantPool<'_>) -> Result<()> {
    for Call(hook, values) in calls {
        for value in values {
            editor.push(pool.literal(match value {
                Argument::Text(text) => Literal::String(text),
                Argument::Int(number) => Literal::Int(*number),
                _ => Literal::Null,
            })?);
        }
        editor.push(pool.member_instruction(
            Opcode::Invokestatic,
            [&hook.target.class, &hook.target.method, &hook.descriptor()],
            false,
        )?);
    }
    Ok(())
}

impl Plan<'_> {
    /// Adds the calls, and keeps the method's limits and frames right.
    pub fn apply(&self, code: &mut Code, pool: &mut ConstantPool<'_>) -> Result<()> {
        let mut editor = Editor::new(code);
        emit(&self.at_start, &mut editor, pool)?;
        let start = editor.label();
        for (index, instruction) in code.iter() {
            let (handle, stop) = (code.handle(index), self.stops.get(&code.handle(index)));
            if let Some(Stop { before, redirect, after }) = stop {
                let leaves = !instruction.opcode.falls_through() || instruction.opcode.is_conditional();
                editor.copy_to(index);
                editor.enter();
                emit(before, &mut editor, pool)?;
                emit(if leaves { after } else { &[] }, &mut editor, pool)?;
                match redirect {
                    Some(target) => editor.replace(pool.member_instruction(
                        Opcode::Invokestatic,
                        target.each_ref().map(String::as_str),
                        false,
                    )?),
                    None => editor.copy_to(index.next()),
                }
                emit(if leaves { &[] } else { after }, &mut editor, pool)?;
            }
            if Some(handle) == self.constructed_after {
                editor.copy_to(index.next());
                editor.bind(start);
            }
        }
        let mut handler = None;
        if !self.on_exception.is_empty() {
            editor.copy_to(code.end());
            editor.enter();
            let (target, thrown) = (editor.label(), [Type::Named(&"java/lang/Throwable")]);
            editor
                .bind_with_frame(target, code.uses_frames().then_some(Frame { locals: &[], stack: &thrown }));
            emit(&self.on_exception, &mut editor, pool)?;
            editor.push(Instruction::plain(Opcode::Athrow));
            handler = Some(Handler { start, end: target, target, catches: None });
        }
        code.apply(editor.finish());
        handler.into_iter().for_each(|handler| code.insert_handler(code.handlers().len(), handler));
        let calls = self
            .stops
            .values()
            .flat_map(|stop| stop.before.iter().chain(&stop.after))
            .chain(&self.at_start)
            .chain(&self.on_exception);
        let room = calls.map(|call| call.1.len() as u16).max().unwrap_or(0);
        code.max_stack = code.max_stack.max(1).checked_add(room).ok_or(Error::CodeTooLarge)?;
        Ok(())
    }
}

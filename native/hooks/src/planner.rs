//! From rules to the plan for one method.

use jripple_classfile::{ClassFile, Code, InsnIndex, Member, Opcode, Result, text};
use jripple_flow::Cfg;

use crate::plan::{Call, Plan, Replacement, Value, apply_plans};
use crate::rules::{Argument, Hook, MethodPattern, Place, Redirect, Rules, When};

/// The field or method that an instruction names.
struct Callee {
    owner: String,
    name: String,
    descriptor: String,
}

impl Callee {
    fn is(&self, pattern: &MethodPattern) -> bool {
        pattern.matches(&self.owner, &self.name, &self.descriptor)
    }
}

struct Planner<'p, 'a> {
    class: &'p ClassFile<'a>,
    method: &'p Member<'a>,
    code: &'p Code,
    cfg: Cfg,
    lines: Vec<Option<u16>>,
}

impl Planner<'_, '_> {
    fn callee(&self, index: InsnIndex) -> Option<Callee> {
        let member = self.class.pool.member(self.code[index].pool_index()?).ok()?;
        Some(Callee {
            owner: text::decode(member.owner).into(),
            name: text::decode(member.name).into(),
            descriptor: text::decode(member.descriptor).into(),
        })
    }

    fn value(&self, argument: &Argument, index: InsnIndex) -> Value {
        let (name, descriptor) = self.class.name_of(self.method);
        match argument {
            Argument::Class => Value::Text(self.class.name().replace('/', ".")),
            Argument::Method => Value::Text(name.into()),
            Argument::Descriptor => Value::Text(descriptor.into()),
            Argument::Opcode => Value::Text(self.code[index].opcode.name().into()),
            Argument::Callee => Value::Text(match self.callee(index) {
                Some(callee) => format!("{}#{}", callee.owner.replace('/', "."), callee.name),
                None => String::new(),
            }),
            Argument::Line => Value::Int(self.lines[index.get()].map_or(-1, Into::into)),
            Argument::Block => Value::Int(self.cfg.block_of(index).0 as i32),
            Argument::Offset => {
                Value::Int(self.code.original_offset(index).map_or(-1, |offset| offset.0.into()))
            }
            Argument::Text(text) => Value::Text(text.clone()),
            Argument::Int(number) => Value::Int(*number),
        }
    }

    /// The hook's call, with the values that its arguments have at one instruction.
    fn call<'r>(&self, hook: &'r Hook, index: InsnIndex) -> Call<'r> {
        let values = hook.arguments.iter().map(|argument| self.value(argument, index)).collect();
        Call { target: &hook.target, descriptor: hook.descriptor(), values }
    }

    fn is_place(&self, hook: &Hook, index: InsnIndex) -> bool {
        let opcode = self.code[index].opcode;
        let block = &self.cfg[self.cfg.block_of(index)];
        match (&hook.place, hook.when) {
            (Place::Method, when) => when == When::After && opcode.is_return(),
            (Place::Block, When::Before) => index == block.start,
            (Place::Block, When::After) => index == block.last(),
            (Place::Call(wanted), _) => {
                opcode.is_invoke() && self.callee(index).is_some_and(|found| found.is(wanted))
            }
            (Place::Instruction(mnemonics), _) => mnemonics.matches(opcode.name()),
            (Place::Offset(offset), _) => {
                self.code.original_offset(index).is_some_and(|own| own.0 == *offset)
            }
        }
    }

    fn add_hook<'r>(&self, hook: &'r Hook, plan: &mut Plan<'r>) {
        let last = InsnIndex(self.code.end().0 - 1);
        match (&hook.place, hook.when) {
            (Place::Method, When::Before) => plan.call_at_start(self.call(hook, InsnIndex(0))),
            (Place::Method, When::After) => plan.on_exception.push(self.call(hook, last)),
            _ => {}
        }
        for (index, _) in self.code.iter() {
            if self.is_place(hook, index) {
                let stop = plan.stop_at(self.code.handle(index));
                match hook.when {
                    When::Before => stop.before.push(self.call(hook, index)),
                    When::After => stop.after.push(self.call(hook, index)),
                }
            }
        }
    }

    /// Of several rules that fit one call, the first counts.
    fn add_redirect<'r>(&self, rule: &'r Redirect, plan: &mut Plan<'r>) {
        for (index, instruction) in self.code.iter() {
            let has_receiver = match instruction.opcode {
                Opcode::Invokevirtual | Opcode::Invokeinterface => true,
                Opcode::Invokestatic => false,
                _ => continue,
            };
            let Some(callee) = self.callee(index).filter(|callee| callee.is(&rule.from)) else { continue };
            let receiver = if !has_receiver {
                String::new()
            } else if callee.owner.starts_with('[') {
                callee.owner
            } else {
                format!("L{};", callee.owner)
            };
            let descriptor = callee.descriptor.replacen('(', &format!("({receiver}"), 1);
            let stop = plan.stop_at(self.code.handle(index));
            stop.replacement.get_or_insert(Replacement { target: &rule.target, descriptor });
        }
    }

    /// The last call of a constructor that belongs to no `new`.
    fn call_of_super(&self) -> Option<InsnIndex> {
        let mut unconstructed = 0u32;
        let mut found = None;
        for (index, instruction) in self.code.iter() {
            let constructs = instruction.opcode == Opcode::Invokespecial
                && self.callee(index).is_some_and(|callee| callee.name == "<init>");
            if instruction.opcode == Opcode::New {
                unconstructed += 1;
            } else if constructs && unconstructed > 0 {
                unconstructed -= 1;
            } else if constructs {
                found = Some(index);
            }
        }
        found
    }
}

impl Rules {
    /// What the rules ask of one method, if anything.
    pub fn plan<'a>(&self, class: &ClassFile<'a>, method: &Member<'a>, code: &Code) -> Option<Plan<'_>> {
        let class_name = class.name();
        if !self.concern(&class_name) {
            return None;
        }
        let (name, descriptor) = class.name_of(method);
        let is_within = |pattern: &MethodPattern| pattern.matches(&class_name, &name, &descriptor);
        let cfg = Cfg::without_exceptions(code);
        let planner = Planner { class, method, code, cfg, lines: code.line_of_each_instruction() };
        let mut plan = Plan::default();
        for hook in self.hooks.iter().filter(|hook| is_within(&hook.within)) {
            planner.add_hook(hook, &mut plan);
        }
        for rule in self.redirects.iter().filter(|rule| is_within(&rule.within)) {
            planner.add_redirect(rule, &mut plan);
        }
        if name == "<init>" {
            plan.constructed_after = planner.call_of_super().map(|index| code.handle(index));
        }
        (!plan.is_empty()).then_some(plan)
    }

    /// The class with its hooks; `None` if no rule fits it.
    pub fn apply(&self, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
        if !self.concern(&ClassFile::read(bytes)?.name()) {
            return Ok(None);
        }
        apply_plans(bytes, |class, method, code| self.plan(class, method, code))
    }
}

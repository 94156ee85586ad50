//! The listing of instructions.

use jripple_classfile::{InsnIndex, Label};
use serde_json::{Value, json};

use super::{Subject, View};

impl Subject<'_, '_> {
    pub(super) fn instruction(&self, index: InsnIndex) -> Value {
        let mut json = json!({
            "offset": self.offset(index),
            "line": self.lines[index.get()],
            "opcode": self.code[index].opcode.name(),
            "text": self.class.describe_instruction(&self.code, index),
        });
        self.hits.iter().for_each(|hits| json["entered"] = json!(hits.instruction(index)));
        json
    }

    /// The instructions, handlers and local variables.
    pub fn listing(&self) -> View {
        let (code, pool) = (&self.code, &self.class.pool);
        let at = |label: Label| self.offset(code.position(label));
        let mut lines = vec![format!(
            "  {} bytes, stack {}, locals {}",
            code.original_length(),
            code.max_stack,
            code.max_locals
        )];
        for (index, _) in code.iter() {
            let line = self.lines[index.get()]
                .filter(|line| index.0 == 0 || self.lines[index.get() - 1] != Some(*line));
            let mark = self.hits.as_ref().map_or(' ', |hits| if hits.instruction(index) { '+' } else { '-' });
            let line = line.map_or(String::new(), |line| format!("line {line}"));
            lines.push(format!(
                "  {line:<10}{mark}{:>5}  {}",
                self.offset(index),
                self.class.describe_instruction(code, index)
            ));
        }
        let (mut handlers, mut variables) = (Vec::new(), Vec::new());
        for handler in code.handlers() {
            let ([start, end, target], class) = (
                [handler.start, handler.end, handler.target].map(at),
                handler.catches.map(|class| self.class.describe_constant(class)),
            );
            lines.push(format!(
                "  from {start} to {end}, {} goes to {target}",
                class.as_deref().unwrap_or("any exception")
            ));
            handlers.push(json!({"start": start, "end": end, "target": target, "catches": class}));
        }
        for variable in &code.variables {
            let ([start, end], [name, descriptor]) = (
                [variable.start, variable.end].map(at),
                [variable.name, variable.descriptor].map(|text| pool.text(text).unwrap_or_default()),
            );
            lines.push(format!(
                "  from {start} to {end}, local {} is {} {name}",
                variable.slot,
                jripple_classfile::descriptor::java_type(&descriptor)
            ));
            variables.push(json!({"start": start, "end": end, "slot": variable.slot, "name": name, "descriptor": descriptor}));
        }
        let instructions: Vec<_> = code.iter().map(|(index, _)| self.instruction(index)).collect();
        let (bytes, stack, locals) = (code.original_length(), code.max_stack, code.max_locals);
        self.view(lines, json!({"bytes": bytes, "maxStack": stack, "maxLocals": locals, "instructions": instructions, "handlers": handlers, "variables": variables}))
    }
}

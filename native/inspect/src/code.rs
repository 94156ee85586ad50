//! The listing of instructions.

use jripple_classfile::{InsnIndex, Label};
use serde_json::{Value, json};

use crate::subject::{Subject, View};

impl Subject<'_, '_> {
    pub(super) fn instruction(&self, index: InsnIndex) -> Value {
        let mut json = json!({
            "offset": self.offset(index),
            "line": self.lines[index.get()],
            "opcode": self.code[index].opcode.name(),
            "text": self.class.describe_instruction(&self.code, index),
        });
        if let Some(hits) = &self.hits {
            json["entered"] = json!(hits.instruction(index));
        }
        json
    }

    fn instruction_line(&self, index: InsnIndex) -> String {
        let starts_line = index.0 == 0 || self.lines[index.get() - 1] != self.lines[index.get()];
        let line = match self.lines[index.get()] {
            Some(line) if starts_line => format!("line {line}"),
            _ => String::new(),
        };
        let mark = match &self.hits {
            None => ' ',
            Some(hits) if hits.instruction(index) => '+',
            Some(_) => '-',
        };
        let text = self.class.describe_instruction(&self.code, index);
        format!("  {line:<10}{mark}{:>5}  {text}", self.offset(index))
    }

    fn offset_of_label(&self, label: Label) -> usize {
        self.offset(self.code.position(label))
    }

    /// Adds a line for each exception handler, and returns the same as JSON.
    fn list_handlers(&self, lines: &mut Vec<String>) -> Vec<Value> {
        let mut handlers = Vec::new();
        for handler in self.code.handlers() {
            let start = self.offset_of_label(handler.start);
            let end = self.offset_of_label(handler.end);
            let target = self.offset_of_label(handler.target);
            let class = handler.catches.map(|class| self.class.describe_constant(class));
            let caught = class.as_deref().unwrap_or("any exception");
            lines.push(format!("  from {start} to {end}, {caught} goes to {target}"));
            handlers.push(json!({"start": start, "end": end, "target": target, "catches": class}));
        }
        handlers
    }

    /// Adds a line for each local variable, and returns the same as JSON.
    fn list_variables(&self, lines: &mut Vec<String>) -> Vec<Value> {
        let mut variables = Vec::new();
        for variable in &self.code.variables {
            let start = self.offset_of_label(variable.start);
            let end = self.offset_of_label(variable.end);
            let slot = variable.slot;
            let name = self.class.pool.text(variable.name).unwrap_or_default();
            let descriptor = self.class.pool.text(variable.descriptor).unwrap_or_default();
            let java_type = jripple_classfile::descriptor::java_type(&descriptor);
            lines.push(format!("  from {start} to {end}, local {slot} is {java_type} {name}"));
            variables.push(
                json!({"start": start, "end": end, "slot": slot, "name": name, "descriptor": descriptor}),
            );
        }
        variables
    }

    /// The instructions, handlers and local variables.
    pub fn listing(&self) -> View {
        let code = &self.code;
        let mut lines = vec![format!(
            "  {} bytes, stack {}, locals {}",
            code.original_length(),
            code.max_stack,
            code.max_locals
        )];
        lines.extend(code.iter().map(|(index, _)| self.instruction_line(index)));
        let handlers = self.list_handlers(&mut lines);
        let variables = self.list_variables(&mut lines);
        let instructions: Vec<_> = code.iter().map(|(index, _)| self.instruction(index)).collect();
        let json = json!({
            "bytes": code.original_length(),
            "maxStack": code.max_stack,
            "maxLocals": code.max_locals,
            "instructions": instructions,
            "handlers": handlers,
            "variables": variables,
        });
        self.view(lines, json)
    }
}

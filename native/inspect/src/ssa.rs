//! The SSA form, and slices of it.

use jripple_classfile::{Hierarchy, Result};
use jripple_flow::Direction;
use jripple_flow::ssa::{Dependences, Operation, Place, Ssa, Value};
use serde_json::json;

use crate::subject::{Subject, View};

/// Where a slice starts, and which way it goes.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "as for `Ssa::slice_start`")]
pub struct Criterion {
    pub direction: Direction,
    pub line: Option<u16>,
    pub variable: Option<String>,
}

fn numbers(values: &[Value]) -> Vec<u32> {
    values.iter().map(|value| value.0).collect()
}

impl Subject<'_, '_> {
    fn place(&self, ssa: &Ssa, place: Place) -> (String, serde_json::Value) {
        let statement = ssa.statement(place);
        let text = ssa.describe(place, self.class);
        let line = statement.and_then(|statement| statement.line());
        let offset = statement.and_then(|statement| statement.origin?.offset).map(|offset| offset.0);
        let (block, operation, result) = match place {
            Place::Phi(block, at) => (block, "phi", Some(ssa[block].phis[at].result)),
            Place::Statement(block, at) => {
                let statement = &ssa[block].statements[at];
                let operation = match statement.operation {
                    Operation::Plain(instruction) => instruction.opcode.name(),
                    Operation::Branch(opcode) => opcode.name(),
                    Operation::Copy => "copy",
                    Operation::Increment(_) => "iinc",
                    Operation::Switch(_) => "switch",
                };
                (block, operation, statement.result)
            }
        };
        let json = json!({
            "block": block.0,
            "operation": operation,
            "result": result.map(|value| value.0),
            "operands": numbers(&ssa.operands(place)),
            "offset": offset,
            "line": line,
            "canThrow": statement.is_some_and(|statement| statement.can_throw),
            "text": text,
        });
        (format!("    {:<10} {text}", line.map_or(String::new(), |line| format!("line {line}"))), json)
    }

    /// The method in SSA form.
    pub fn ssa(&self, hierarchy: &Hierarchy) -> Result<View> {
        let ssa = Ssa::lift(self.class, self.method, &self.code, hierarchy)?;
        let declared = |value: &Value| format!("{} {}", ssa[*value].value_type, ssa.describe_value(*value));
        let mut lines = vec![format!(
            "  parameters: {}",
            ssa.parameters().iter().map(declared).collect::<Vec<_>>().join(", ")
        )];
        let mut blocks = Vec::new();
        for (id, block) in ssa.blocks() {
            lines.push(format!(
                "  B{}{}",
                id.0,
                block.caught.map_or(String::new(), |value| format!(", catches {}", declared(&value)))
            ));
            let places = (0..block.phis.len())
                .map(|at| Place::Phi(id, at))
                .chain((0..block.statements.len()).map(|at| Place::Statement(id, at)));
            let (text, statements): (Vec<_>, Vec<_>) = places.map(|place| self.place(&ssa, place)).unzip();
            lines.extend(text);
            let catches = |class: &Option<_>| class.map(|class| self.class.describe_constant(class));
            // A branch or a switch names its successors itself.
            if let [next] = block.successors[..] {
                lines.push(format!("      -> B{}", next.0));
            }
            for (class, to) in &block.handlers {
                let class = catches(class).unwrap_or("any exception".into());
                lines.push(format!("      -> B{} on {class}", to.0));
            }
            let successors: Vec<_> = block.successors.iter().map(|next| next.0).collect();
            let handlers: Vec<_> = block
                .handlers
                .iter()
                .map(|(class, to)| json!({"catches": catches(class), "block": to.0}))
                .collect();
            blocks.push(json!({
                "id": id.0,
                "caught": block.caught.map(|value| value.0),
                "statements": statements,
                "successors": successors,
                "handlers": handlers,
            }));
        }
        let mut values = Vec::new();
        for (value, info) in ssa.values() {
            values.push(json!({"id": value.0, "type": info.value_type.to_string(), "name": info.name}));
        }
        Ok(self.view(
            lines,
            json!({"parameters": numbers(ssa.parameters()), "values": values, "blocks": blocks}),
        ))
    }

    /// The lines and statements of a slice; `None` if the method has no such line or variable.
    pub fn slice(&self, Criterion { direction, line, variable }: &Criterion) -> Result<Option<View>> {
        let ssa = Ssa::lift(self.class, self.method, &self.code, &Hierarchy::default())?;
        let Some(start) = ssa.slice_start(*direction, *line, variable.as_deref()) else { return Ok(None) };
        let places = Dependences::new(&ssa, &self.class.pool).slice(*direction, start);
        let numbers: std::collections::BTreeSet<u16> = ssa.lines(&places).into_iter().chain(*line).collect();
        let (mut lines, statements): (Vec<_>, Vec<_>) =
            ssa.places().filter(|place| places.contains(place)).map(|place| self.place(&ssa, place)).unzip();
        lines.insert(
            0,
            format!("  lines {}", numbers.iter().map(u16::to_string).collect::<Vec<_>>().join(", ")),
        );
        Ok(Some(self.view(lines, json!({"lines": numbers, "statements": statements}))))
    }
}

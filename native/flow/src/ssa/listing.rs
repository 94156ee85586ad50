//! SSA form as text.

use jripple_classfile::ClassFile;

use super::form::{Operation, Place, Ssa, Statement, Value};

impl Ssa {
    /// A value as a listing shows it: `v3`, or `v3:total`.
    pub fn describe_value(&self, value: Value) -> String {
        format!("v{}{}", value.0, self[value].name.as_ref().map_or(String::new(), |name| format!(":{name}")))
    }

    /// A phi or a statement as a listing shows it.
    pub fn describe(&self, place: Place, class: &ClassFile<'_>) -> String {
        let (result, text) = match place {
            Place::Phi(block, at) => {
                let inputs = self[block].phis[at]
                    .inputs
                    .iter()
                    .map(|(from, value)| format!("B{}: {}", from.0, self.describe_value(*value)));
                (Some(self[block].phis[at].result), format!("phi {}", inputs.collect::<Vec<_>>().join(", ")))
            }
            Place::Statement(block, at) => {
                let Statement { operation, operands, result, .. } = &self[block].statements[at];
                let next = &self[block].successors;
                let operands =
                    operands.iter().map(|value| self.describe_value(*value)).collect::<Vec<_>>().join(", ");
                let words = match operation {
                    Operation::Plain(instruction) => {
                        [instruction.opcode.name().into(), class.describe_operand(instruction), operands]
                    }
                    Operation::Copy => [String::new(), operands, String::new()],
                    Operation::Increment(step) => ["iinc".into(), format!("{operands},"), step.to_string()],
                    Operation::Branch(opcode) => {
                        [opcode.name().into(), operands, format!("then B{} else B{}", next[1].0, next[0].0)]
                    }
                    Operation::Switch(values) => {
                        let cases: String = values
                            .iter()
                            .zip(&next[1..])
                            .map(|(value, block)| format!("{value}: B{}, ", block.0))
                            .collect();
                        ["switch".into(), operands, format!("{cases}default: B{}", next[0].0)]
                    }
                };
                (*result, words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
            }
        };
        result.map_or(String::new(), |value| {
            format!("{} {} = ", self[value].value_type, self.describe_value(value))
        }) + &text
    }
}

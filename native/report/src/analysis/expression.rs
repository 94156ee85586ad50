//! Reads a simple condition back from the instructions before its jump, such as `i < names.length`.

use jripple_classfile::Opcode::*;
use jripple_classfile::{Access, Code, Constant, Opcode, descriptor, text};

use crate::filter::Subject;

/// Longer expressions are not worth reading, and this bounds the recursion.
const MOST_INSTRUCTIONS: usize = 24;

/// A string of this many bytes or more is not quoted.
const LONG_STRING_BYTES: usize = 40;

/// Reads the expressions of one method.
pub(super) struct Expressions<'a> {
    pub method: &'a Subject<'a>,
    /// The method's code with its table of variables.
    pub code: &'a Code,
}

/// Walks backward from a jump.
struct Reader<'a> {
    expressions: &'a Expressions<'a>,
    /// The instruction after the next one to read.
    at: usize,
    /// The first instruction that may be read.
    floor: usize,
}

/// An expression, as the source might have it.
struct Value {
    text: String,
    /// The last letter of its descriptor, where that is known: it tells `Z` and `C` from `I`.
    kind: Option<u8>,
}

impl Expressions<'_> {
    /// The condition of the jump at `jump`, worded so that the jump is taken when it is `jumps_if`.
    pub fn condition(&self, jump: usize, jumps_if: bool) -> Option<String> {
        let opcode = self.method.opcode(jump)?;
        let opcode = if jumps_if { opcode } else { opcode.negated()? };
        let mut reader = self.reader_before(jump);
        let relation = match opcode {
            Ifeq | IfIcmpeq | IfAcmpeq | Ifnull => "==",
            Ifne | IfIcmpne | IfAcmpne | Ifnonnull => "!=",
            Iflt | IfIcmplt => "<",
            Ifge | IfIcmpge => ">=",
            Ifgt | IfIcmpgt => ">",
            _ => "<=",
        };
        // Longs, floats and doubles are compared by an instruction of their own, just before the jump.
        let compares = (Lcmp..=Dcmpg).contains(&self.method.opcode(jump.checked_sub(1)?)?);
        if compares {
            reader.at -= 1;
        }
        let right = reader.value()?;
        let text = match opcode {
            _ if compares || (IfIcmpeq..=IfAcmpne).contains(&opcode) => {
                let left = reader.value()?;
                let character =
                    if left.kind == Some(b'C') { right.text.parse().ok().and_then(character) } else { None };
                format!("{} {relation} {}", left.text, character.unwrap_or(right.text))
            }
            Ifnull | Ifnonnull => format!("{} {relation} null", right.text),
            Ifne if right.kind == Some(b'Z') => right.text,
            Ifeq if right.kind == Some(b'Z') => format!("!{}", right.text),
            _ => format!("{} {relation} 0", right.text),
        };
        // Where another path joins in, these instructions are only one of the things tested.
        let joined = (0..self.method.len())
            .any(|from| self.method.target(from).is_some_and(|to| reader.at < to && to <= jump));
        if joined { None } else { Some(text) }
    }

    /// A case of the switch at `switch`, as a character if the switch is on one.
    pub fn case_label(&self, switch: usize, value: i32) -> String {
        let subject = self.reader_before(switch).value();
        if subject.is_some_and(|subject| subject.kind == Some(b'C'))
            && let Some(character) = character(value)
        {
            return character;
        }
        value.to_string()
    }

    fn reader_before(&self, at: usize) -> Reader<'_> {
        Reader { expressions: self, at, floor: at.saturating_sub(MOST_INSTRUCTIONS) }
    }

    /// The variable that the instruction at `at` loads.
    fn variable(&self, at: usize) -> Option<Value> {
        let slot = self.method.local(at)?;
        let pool = &self.method.class.file.pool;
        let live =
            |start, end| (self.code.position(start).get()..self.code.position(end).get()).contains(&at);
        let mut variables = self.code.variables.iter();
        match variables.find(|variable| variable.slot == slot && live(variable.start, variable.end)) {
            Some(variable) => Some(Value {
                text: pool.text(variable.name).ok()?.into(),
                kind: kind(pool.utf8(variable.descriptor).ok()?),
            }),
            None if slot == 0 && !self.method.is(Access::STATIC) => Some(plain("this".into())),
            None => None,
        }
    }
}

fn plain(text: String) -> Value {
    Value { text, kind: None }
}

fn kind(descriptor: &[u8]) -> Option<u8> {
    match descriptor {
        [kind] | [.., b')', kind] => Some(*kind),
        _ => None,
    }
}

fn character(value: i32) -> Option<String> {
    char::from_u32(value.try_into().ok()?).map(|c| format!("{c:?}"))
}

fn operator(opcode: Opcode) -> Option<&'static str> {
    Some(match opcode {
        Iadd | Ladd | Fadd | Dadd => "+",
        Isub | Lsub | Fsub | Dsub => "-",
        Imul | Lmul | Fmul | Dmul => "*",
        Idiv | Ldiv | Fdiv | Ddiv => "/",
        Irem | Lrem | Frem | Drem => "%",
        Ishl | Lshl => "<<",
        Ishr | Lshr => ">>",
        Iushr | Lushr => ">>>",
        Iand | Land => "&",
        Ior | Lor => "|",
        Ixor | Lxor => "^",
        _ => return None,
    })
}

impl Reader<'_> {
    /// Reads the expression that ends just before `self.at`, and moves to its start.
    fn value(&mut self) -> Option<Value> {
        let method = self.expressions.method;
        self.at = self.at.checked_sub(1).filter(|at| *at >= self.floor)?;
        let at = self.at;
        let instruction = method.get(at)?;
        Some(plain(match instruction.opcode {
            opcode if opcode.is_load() => return self.expressions.variable(at),
            opcode if (I2l..=I2s).contains(&opcode) || opcode == Checkcast || opcode == Dup => {
                return self.value();
            }
            Getfield | Getstatic | Invokevirtual | Invokeinterface | Invokestatic | Invokespecial => {
                return self.member(at);
            }
            Instanceof => {
                let class = text::decode(method.class_at(at)?);
                let text =
                    format!("({} instanceof {})", self.value()?.text, class.rsplit(['/', '$']).next()?);
                return Some(Value { text, kind: Some(b'Z') });
            }
            AconstNull => "null".into(),
            Lconst0 | Fconst0 | Dconst0 => "0".into(),
            Lconst1 | Fconst1 | Dconst1 => "1".into(),
            Ldc | Ldc2W => match method.constant(at)? {
                Constant::Integer(value) => value.to_string(),
                Constant::Long(value) => value.to_string(),
                Constant::Float(bits) => f32::from_bits(bits).to_string(),
                Constant::Double(bits) => f64::from_bits(bits).to_string(),
                _ => format!(
                    "{:?}",
                    text::decode(method.string_at(at).filter(|text| text.len() < LONG_STRING_BYTES)?)
                ),
            },
            Arraylength => format!("{}.length", self.value()?.text),
            // `baload` is left out: it does not tell a boolean from a byte.
            Iaload | Laload | Faload | Daload | Aaload | Caload | Saload => {
                let index = self.value()?.text;
                let kind = (instruction.opcode == Caload).then_some(b'C');
                return Some(Value { text: format!("{}[{index}]", self.value()?.text), kind });
            }
            opcode => match operator(opcode) {
                Some(operator) => {
                    let right = self.value()?.text;
                    format!("({} {operator} {right})", self.value()?.text)
                }
                None => instruction.int_value()?.to_string(),
            },
        }))
    }

    /// Reads a field access or a call, with its arguments and its receiver.
    fn member(&mut self, at: usize) -> Option<Value> {
        let method = self.expressions.method;
        let opcode = method.opcode(at)?;
        let member = method.member_at(at)?;
        let mut text = text::decode(member.name).into_owned();
        if opcode.is_invoke() {
            if member.descriptor.ends_with(b")V") {
                return None;
            }
            let mut count = 0;
            descriptor::split_method(member.descriptor, |_| count += 1).ok()?;
            let mut arguments = (0..count).map(|_| Some(self.value()?.text)).collect::<Option<Vec<_>>>()?;
            arguments.reverse();
            text = format!("{text}({})", arguments.join(", "));
        }
        if !matches!(opcode, Getstatic | Invokestatic) {
            text = match self.value()?.text {
                receiver if receiver == "this" => text,
                receiver => format!("{receiver}.{text}"),
            };
        }
        Some(Value { text, kind: kind(member.descriptor) })
    }
}

//! Rules as text, one a line.

use std::io::Read;
use std::path::Path;

use jripple_classfile::Opcode;
use jripple_names::{MemberName, Patterns};

use crate::rules::{Argument, Hook, MethodPattern, Place, Redirect, Rules, Target, When};

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_ARGUMENTS: usize = 255;

/// A rule that cannot be understood.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: expected {expected}, found {}", if found.is_empty() { "the end of the line".into() } else { format!("'{found}'") })]
pub struct SyntaxError {
    /// Counted from one.
    pub line: usize,
    /// What would have fitted.
    pub expected: &'static str,
    /// What stands there.
    pub found: String,
}

struct Words<'a> {
    rest: &'a str,
    line: usize,
}

type Result<T> = std::result::Result<T, SyntaxError>;

impl<'a> Words<'a> {
    fn error(&self, expected: &'static str, found: &str) -> SyntaxError {
        SyntaxError { line: self.line, expected, found: found.chars().take(60).collect() }
    }

    /// Takes the text up to a space or one of `ends`.
    fn take<T>(
        &mut self,
        ends: &[char],
        expected: &'static str,
        meaning: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T> {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| c.is_whitespace() || ends.contains(&c)).unwrap_or(rest.len());
        let (word, after) = rest.split_at(end);
        self.rest = after;
        if word.is_empty() {
            return Err(self.error(expected, rest));
        }
        meaning(word).ok_or_else(|| self.error(expected, word))
    }

    /// Takes `sign` if it comes next, and returns whether it did.
    fn eat(&mut self, sign: char) -> bool {
        let Some(after) = self.rest.trim_start().strip_prefix(sign) else { return false };
        self.rest = after;
        true
    }

    fn keyword(&mut self, quoted: &'static str) -> Result<()> {
        self.take(&[], quoted, |word| (word == quoted.trim_matches('\'')).then_some(()))
    }

    fn methods(&mut self) -> Result<MethodPattern> {
        self.take(&[], "methods, such as com.acme.* or com.acme.Cart#add", |word| {
            let is_keyword = ["in", "call", "to"].contains(&word);
            let is_pattern = !is_keyword && !word.starts_with('#') && !word.contains(',');
            is_pattern.then(|| MethodPattern::new(word))
        })
    }

    fn within(&mut self) -> Result<MethodPattern> {
        self.keyword("'in'")?;
        self.methods()
    }

    fn target(&mut self) -> Result<Target> {
        let is_name =
            |name: &str| !name.is_empty() && !name.contains(['*', '?', ';', '[', '<', '>', '#', '/', '.']);
        self.take(&['('], "a static method, such as trace.Log#enter", |word| {
            let name = MemberName::parse(word);
            let method = name.member?;
            let is_exact =
                name.class.split('.').all(is_name) && is_name(method) && name.parameters.is_empty();
            is_exact.then(|| Target { class: name.class.replace('.', "/"), method: method.into() })
        })
    }

    fn place(&mut self) -> Result<Place> {
        const EXPECTED: &str = "'method', 'block', 'call', 'instruction' or 'offset'";
        Ok(match self.take(&[], EXPECTED, Some)? {
            "method" => Place::Method,
            "block" => Place::Block,
            "call" => Place::Call(self.methods()?),
            "instruction" => Place::Instruction(self.mnemonics()?),
            "offset" => Place::Offset(self.take(&[], "an offset", |word| word.parse().ok())?),
            other => return Err(self.error(EXPECTED, other)),
        })
    }

    /// A pattern that fits no instruction is a typing mistake.
    fn mnemonics(&mut self) -> Result<Patterns> {
        let fits_an_opcode = |part: &str| {
            let pattern = Patterns::new(part);
            (0..=u8::MAX).filter_map(Opcode::from_byte).any(|opcode| pattern.matches(opcode.name()))
        };
        self.take(&[], "mnemonics, such as if_icmp*:lcmp", |word| {
            word.split([':', ',']).all(fits_an_opcode).then(|| Patterns::new(word))
        })
    }

    fn argument(&mut self) -> Result<Argument> {
        if self.eat('"') {
            let (text, after) = self.rest.split_once('"').ok_or_else(|| self.error("a closing quote", ""))?;
            self.rest = after;
            return Ok(Argument::Text(text.into()));
        }
        self.take(
            &[',', ')'],
            "class, method, descriptor, opcode, callee, line, block, offset, a number or \"text\"",
            |word| {
                Some(match word {
                    "class" => Argument::Class,
                    "method" => Argument::Method,
                    "descriptor" => Argument::Descriptor,
                    "opcode" => Argument::Opcode,
                    "callee" => Argument::Callee,
                    "line" => Argument::Line,
                    "block" => Argument::Block,
                    "offset" => Argument::Offset,
                    number => Argument::Int(number.parse().ok()?),
                })
            },
        )
    }

    fn arguments(&mut self) -> Result<Vec<Argument>> {
        let mut arguments = Vec::new();
        if self.eat('(') && !self.eat(')') {
            arguments.push(self.argument()?);
            while !self.eat(')') {
                if !self.eat(',') || arguments.len() == MAX_ARGUMENTS {
                    return Err(self.error("')', or ',' and at most 255 arguments", self.rest.trim()));
                }
                arguments.push(self.argument()?);
            }
        }
        Ok(arguments)
    }

    fn rule(&mut self, rules: &mut Rules) -> Result<()> {
        const EXPECTED: &str = "'before', 'after' or 'redirect'";
        match self.take(&[], EXPECTED, Some)? {
            "before" => rules.hooks.push(self.hook(When::Before)?),
            "after" => rules.hooks.push(self.hook(When::After)?),
            "redirect" => rules.redirects.push(self.redirect()?),
            other => return Err(self.error(EXPECTED, other)),
        }
        Ok(())
    }

    /// `PLACE in METHODS call TARGET(ARGUMENTS)`
    fn hook(&mut self, when: When) -> Result<Hook> {
        let place = self.place()?;
        let within = self.within()?;
        self.keyword("'call'")?;
        Ok(Hook { when, place, within, target: self.target()?, arguments: self.arguments()? })
    }

    /// `METHODS in METHODS to TARGET`
    fn redirect(&mut self) -> Result<Redirect> {
        let from = self.methods()?;
        let within = self.within()?;
        self.keyword("'to'")?;
        Ok(Redirect { from, within, target: self.target()? })
    }

    fn is_at_end(&self) -> bool {
        let rest = self.rest.trim();
        rest.is_empty() || rest.starts_with('#')
    }
}

impl Rules {
    /// Parses one rule a line. `#` starts a comment where a rule starts or has ended.
    pub fn parse(text: &str) -> Result<Rules> {
        let mut rules = Rules::default();
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        for (rest, line) in text.split(['\n', '\r']).zip(1..) {
            let mut words = Words { rest, line };
            if !words.is_at_end() {
                words.rule(&mut rules)?;
            }
            if !words.is_at_end() {
                return Err(words.error("the end of the rule", words.rest.trim()));
            }
        }
        Ok(rules)
    }

    /// Reads a file of at most 1 MiB, in UTF-8, UTF-16 or Latin-1. The error is one line for the user.
    pub fn read(path: &Path) -> std::result::Result<Rules, String> {
        let fail = |problem: &dyn std::fmt::Display| format!("{}: {problem}", path.display());
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| fail(&error))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(fail(&"larger than the limit of 1 MiB"));
        }
        Rules::parse(&decode(&bytes)).map_err(|error| fail(&error))
    }
}

/// A byte-order mark means UTF-16. Other text that is not valid UTF-8 is taken for Latin-1.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect();
        String::from_utf16_lossy(&units)
    };
    match (bytes, std::str::from_utf8(bytes)) {
        ([0xff, 0xfe, ..], _) => utf16(u16::from_le_bytes),
        ([0xfe, 0xff, ..], _) => utf16(u16::from_be_bytes),
        (_, Ok(text)) => text.into(),
        (_, Err(_)) => bytes.iter().map(|byte| char::from(*byte)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_comments_spaces_and_every_kind_of_argument() {
        let rules = Rules::parse("\u{feff}# a\r\n\r\n after\tcall a.B#c(I)V in x.* call t.T#m ( line,\"a, b)\" , -3 ) # b\rredirect a.B#c in * to t.T#n").unwrap();
        assert_eq!(
            rules.hooks[0].arguments,
            [Argument::Line, Argument::Text("a, b)".into()), Argument::Int(-3)]
        );
        assert_eq!(
            (rules.hooks[0].descriptor().as_str(), rules.redirects.len()),
            ("(ILjava/lang/String;I)V", 1)
        );
        assert_eq!(
            ["x/Y", "t/T", "t/T$1", "t/Two"].map(|class| rules.concern(class)),
            [true, false, false, true]
        );
    }

    #[test]
    fn mistakes_are_named() {
        for (text, message) in [
            ("around method", "line 1: expected 'before', 'after' or 'redirect', found 'around'"),
            ("\nbefore method call a.B#c", "line 2: expected 'in', found 'call'"),
            (
                "before instruction iad in * call a.B#c",
                "expected mnemonics, such as if_icmp*:lcmp, found 'iad'",
            ),
            (
                "before block in * call a.B.c",
                "expected a static method, such as trace.Log#enter, found 'a.B.c'",
            ),
            ("before block in * call a.B#c(line", "found the end of the line"),
            ("before block in * call a.B#c(lines)", "found 'lines'"),
            ("redirect a.B#c in * to a.B#d()", "expected the end of the rule, found '()'"),
        ] {
            let error = Rules::parse(text).unwrap_err().to_string();
            assert!(error.ends_with(message), "{error}");
        }
    }
}

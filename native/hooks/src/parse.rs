//! Rules as text, one a line.

use jripple_names::MemberName;
use std::io::Read;
use std::path::Path;

use jripple_classfile::Opcode;
use jripple_coverage::Patterns;

use crate::{Argument, Hook, MethodPattern, Place, Redirect, Rules, Target, When};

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
        let word;
        (word, self.rest) =
            rest.split_at(rest.find(|c: char| c.is_whitespace() || ends.contains(&c)).unwrap_or(rest.len()));
        Some(word)
            .filter(|word| !word.is_empty())
            .and_then(meaning)
            .ok_or_else(|| self.error(expected, if word.is_empty() { rest } else { word }))
    }

    fn eat(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn keyword(&mut self, quoted: &'static str) -> Result<()> {
        self.take(&[], quoted, |word| (word == quoted.trim_matches('\'')).then_some(()))
    }

    fn methods(&mut self) -> Result<MethodPattern> {
        let is_pattern = |word: &&str| {
            !["in", "call", "to"].contains(word) && !word.starts_with('#') && !word.contains(',')
        };
        self.take(&[], "methods, such as com.acme.* or com.acme.Cart#add", |word| {
            Some(word).filter(is_pattern).map(MethodPattern::new)
        })
    }

    fn within(&mut self) -> Result<MethodPattern> {
        self.keyword("'in'").and_then(|()| self.methods())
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
        const PLACES: [&str; 5] = ["method", "block", "call", "instruction", "offset"];
        Ok(
            match self.take(&[], "'method', 'block', 'call', 'instruction' or 'offset'", |word| {
                PLACES.contains(&word).then_some(word)
            })? {
                "method" => Place::Method,
                "block" => Place::Block,
                "call" => Place::Call(self.methods()?),
                "offset" => Place::Offset(self.take(&[], "an offset", |word| word.parse().ok())?),
                _ => Place::Instruction(self.take(&[], "mnemonics, such as if_icmp*:lcmp", |word| {
                    let is_known = |part| {
                        (0..=255)
                            .filter_map(Opcode::from_byte)
                            .any(|opcode| Patterns::new(part).matches(opcode.name()))
                    };
                    word.split(':').all(is_known).then(|| Patterns::new(word))
                })?),
            },
        )
    }

    fn argument(&mut self) -> Result<Argument> {
        if self.eat('"') {
            let text;
            (text, self.rest) = self.rest.split_once('"').ok_or_else(|| self.error("a closing quote", ""))?;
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
        let kinds = [("before", Some(When::Before)), ("after", Some(When::After)), ("redirect", None)];
        match self.take(&[], "'before', 'after' or 'redirect'", |word| {
            kinds.iter().find(|kind| kind.0 == word).map(|kind| kind.1)
        })? {
            Some(when) => {
                let (place, within, ()) = (self.place()?, self.within()?, self.keyword("'call'")?);
                rules.hooks.push(Hook {
                    when,
                    place,
                    within,
                    target: self.target()?,
                    arguments: self.arguments()?,
                });
            }
            None => {
                let (from, within, ()) = (self.methods()?, self.within()?, self.keyword("'to'")?);
                rules.redirects.push(Redirect { from, within, target: self.target()? });
            }
        }
        Ok(())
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
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect::<Vec<_>>())
        };
        let text = match bytes[..] {
            [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
            _ => std::str::from_utf8(&bytes)
                .map_or_else(|_| bytes.iter().map(|byte| char::from(*byte)).collect(), Into::into),
        };
        Rules::parse(&text).map_err(|error| fail(&error))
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

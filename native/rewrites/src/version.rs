//! The methods of the original class or of the rewritten one.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use jripple_classfile::{
    ClassFile, Code, Fingerprinter, InsnIndex, Instruction, Member, Opcode, Operand, Result,
};
use jripple_classfile::{Constant, ConstantPool, MemberKind, PoolIndex};
use jripple_coverage::MethodKey;
use jripple_flow::first_branches;
use jripple_jacoco::Body;
use rustc_hash::FxBuildHasher;

use crate::align::Token;
use crate::relocation::Relocation;
use crate::tools;

/// A source line. Code without line numbers is all on the line `None`.
pub(crate) type Line = Option<u16>;

/// A method that has code.
pub(crate) struct Method {
    pub position: usize,
    /// How data files name it.
    pub key: MethodKey,
    /// What that would be if nothing had been relocated.
    pub plain_key: MethodKey,
    pub code: Code,
}

/// A constant, as far as matching looks at it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Meaning {
    /// The accessor of a field has the hash of that field.
    pub hash: u64,
    /// For an accessor, the instruction that its call stands for.
    pub stands_for: Option<Opcode>,
}

fn meaning(index: PoolIndex, pool: &ConstantPool<'_>, fingerprinter: &mut Fingerprinter) -> Result<Meaning> {
    if let Constant::Member { kind, class, .. } = pool.get(index)? {
        let member = pool.member(index)?;
        let is_field = kind == MemberKind::Field;
        if let Some(field) = if is_field { Some(member.name) } else { tools::field_of_accessor(member.name) }
        {
            let access = if member.descriptor.ends_with(b")V") { Opcode::Putfield } else { Opcode::Getfield };
            let hash = FxBuildHasher.hash_one((fingerprinter.constant_hash(class, pool)?, field));
            return Ok(Meaning { hash, stands_for: (!is_field).then_some(access) });
        }
    }
    Ok(Meaning { hash: fingerprinter.constant_hash(index, pool)?, stands_for: None })
}

/// One of the two classes.
pub(crate) struct Version<'c> {
    pub class: &'c ClassFile<'c>,
    pub methods: Vec<Method>,
    /// It hashes constants as they were before any relocation.
    fingerprinter: Fingerprinter,
    has_jacocos_probes: bool,
}

/// A method's code, laid out for matching.
pub(crate) struct Outline<'m> {
    pub method: &'m Method,
    pub code: &'m Code,
    pub lines: Vec<Line>,
    pub tokens: Vec<Token>,
    /// For each instruction, whether it is one of JaCoCo's.
    pub is_probe: Vec<bool>,
    /// The instructions of each line that take part in matching. A `goto` does not: one looks like
    /// another, and tools add their own.
    pub by_line: BTreeMap<Line, Vec<usize>>,
    /// For each instruction and the end, the number of its first branch edge.
    pub first_branch: Vec<u32>,
}

impl Outline<'_> {
    pub fn instruction(&self, at: usize) -> &Instruction {
        &self.code[InsnIndex(at as u32)]
    }

    pub fn opcode(&self, at: usize) -> Opcode {
        self.instruction(at).opcode
    }

    pub fn len(&self) -> usize {
        self.tokens.len()
    }

    pub fn tokens_at(&self, positions: &[usize]) -> Vec<Token> {
        positions.iter().map(|at| self.tokens[*at]).collect()
    }
}

impl<'c> Version<'c> {
    pub fn read(class: &'c ClassFile<'c>, relocation: &Relocation) -> Result<Version<'c>> {
        let mut recorded = Fingerprinter::new(class)?;
        let mut plain = Fingerprinter::new(class)?;
        for (index, text) in &relocation.texts {
            plain.read_as(*index, text);
        }
        let mut methods = Vec::new();
        for (position, member) in class.methods.iter().enumerate() {
            let Some(code) = Code::read_outline(class, member)? else { continue };
            let key = MethodKey::of(class, member, &code, &mut recorded)?;
            let mut plain_key = key.clone();
            if !relocation.texts.is_empty() {
                plain_key.fingerprint = plain.method(&code, &class.pool)?;
                plain_key.descriptor =
                    relocation.texts.get(&member.descriptor).unwrap_or(&key.descriptor).clone();
            }
            methods.push(Method { position, key, plain_key, code });
        }
        Ok(Version {
            class,
            methods,
            fingerprinter: plain,
            has_jacocos_probes: tools::has_jacocos_probes(class),
        })
    }

    pub fn member(&self, method: &Method) -> &'c Member<'c> {
        &self.class.methods[method.position]
    }

    /// What matching sees of each constant that the methods use, by its index.
    pub fn meanings(&mut self) -> Result<Vec<Meaning>> {
        let pool = &self.class.pool;
        let mut meanings = vec![Meaning::default(); pool.count()];
        for Method { code, .. } in &self.methods {
            let caught = code.handlers().iter().filter_map(|handler| handler.catches);
            for index in code.instructions().iter().filter_map(Instruction::pool_index).chain(caught) {
                meanings[usize::from(index.0)] = meaning(index, pool, &mut self.fingerprinter)?;
            }
        }
        Ok(meanings)
    }

    /// `body` is the method with its subroutines inlined, if that is to be matched in its place.
    pub fn outline<'m>(
        &self,
        method: &'m Method,
        body: Option<&'m Body>,
        constants: &[Meaning],
    ) -> Outline<'m> {
        let code = body.map_or(&method.code, Body::counted);
        let is_probe = if self.has_jacocos_probes {
            tools::jacocos_instructions(code)
        } else {
            vec![false; code.end().get()]
        };
        let lines = code.line_of_each_instruction();
        let mut by_line: BTreeMap<Line, Vec<usize>> = BTreeMap::new();
        for (at, instruction) in code.instructions().iter().enumerate() {
            if !is_probe[at] && instruction.opcode != Opcode::Goto {
                by_line.entry(lines[at]).or_default().push(at);
            }
        }
        Outline {
            method,
            code,
            lines,
            tokens: tokens(code, constants),
            is_probe,
            by_line,
            first_branch: first_branches(code),
        }
    }
}

fn tokens(code: &Code, constants: &[Meaning]) -> Vec<Token> {
    let token =
        |instruction| Token { hash: hash(instruction, constants), is_target: false, slot: slot(instruction) };
    let mut tokens: Vec<Token> = code.instructions().iter().map(token).collect();
    let mut mark = |target: InsnIndex| {
        if let Some(token) = tokens.get_mut(target.get()) {
            token.is_target = true;
        }
    };
    for instruction in code.instructions() {
        code.for_each_target(instruction, &mut mark);
    }
    for handler in code.handlers() {
        mark(code.position(handler.target));
    }
    tokens
}

fn slot(instruction: &Instruction) -> Option<u16> {
    match instruction.operand {
        Operand::Local(slot) | Operand::Increment(slot, _) => Some(slot),
        _ => None,
    }
}

/// Tools renumber variables, turn conditions round and lay out switches anew, so none of that enters the hash.
fn hash(instruction: &Instruction, constants: &[Meaning]) -> u64 {
    let meaning = instruction.pool_index().map(|index| constants[usize::from(index.0)]).unwrap_or_default();
    let opcode = match instruction.opcode {
        Opcode::Tableswitch => Opcode::Lookupswitch,
        Opcode::Getstatic => Opcode::Getfield,
        Opcode::Putstatic => Opcode::Putfield,
        opcode => meaning.stands_for.unwrap_or(opcode),
    };
    let kind = opcode.negated().map_or(opcode, |negated| negated.min(opcode));
    let operand = match instruction.operand {
        Operand::None | Operand::Local(_) | Operand::Target(_) | Operand::Switch(_) => 0,
        Operand::Int(value) | Operand::Increment(_, value) => value as u64,
        Operand::Constant(_) | Operand::Counted(..) => meaning.hash,
    };
    FxBuildHasher.hash_one((kind as u8, operand))
}

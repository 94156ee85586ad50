//! The one notion of "the same code".

use std::borrow::Cow;

use xxhash_rust::xxh3::xxh3_64;

use crate::access::Access;
use crate::class::{ClassFile, Member};
use crate::code::Code;
use crate::error::{Error, Result};
use crate::instruction::{Label, Operand};
use crate::pool::{Constant, ConstantPool};
use crate::pool_index::PoolIndex;

/// Constants refer to each other no deeper than this, which bounds the recursion and ends cycles.
const MAX_DEPTH: u32 = 48;

/// A hash of a method's instructions and handlers, with every constant resolved to its value.
///
/// Pool order, short and wide encodings, frames, line numbers, variable names and the numbering of
/// other methods' lambdas do not enter it.
/// Data files store fingerprints, so the function must never change within a format version.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fingerprint(pub u64);

/// Fingerprints the methods of one class, resolving each constant once.
pub struct Fingerprinter {
    /// By pool index; zero until known.
    constants: Vec<u64>,
    /// For each bootstrap method, its handle and then its arguments.
    bootstraps: Vec<Vec<PoolIndex>>,
    /// The stable name of each lambda, ordered by the index of its real name.
    lambdas: Vec<(PoolIndex, String)>,
}

/// A lambda's method, with its name taken apart: `lambda$run$3` has the stem `lambda$run` and the number 3.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Lambda {
    stem: String,
    numbers: Vec<u32>,
    name: PoolIndex,
}

/// Compilers number lambdas through the whole class, so that a new one renames all after it.
/// Counting within each enclosing method gives names that outlast edits to other methods.
fn stable_lambda_names(class: &ClassFile<'_>) -> Result<Vec<(PoolIndex, String)>> {
    let mut lambdas = Vec::new();
    for method in class.methods.iter().filter(|method| method.access.has(Access::PRIVATE)) {
        if !class.pool.utf8(method.name)?.last().is_some_and(u8::is_ascii_digit) {
            continue;
        }
        let name = class.pool.text(method.name)?;
        let numbers: Vec<u32> = name.split('$').filter_map(|part| part.parse().ok()).collect();
        let words: Vec<&str> = name.split('$').filter(|part| part.parse::<u32>().is_err()).collect();
        if words.contains(&"lambda") && !numbers.is_empty() {
            lambdas.push(Lambda { stem: words.join("$"), numbers, name: method.name });
        }
    }
    lambdas.sort_unstable();
    lambdas.dedup();
    let mut names = Vec::new();
    for group in lambdas.chunk_by(|a, b| a.stem == b.stem) {
        for (rank, lambda) in group.iter().enumerate() {
            names.push((lambda.name, format!("{}${rank}", lambda.stem)));
        }
    }
    names.sort_unstable();
    Ok(names)
}

/// One step of a multiply-and-fold hash. Adding `state` keeps a zero product from erasing the past.
#[inline]
fn mix(state: u64, value: u64) -> u64 {
    let product = u128::from(state ^ value) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_add(state.rotate_left(23))
}

const SEED: u64 = 0x243F_6A88_85A3_08D3;

#[inline]
fn combine(tag: u64, first: u64, second: u64) -> u64 {
    mix(mix(mix(SEED, tag), first), second)
}

impl Fingerprinter {
    /// Prepares for the methods of `class`.
    pub fn new(class: &ClassFile<'_>) -> Result<Self> {
        let mut constants = vec![0; class.pool.count()];
        let lambdas = stable_lambda_names(class)?;
        for (name, stable) in &lambdas {
            constants[usize::from(name.0)] = xxh3_64(stable.as_bytes());
        }
        Ok(Fingerprinter { constants, bootstraps: class.bootstrap_methods()?, lambdas })
    }

    /// Hashes the text at `index` as if it were another. Call it before anything is hashed.
    pub fn read_as(&mut self, index: PoolIndex, text: &str) {
        if let Some(known) = self.constants.get_mut(usize::from(index.0)) {
            *known = combine(1, xxh3_64(&crate::text::encode(text)), 0);
        }
    }

    /// The name under which a method is recorded: its own, except that a lambda is numbered among
    /// the lambdas of its enclosing method.
    pub fn stable_name<'s>(
        &'s self,
        method: &Member<'_>,
        pool: &'s ConstantPool<'_>,
    ) -> Result<Cow<'s, str>> {
        match self.lambdas.binary_search_by_key(&method.name, |(name, _)| *name) {
            Ok(at) => Ok(Cow::Borrowed(&self.lambdas[at].1)),
            Err(_) => pool.text(method.name),
        }
    }

    /// The fingerprint of one of the class's methods.
    pub fn method(&mut self, code: &Code, pool: &ConstantPool<'_>) -> Result<Fingerprint> {
        let place = |label: Label| u64::from(code.position(label).0);
        let mut state = SEED;
        for instruction in code.instructions() {
            let operand = match instruction.operand {
                Operand::None => 0,
                Operand::Int(value) => u64::from(value as u16),
                Operand::Local(slot) => u64::from(slot),
                Operand::Increment(slot, step) => u64::from(slot) << 16 | u64::from(step as u16),
                Operand::Constant(index) => self.constant(index, pool, 0)?,
                Operand::Counted(index, count) => mix(self.constant(index, pool, 0)?, count.into()),
                Operand::Target(label) => place(label),
                Operand::Switch(id) => {
                    let switch = code.switch(id);
                    let case = |(value, label): &(i32, Label)| u64::from(*value as u32) << 32 | place(*label);
                    switch.cases.iter().map(case).fold(mix(SEED, place(switch.default)), mix)
                }
            };
            state = mix(state, operand.rotate_left(8) ^ instruction.opcode as u64);
        }
        for handler in code.handlers() {
            let caught = handler.catches.map_or(Ok(0), |class| self.constant(class, pool, 0))?;
            for value in [place(handler.start), place(handler.end), place(handler.target), caught] {
                state = mix(state, value);
            }
        }
        Ok(Fingerprint(state))
    }

    /// A hash of a constant's value. Equal hashes, in any two classes, mean the same constant.
    pub fn constant_hash(&mut self, index: PoolIndex, pool: &ConstantPool<'_>) -> Result<u64> {
        self.constant(index, pool, 0)
    }

    #[inline]
    fn constant(&mut self, index: PoolIndex, pool: &ConstantPool<'_>, depth: u32) -> Result<u64> {
        match self.constants.get(usize::from(index.0)) {
            Some(known) if *known != 0 => Ok(*known),
            _ => self.resolve(index, pool, depth),
        }
    }

    /// Like [`constant`](Self::constant), for a constant that another refers to. Most of those are
    /// names, so it has a short cut for them.
    #[inline(always)]
    fn part(&mut self, index: PoolIndex, pool: &ConstantPool<'_>, depth: u32) -> Result<u64> {
        match (self.constants.get_mut(usize::from(index.0)), depth < MAX_DEPTH) {
            (Some(known), _) if *known != 0 => Ok(*known),
            (Some(known), true) if let Some(bytes) = pool.utf8_if_any(index) => {
                *known = combine(1, xxh3_64(bytes), 0);
                Ok(*known)
            }
            _ => self.resolve(index, pool, depth),
        }
    }

    fn resolve(&mut self, index: PoolIndex, pool: &ConstantPool<'_>, depth: u32) -> Result<u64> {
        if depth == MAX_DEPTH {
            return Err(pool.mismatch(index, "nested within 48 levels"));
        }
        let mut part = |index| self.part(index, pool, depth + 1);
        // The numbers are the tags of the constants (JVMS 4.4). They enter the stored hashes.
        let (tag, first, second) = match pool.get(index)? {
            Constant::Utf8(bytes) => (1, xxh3_64(bytes), 0),
            Constant::Integer(value) => (3, u64::from(value as u32), 0),
            Constant::Float(bits) => (4, bits.into(), 0),
            Constant::Long(value) => (5, value as u64, 0),
            Constant::Double(bits) => (6, bits, 0),
            Constant::Class(name) => (7, part(name)?, 0),
            Constant::String(text) => (8, part(text)?, 0),
            Constant::Member { kind, class, name_and_type } => {
                (kind as u64, part(class)?, part(name_and_type)?)
            }
            Constant::NameAndType { name, descriptor } => (12, part(name)?, part(descriptor)?),
            Constant::MethodHandle { kind, member } => (15, kind.into(), part(member)?),
            Constant::MethodType(descriptor) => (16, part(descriptor)?, 0),
            Constant::Dynamic { bootstrap, name_and_type }
            | Constant::InvokeDynamic { bootstrap, name_and_type } => {
                (17, part(name_and_type)?, self.bootstrap(bootstrap, pool, depth + 1)?)
            }
            Constant::Module(_) | Constant::Package(_) => return Err(pool.mismatch(index, "usable in code")),
        };
        let hash = combine(tag, first, second);
        if let Some(known) = self.constants.get_mut(usize::from(index.0)) {
            *known = hash;
        }
        Ok(hash)
    }

    fn bootstrap(&mut self, bootstrap: u16, pool: &ConstantPool<'_>, depth: u32) -> Result<u64> {
        let at = usize::from(bootstrap);
        let parts = self.bootstraps.get(at).ok_or(Error::InvalidCode("a bootstrap method is missing"))?.len();
        let mut state = SEED;
        for part in 0..parts {
            state = mix(state, self.constant(self.bootstraps[at][part], pool, depth)?);
        }
        Ok(state)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lambdas_are_numbered_within_their_enclosing_method() {
        let mut class = ClassFile::new(52, "A", "java/lang/Object").unwrap();
        for name in ["lambda$b$10", "lambda$a$0", "lambda$b$9", "access$100"] {
            class.add_method(Access::PRIVATE, name, "()V").unwrap();
        }
        let fingerprinter = Fingerprinter::new(&class).unwrap();
        let stable = |method| fingerprinter.stable_name(method, &class.pool).unwrap();
        let names: Vec<_> = class.methods.iter().map(stable).collect();
        assert_eq!(names, ["lambda$b$1", "lambda$a$0", "lambda$b$0", "access$100"]);
    }

    #[test]
    fn a_constant_is_hashed_by_its_value_and_not_by_its_index() {
        let mut class = ClassFile::new(52, "A", "java/lang/Object").unwrap();
        let indexes = [7, 8, 7].map(|value| class.pool.push(Constant::Integer(value)).unwrap());
        let mut fingerprinter = Fingerprinter::new(&class).unwrap();
        let [seven, eight, seven_again] =
            indexes.map(|index| fingerprinter.constant_hash(index, &class.pool).unwrap());
        assert_eq!(seven, seven_again);
        assert_ne!(seven, eight);
    }
}

//! The instructions at which a method deals with others.

use jripple_classfile::{Code, ConstantPool, InsnIndex, MemberRef, Opcode};

use crate::{BlockId, Cfg};

/// A call, a field access or a return.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Site<'p> {
    /// The block that it is in.
    pub block: BlockId,
    /// The instruction.
    pub index: InsnIndex,
    /// What it is.
    pub opcode: Opcode,
    /// The method or field; none for a return and for `invokedynamic`.
    pub member: Option<MemberRef<'p>>,
}

impl Cfg {
    fn sites<'p>(
        &self,
        code: &Code,
        pool: &'p ConstantPool<'_>,
        wanted: fn(Opcode) -> bool,
    ) -> Vec<Site<'p>> {
        let site = |index: InsnIndex| {
            let member = code[index].pool_index().and_then(|member| pool.member(member).ok());
            Site { block: self.block_of(index), index, opcode: code[index].opcode, member }
        };
        code.iter()
            .filter(|(_, instruction)| wanted(instruction.opcode))
            .map(|(index, _)| site(index))
            .collect()
    }

    /// The calls in `code`, which this is the graph of.
    pub fn call_sites<'p>(&self, code: &Code, pool: &'p ConstantPool<'_>) -> Vec<Site<'p>> {
        self.sites(code, pool, Opcode::is_invoke)
    }

    /// The instructions that read or write a field.
    pub fn field_sites<'p>(&self, code: &Code, pool: &'p ConstantPool<'_>) -> Vec<Site<'p>> {
        self.sites(code, pool, |opcode| (Opcode::Getstatic..=Opcode::Putfield).contains(&opcode))
    }

    /// The returns.
    pub fn return_sites<'p>(&self, code: &Code, pool: &'p ConstantPool<'_>) -> Vec<Site<'p>> {
        self.sites(code, pool, Opcode::is_return)
    }
}

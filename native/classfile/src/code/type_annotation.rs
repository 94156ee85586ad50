//! Annotations on the types used inside a method body (JVMS 4.7.20).

use super::decode::Boundaries;
use super::layout::Layout;
use crate::annotation::skip_annotation;
use crate::bytes::{Cursor, Put};
use crate::{Handle, Label, Result};

/// What a type annotation is attached to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Target {
    /// A local variable: its live ranges, each with its slot.
    Variable(Vec<(Label, Label, u16)>),
    /// The class caught by the exception table's entry of this rank.
    Catch(usize),
    /// A cast, `new`, `instanceof`, call or method reference.
    Instruction(Handle),
}

/// One type annotation. Only its target is interpreted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TypeAnnotation {
    /// Whether it is retained at run time.
    pub visible: bool,
    /// The specification's `target_type`.
    pub kind: u8,
    /// What it is attached to.
    pub target: Target,
    /// The type argument index where there is one, the type path and the annotation itself.
    pub rest: Vec<u8>,
}

impl TypeAnnotation {
    pub(super) fn read(input: &mut Cursor<'_>, at: &Boundaries, visible: bool) -> Result<Self> {
        let kind = input.u8()?;
        let target = match kind {
            0x40 | 0x41 => Target::Variable(input.list(|input| {
                let (start, length) = (usize::from(input.u16()?), usize::from(input.u16()?));
                Ok((at.at_or_after(start), at.at_or_after(start + length), input.u16()?))
            })?),
            0x42 => Target::Catch(input.u16()?.into()),
            // javac sometimes points into the instruction before the one that it means.
            0x43..=0x4b => Target::Instruction(Handle(at.at_or_after(input.u16()?.into()).0)),
            _ => return Err(input.error("a type annotation that does not belong in code")),
        };
        let rest = input.rest();
        input.take(usize::from(kind >= 0x47))?;
        let steps = input.u8()?;
        input.take(2 * usize::from(steps))?;
        skip_annotation(input, 0)?;
        let rest = rest[..rest.len() - input.rest().len()].to_vec();
        Ok(TypeAnnotation { visible, kind, target, rest })
    }

    /// Gives `None` when the target has been removed. `handler_ranks` lists the handlers that remain.
    pub(super) fn encode(&self, layout: &Layout<'_>, handler_ranks: &[usize]) -> Option<Vec<u8>> {
        let mut out = vec![self.kind];
        match &self.target {
            Target::Variable(ranges) => {
                out.u16(ranges.len() as u16);
                for (start, end, slot) in ranges {
                    out.record(layout.range(*start, *end));
                    out.u16(*slot);
                }
            }
            Target::Catch(rank) => out.u16(handler_ranks.binary_search(rank).ok()? as u16),
            Target::Instruction(handle) => out.u16((layout.offset_of)(*handle)?),
        }
        out.extend_from_slice(&self.rest);
        Some(out)
    }
}

//! Annotations on the types used inside a method body (JVMS 4.7.20).

use super::layout::Layout;
use super::source::Boundaries;
use crate::annotation::skip_annotation;
use crate::bytes::{Cursor, Put};
use crate::error::Result;
use crate::instruction::{Handle, Label};

// The values of `target_type` that can occur in code.
const LOCAL_VARIABLE: u8 = 0x40;
const RESOURCE_VARIABLE: u8 = 0x41;
const EXCEPTION_PARAMETER: u8 = 0x42;
/// The first of the kinds that point at an instruction.
const INSTANCEOF: u8 = 0x43;
/// The first of the kinds that also have a type argument index.
const CAST: u8 = 0x47;
const METHOD_REFERENCE_TYPE_ARGUMENT: u8 = 0x4b;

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
            LOCAL_VARIABLE | RESOURCE_VARIABLE => Target::Variable(input.list(|input| {
                let start = usize::from(input.u16()?);
                let length = usize::from(input.u16()?);
                Ok((at.at_or_after(start), at.at_or_after(start + length), input.u16()?))
            })?),
            EXCEPTION_PARAMETER => Target::Catch(input.u16()?.into()),
            // javac sometimes points into the instruction before the one that it means.
            INSTANCEOF..=METHOD_REFERENCE_TYPE_ARGUMENT => {
                Target::Instruction(Handle(at.at_or_after(input.u16()?.into()).0))
            }
            _ => return Err(input.error("a type annotation that does not belong in code")),
        };
        let rest = input.rest();
        if kind >= CAST {
            let _type_argument_index = input.u8()?;
        }
        let path_length = input.u8()?;
        input.take(2 * usize::from(path_length))?;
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

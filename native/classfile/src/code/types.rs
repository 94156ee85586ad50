//! The verifier's types (JVMS 4.10.1.2).

use std::ops::Range;

use super::layout::Layout;
use super::source::Boundaries;
use crate::bytes::{Cursor, Put};
use crate::error::{Error, Result};
use crate::instruction::Handle;
use crate::pool::ConstantPool;
use crate::pool_index::PoolIndex;

/// The tags of `verification_type_info`.
mod item {
    pub const TOP: u8 = 0;
    pub const INTEGER: u8 = 1;
    pub const FLOAT: u8 = 2;
    pub const DOUBLE: u8 = 3;
    pub const LONG: u8 = 4;
    pub const NULL: u8 = 5;
    pub const UNINITIALIZED_THIS: u8 = 6;
    pub const OBJECT: u8 = 7;
    pub const UNINITIALIZED: u8 = 8;
}

/// The type of a local variable or stack entry. A class that is only named inside a descriptor
/// gets a pool entry of its own only when a frame that holds it is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    /// No usable value.
    Top,
    /// `int` and the narrower types.
    Int,
    /// `float`.
    Float,
    /// `long`.
    Long,
    /// `double`.
    Double,
    /// The type of `null`.
    Null,
    /// `this` before the superclass's constructor has run.
    UninitializedThis,
    /// The result of this `new`, before its constructor has run.
    Uninitialized(Handle),
    /// The class or array that a `CONSTANT_Class` names.
    Class(PoolIndex),
    /// An array of what a `CONSTANT_Class` names.
    ArrayOf(PoolIndex),
    /// The class or array named by the bytes from the first to the second position of a `CONSTANT_Utf8`.
    Part(PoolIndex, u16, u16),
    /// A class or array that the JVM itself brings in, as `ldc` and `newarray` do.
    Named(&'static &'static str),
}

impl Type {
    /// Whether a value of this type takes two slots.
    pub fn is_wide(self) -> bool {
        matches!(self, Type::Long | Type::Double)
    }

    /// The type of the field descriptor at `extent` in `text`, which are the bytes of `utf8`.
    pub(super) fn of_descriptor(utf8: PoolIndex, text: &[u8], extent: Range<usize>) -> Result<Type> {
        let start = extent.start as u16;
        let end = extent.end as u16;
        Ok(match text[extent] {
            [b'B' | b'C' | b'I' | b'S' | b'Z'] => Type::Int,
            [b'F'] => Type::Float,
            [b'J'] => Type::Long,
            [b'D'] => Type::Double,
            [b'L', .., b';'] => Type::Part(utf8, start + 1, end - 1),
            [b'[', _, ..] => Type::Part(utf8, start, end),
            _ => return Err(Error::InvalidCode("malformed descriptor")),
        })
    }

    /// What `aaload` takes from an array of this type.
    pub(super) fn element(self, pool: &ConstantPool<'_>) -> Result<Type> {
        const NO_ARRAY: Error = Error::InvalidCode("aaload from what is no array of references");
        let (utf8, extent) = match self {
            Type::Null => return Ok(Type::Null),
            Type::ArrayOf(class) => return Ok(Type::Class(class)),
            Type::Class(class) => (pool.class_name_index(class)?, 0..pool.class_name(class)?.len()),
            Type::Part(utf8, start, end) => (utf8, start.into()..end.into()),
            _ => return Err(NO_ARRAY),
        };
        let text = pool.utf8(utf8)?;
        match text.get(extent.clone()) {
            Some([b'[', b'[' | b'L', ..]) => Type::of_descriptor(utf8, text, extent.start + 1..extent.end),
            _ => Err(NO_ARRAY),
        }
    }

    pub(super) fn read(input: &mut Cursor<'_>, at: &Boundaries) -> Result<Type> {
        Ok(match input.u8()? {
            item::TOP => Type::Top,
            item::INTEGER => Type::Int,
            item::FLOAT => Type::Float,
            item::DOUBLE => Type::Double,
            item::LONG => Type::Long,
            item::NULL => Type::Null,
            item::UNINITIALIZED_THIS => Type::UninitializedThis,
            item::OBJECT => Type::Class(input.index()?),
            item::UNINITIALIZED => match at.instruction(input.u16()?.into()) {
                Some(label) => Type::Uninitialized(Handle(label.0)),
                None => return Err(input.error("a frame names a `new` that is no instruction")),
            },
            tag => return Err(input.error(format!("unknown verification type {tag}"))),
        })
    }

    pub(super) fn write(
        self,
        layout: &Layout<'_>,
        pool: &mut ConstantPool<'_>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (tag, operand) = match self {
            Type::Top => (item::TOP, None),
            Type::Int => (item::INTEGER, None),
            Type::Float => (item::FLOAT, None),
            Type::Double => (item::DOUBLE, None),
            Type::Long => (item::LONG, None),
            Type::Null => (item::NULL, None),
            Type::UninitializedThis => (item::UNINITIALIZED_THIS, None),
            Type::Class(class) => (item::OBJECT, Some(class.0)),
            Type::ArrayOf(_) | Type::Part(..) | Type::Named(_) => {
                let name = self
                    .class_name(pool)
                    .ok_or(Error::InvalidCode("a frame holds a class without a name"))?;
                (item::OBJECT, Some(pool.intern_class(&name)?.0))
            }
            Type::Uninitialized(new) => {
                let offset =
                    (layout.offset_of)(new).ok_or(Error::InvalidCode("a frame names a removed `new`"))?;
                (item::UNINITIALIZED, Some(offset))
            }
        };
        out.push(tag);
        if let Some(operand) = operand {
            out.u16(operand);
        }
        Ok(())
    }

    /// The name of the class or array, as a `CONSTANT_Class` would give it.
    pub fn class_name(self, pool: &ConstantPool<'_>) -> Option<Vec<u8>> {
        Some(match self {
            Type::Class(class) => pool.class_name(class).ok()?.to_vec(),
            Type::ArrayOf(class) => match pool.class_name(class).ok()? {
                array @ [b'[', ..] => [b"[", array].concat(),
                name => [b"[L", name, b";"].concat(),
            },
            Type::Part(utf8, start, end) => pool.utf8(utf8).ok()?.get(start.into()..end.into())?.to_vec(),
            Type::Named(name) => name.as_bytes().to_vec(),
            _ => return None,
        })
    }
}

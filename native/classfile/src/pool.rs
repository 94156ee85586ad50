//! The constant pool (JVMS 4.4): read in place, and only ever appended to.

use std::borrow::Cow;

use crate::bytes::{Cursor, Put};
use crate::error::{Error, Result};
use crate::pool_index::PoolIndex;
use crate::text;

/// Which of the three member references a constant is. The values are their tags.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "named as in the specification")]
pub enum MemberKind {
    Field = 9,
    Method = 10,
    InterfaceMethod = 11,
}

/// One entry of the pool. Floating-point values are kept as their bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "named as in the specification")]
pub enum Constant<'a> {
    Utf8(&'a [u8]),
    Integer(i32),
    Float(u32),
    Long(i64),
    Double(u64),
    Class(PoolIndex),
    String(PoolIndex),
    Member { kind: MemberKind, class: PoolIndex, name_and_type: PoolIndex },
    NameAndType { name: PoolIndex, descriptor: PoolIndex },
    MethodHandle { kind: u8, member: PoolIndex },
    MethodType(PoolIndex),
    Dynamic { bootstrap: u16, name_and_type: PoolIndex },
    InvokeDynamic { bootstrap: u16, name_and_type: PoolIndex },
    Module(PoolIndex),
    Package(PoolIndex),
}

/// A field or method reference, resolved to its names in modified UTF-8.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MemberRef<'a> {
    /// The class that the member is looked up in.
    pub owner: &'a [u8],
    /// The member's name.
    pub name: &'a [u8],
    /// The member's descriptor.
    pub descriptor: &'a [u8],
}

/// Where the first constant stands in a class file.
const START: usize = 10;
/// Marks index zero and the slot after a long or double.
const UNUSABLE: u32 = u32::MAX;

// The tags of the constants.
const UTF8: u8 = 1;
const INTEGER: u8 = 3;
const FLOAT: u8 = 4;
const LONG: u8 = 5;
const DOUBLE: u8 = 6;
const CLASS: u8 = 7;
const STRING: u8 = 8;
const FIELDREF: u8 = 9;
const METHODREF: u8 = 10;
const INTERFACE_METHODREF: u8 = 11;
const NAME_AND_TYPE: u8 = 12;
const METHOD_HANDLE: u8 = 15;
const METHOD_TYPE: u8 = 16;
const DYNAMIC: u8 = 17;
const INVOKE_DYNAMIC: u8 = 18;
const MODULE: u8 = 19;
const PACKAGE: u8 = 20;

/// The size of a long or double, which are the constants that take two indexes.
const WIDE_SIZE: u8 = 9;

/// By tag, the bytes of a constant with its tag and without any text; zero for an unknown tag.
const SIZES: [u8; 256] = {
    let mut sizes = [0; 256];
    let mut tag = 0;
    while tag < sizes.len() {
        sizes[tag] = match tag as u8 {
            UTF8 | CLASS | STRING | METHOD_TYPE | MODULE | PACKAGE => 3,
            METHOD_HANDLE => 4,
            INTEGER | FLOAT | FIELDREF..=NAME_AND_TYPE | DYNAMIC | INVOKE_DYNAMIC => 5,
            LONG | DOUBLE => WIDE_SIZE,
            _ => 0,
        };
        tag += 1;
    }
    sizes
};

/// The constants of one class.
#[derive(Debug, Clone)]
pub struct ConstantPool<'a> {
    original: &'a [u8],
    added: Vec<u8>,
    /// For each index, where its entry starts in `original` followed by `added`.
    starts: Vec<u32>,
    /// The index of each `CONSTANT_Class`, so that finding one takes no search of the whole pool.
    classes: Vec<PoolIndex>,
}

impl<'a> ConstantPool<'a> {
    pub(crate) fn empty() -> Self {
        ConstantPool { original: &[], added: Vec::new(), starts: vec![UNUSABLE], classes: Vec::new() }
    }

    pub(crate) fn read(input: &mut Cursor<'a>) -> Result<Self> {
        let count = usize::from(input.u16()?);
        let bytes = input.rest();
        let first = input.offset();
        let mut starts = Vec::with_capacity(count.min(bytes.len()) + 16);
        let mut classes = Vec::with_capacity(count.min(bytes.len()) / 8 + 8);
        starts.push(UNUSABLE);
        let mut at = 0;
        let cut_short = || Cursor::new(&[], first + bytes.len()).cut_short();
        while starts.len() < count {
            // No constant is shorter than this.
            let Some(&[tag, high, low]) = bytes.get(at..at + 3) else {
                return Err(cut_short());
            };
            starts.push(at as u32);
            let size = usize::from(SIZES[usize::from(tag)]);
            match tag {
                CLASS => classes.push(PoolIndex(starts.len() as u16 - 1)),
                _ if size == usize::from(WIDE_SIZE) => starts.push(UNUSABLE),
                _ if size == 0 => {
                    return Err(Error::malformed(first + at, format!("unknown constant tag {tag}")));
                }
                _ => {}
            }
            // Only a `CONSTANT_Utf8` has text after it. Multiplying spares this hot loop a branch.
            at += size + usize::from(tag == UTF8) * usize::from(u16::from_be_bytes([high, low]));
        }
        let original = input.take(at).map_err(|_| cut_short())?;
        if starts.len() != count {
            return Err(Error::malformed(START - 2, "the constant pool count does not fit its entries"));
        }
        Ok(ConstantPool { original, added: Vec::new(), starts, classes })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.u16(self.starts.len() as u16);
        out.extend_from_slice(self.original);
        out.extend_from_slice(&self.added);
    }

    pub(crate) fn byte_length(&self) -> usize {
        self.original.len() + self.added.len()
    }

    /// One more than the highest index.
    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// The bytes from the entry's tag on; empty if the index is unusable.
    #[inline]
    fn entry(&self, index: PoolIndex) -> &[u8] {
        let start = self.starts.get(usize::from(index.0)).map_or(UNUSABLE, |start| *start) as usize;
        match start.checked_sub(self.original.len()) {
            None => &self.original[start..],
            Some(start) => self.added.get(start..).unwrap_or(&[]),
        }
    }

    /// The error for a constant that is not what its use needs.
    #[cold]
    pub fn mismatch(&self, index: PoolIndex, expected: &'static str) -> Error {
        let start = self.starts.get(usize::from(index.0)).filter(|start| **start != UNUSABLE);
        Error::BadConstant { index, expected, offset: start.map_or(START - 2, |at| START + *at as usize) }
    }

    /// The constant at `index`.
    #[inline(always)]
    pub fn get(&self, index: PoolIndex) -> Result<Constant<'_>> {
        let short = |a, b| u16::from_be_bytes([a, b]);
        let at = |a, b| PoolIndex(short(a, b));
        let member = |kind, class, name_and_type| Constant::Member { kind, class, name_and_type };
        Ok(match *self.entry(index) {
            [UTF8, a, b, ref rest @ ..] => Constant::Utf8(&rest[..usize::from(short(a, b))]),
            [INTEGER, a, b, c, d, ..] => Constant::Integer(i32::from_be_bytes([a, b, c, d])),
            [FLOAT, a, b, c, d, ..] => Constant::Float(u32::from_be_bytes([a, b, c, d])),
            [LONG, a, b, c, d, e, f, g, h, ..] => {
                Constant::Long(i64::from_be_bytes([a, b, c, d, e, f, g, h]))
            }
            [DOUBLE, a, b, c, d, e, f, g, h, ..] => {
                Constant::Double(u64::from_be_bytes([a, b, c, d, e, f, g, h]))
            }
            [CLASS, a, b, ..] => Constant::Class(at(a, b)),
            [STRING, a, b, ..] => Constant::String(at(a, b)),
            [FIELDREF, a, b, c, d, ..] => member(MemberKind::Field, at(a, b), at(c, d)),
            [METHODREF, a, b, c, d, ..] => member(MemberKind::Method, at(a, b), at(c, d)),
            [INTERFACE_METHODREF, a, b, c, d, ..] => member(MemberKind::InterfaceMethod, at(a, b), at(c, d)),
            [NAME_AND_TYPE, a, b, c, d, ..] => Constant::NameAndType { name: at(a, b), descriptor: at(c, d) },
            [METHOD_HANDLE, kind, a, b, ..] => Constant::MethodHandle { kind, member: at(a, b) },
            [METHOD_TYPE, a, b, ..] => Constant::MethodType(at(a, b)),
            [DYNAMIC, a, b, c, d, ..] => {
                Constant::Dynamic { bootstrap: short(a, b), name_and_type: at(c, d) }
            }
            [INVOKE_DYNAMIC, a, b, c, d, ..] => {
                Constant::InvokeDynamic { bootstrap: short(a, b), name_and_type: at(c, d) }
            }
            [MODULE, a, b, ..] => Constant::Module(at(a, b)),
            [PACKAGE, a, b, ..] => Constant::Package(at(a, b)),
            _ => return Err(self.mismatch(index, "in the pool")),
        })
    }

    /// The bytes of a `CONSTANT_Utf8`.
    #[inline]
    pub fn utf8(&self, index: PoolIndex) -> Result<&[u8]> {
        self.utf8_if_any(index).ok_or_else(|| self.mismatch(index, "a name"))
    }

    #[inline(always)]
    pub(crate) fn utf8_if_any(&self, index: PoolIndex) -> Option<&[u8]> {
        match *self.entry(index) {
            [UTF8, a, b, ref rest @ ..] => rest.get(..usize::from(u16::from_be_bytes([a, b]))),
            _ => None,
        }
    }

    /// Whether `index` is a `CONSTANT_Utf8` of these bytes.
    #[inline(always)]
    pub fn holds(&self, index: PoolIndex, bytes: &[u8]) -> bool {
        self.utf8_if_any(index) == Some(bytes)
    }

    /// A `CONSTANT_Utf8`, decoded.
    pub fn text(&self, index: PoolIndex) -> Result<Cow<'_, str>> {
        self.utf8(index).map(text::decode)
    }

    /// The index of the name of a `CONSTANT_Class`.
    #[inline]
    pub fn class_name_index(&self, index: PoolIndex) -> Result<PoolIndex> {
        match *self.entry(index) {
            [CLASS, a, b, ..] => Ok(PoolIndex(u16::from_be_bytes([a, b]))),
            _ => Err(self.mismatch(index, "a class")),
        }
    }

    /// The name of a `CONSTANT_Class`.
    #[inline]
    pub fn class_name(&self, index: PoolIndex) -> Result<&[u8]> {
        self.utf8(self.class_name_index(index)?)
    }

    /// The names of all classes that the pool mentions.
    pub fn class_names(&self) -> impl Iterator<Item = &[u8]> {
        self.classes.iter().filter_map(|class| self.class_name(*class).ok())
    }

    /// The indexes of the name and the descriptor of a member reference or dynamic constant.
    #[inline]
    pub fn name_and_type(&self, index: PoolIndex) -> Result<(PoolIndex, PoolIndex)> {
        let at = |a, b| PoolIndex(u16::from_be_bytes([a, b]));
        let [FIELDREF..=INTERFACE_METHODREF | DYNAMIC | INVOKE_DYNAMIC, _, _, a, b, ..] = *self.entry(index)
        else {
            return Err(self.mismatch(index, "a field or method"));
        };
        match *self.entry(at(a, b)) {
            [NAME_AND_TYPE, a, b, c, d, ..] => Ok((at(a, b), at(c, d))),
            _ => Err(self.mismatch(at(a, b), "a name and type")),
        }
    }

    /// The descriptor of a member reference or dynamic constant.
    #[inline]
    pub fn descriptor(&self, index: PoolIndex) -> Result<&[u8]> {
        self.utf8(self.name_and_type(index)?.1)
    }

    /// A field or method reference.
    pub fn member(&self, index: PoolIndex) -> Result<MemberRef<'_>> {
        let Constant::Member { class, .. } = self.get(index)? else {
            return Err(self.mismatch(index, "a field or method"));
        };
        let (name, descriptor) = self.name_and_type(index)?;
        Ok(MemberRef {
            owner: self.class_name(class)?,
            name: self.utf8(name)?,
            descriptor: self.utf8(descriptor)?,
        })
    }

    /// Appends a constant, whether or not the pool already holds an equal one.
    pub fn push(&mut self, constant: Constant<'_>) -> Result<PoolIndex> {
        let slots = if matches!(constant, Constant::Long(_) | Constant::Double(_)) { 2 } else { 1 };
        if self.starts.len() + slots > usize::from(u16::MAX) {
            return Err(Error::PoolFull);
        }
        let index = PoolIndex(self.starts.len() as u16);
        let start = self.byte_length() as u32;
        let out = &mut self.added;
        out.reserve(128);
        let mut put = |tag: u8, parts: &[&[u8]]| {
            out.push(tag);
            for part in parts {
                out.extend_from_slice(part);
            }
        };
        let be = |index: PoolIndex| index.0.to_be_bytes();
        match constant {
            Constant::Utf8(bytes) => {
                let length = u16::try_from(bytes.len()).map_err(|_| Error::TextTooLong)?;
                put(UTF8, &[&length.to_be_bytes(), bytes]);
            }
            Constant::Integer(value) => put(INTEGER, &[&value.to_be_bytes()]),
            Constant::Float(bits) => put(FLOAT, &[&bits.to_be_bytes()]),
            Constant::Long(value) => put(LONG, &[&value.to_be_bytes()]),
            Constant::Double(bits) => put(DOUBLE, &[&bits.to_be_bytes()]),
            Constant::Class(name) => {
                put(CLASS, &[&be(name)]);
                self.classes.push(index);
            }
            Constant::String(text) => put(STRING, &[&be(text)]),
            Constant::Member { kind, class, name_and_type } => {
                put(kind as u8, &[&be(class), &be(name_and_type)])
            }
            Constant::NameAndType { name, descriptor } => put(NAME_AND_TYPE, &[&be(name), &be(descriptor)]),
            Constant::MethodHandle { kind, member } => put(METHOD_HANDLE, &[&[kind], &be(member)]),
            Constant::MethodType(descriptor) => put(METHOD_TYPE, &[&be(descriptor)]),
            Constant::Dynamic { bootstrap, name_and_type } => {
                put(DYNAMIC, &[&bootstrap.to_be_bytes(), &be(name_and_type)])
            }
            Constant::InvokeDynamic { bootstrap, name_and_type } => {
                put(INVOKE_DYNAMIC, &[&bootstrap.to_be_bytes(), &be(name_and_type)]);
            }
            Constant::Module(name) => put(MODULE, &[&be(name)]),
            Constant::Package(name) => put(PACKAGE, &[&be(name)]),
        }
        self.starts.push(start);
        if slots == 2 {
            self.starts.push(UNUSABLE);
        }
        Ok(index)
    }

    /// Finds a `CONSTANT_Utf8`, or appends it. Takes time in proportion to the pool's size.
    pub fn intern_utf8(&mut self, bytes: &[u8]) -> Result<PoolIndex> {
        match (1..self.starts.len() as u16).rev().map(PoolIndex).find(|index| self.holds(*index, bytes)) {
            Some(index) => Ok(index),
            None => self.push(Constant::Utf8(bytes)),
        }
    }

    /// Finds a `CONSTANT_Class`, or appends it.
    pub fn intern_class(&mut self, name: &[u8]) -> Result<PoolIndex> {
        let named =
            |class: &&PoolIndex| self.class_name_index(**class).is_ok_and(|index| self.holds(index, name));
        if let Some(found) = self.classes.iter().find(named) {
            return Ok(*found);
        }
        let name = self.push(Constant::Utf8(name))?;
        self.push(Constant::Class(name))
    }

    /// Appends a field or method reference.
    pub fn push_member(
        &mut self,
        kind: MemberKind,
        owner: &str,
        name: &str,
        descriptor: &str,
    ) -> Result<PoolIndex> {
        let class = self.intern_class(&text::encode(owner))?;
        let name = self.push(Constant::Utf8(&text::encode(name)))?;
        let descriptor = self.push(Constant::Utf8(&text::encode(descriptor)))?;
        let name_and_type = self.push(Constant::NameAndType { name, descriptor })?;
        self.push(Constant::Member { kind, class, name_and_type })
    }

    /// Drops the constants appended since [`count`](Self::count) returned `count`.
    pub fn truncate(&mut self, count: usize) {
        let start = self.starts.get(count).filter(|start| **start != UNUSABLE);
        if let Some(kept) = start.and_then(|start| (*start as usize).checked_sub(self.original.len())) {
            self.added.truncate(kept);
            self.starts.truncate(count);
            self.classes.retain(|class| usize::from(class.0) < count);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_takes_two_indexes_and_truncating_gives_them_back() {
        let mut pool = ConstantPool::empty();
        assert_eq!(pool.push(Constant::Long(7)), Ok(PoolIndex(1)));
        assert_eq!(pool.intern_class(b"A"), Ok(PoolIndex(4)));
        assert_eq!(pool.intern_class(b"A"), Ok(PoolIndex(4)));
        assert!(pool.get(PoolIndex(2)).is_err());
        pool.truncate(3);
        assert_eq!(pool.count(), 3);
        assert_eq!(pool.class_names().count(), 0);
        assert_eq!(pool.get(PoolIndex(1)), Ok(Constant::Long(7)));
    }

    #[test]
    fn a_pool_that_is_cut_anywhere_is_refused_at_the_cut() {
        let bytes = b"\0\x04\x01\0\x02ab\x07\0\x01\x01\0\x03cde";
        assert_eq!(ConstantPool::read(&mut Cursor::new(bytes, 8)).unwrap().count(), 4);
        for length in 2..bytes.len() {
            let error = ConstantPool::read(&mut Cursor::new(&bytes[..length], 8)).unwrap_err();
            assert_eq!(error, Error::malformed(8 + length, "unexpected end of data"));
        }
    }
}

//! The `ClassFile` structure (JVMS 4.1), with attributes left as bytes.

use std::borrow::Cow;

use crate::access::Access;
use crate::bytes::{Cursor, Put};
use crate::error::{Error, Result};
use crate::pool::ConstantPool;
use crate::pool_index::PoolIndex;
use crate::text;

/// The newest major version that this crate has been checked against (Java 25). Newer classes are
/// read too, as long as every constant tag and opcode in them is known.
pub const NEWEST_VERSION: u16 = 69;

const MAGIC: u32 = 0xCAFE_BABE;
const OLDEST_VERSION: u16 = 45;

/// An attribute, uninterpreted.
#[derive(Debug, Clone)]
pub struct Attribute<'a> {
    /// The attribute's name.
    pub name: PoolIndex,
    /// Its contents, without the name and the length.
    pub data: Cow<'a, [u8]>,
    /// Where `data` stood in the class file that was read; zero for a new attribute.
    pub offset: usize,
}

/// A field or a method.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "named as in the specification")]
pub struct Member<'a> {
    pub access: Access,
    pub name: PoolIndex,
    pub descriptor: PoolIndex,
    pub attributes: Vec<Attribute<'a>>,
}

/// A class, interface or module descriptor.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "named as in the specification")]
pub struct ClassFile<'a> {
    pub minor_version: u16,
    pub major_version: u16,
    pub pool: ConstantPool<'a>,
    pub access: Access,
    pub this_class: PoolIndex,
    pub super_class: PoolIndex,
    pub interfaces: Vec<PoolIndex>,
    pub fields: Vec<Member<'a>>,
    pub methods: Vec<Member<'a>>,
    pub attributes: Vec<Attribute<'a>>,
}

impl<'a> Attribute<'a> {
    #[inline]
    pub(crate) fn read(input: &mut Cursor<'a>) -> Result<Self> {
        let name = input.index()?;
        let length = input.u32()? as usize;
        let offset = input.offset();
        Ok(Attribute { name, data: Cow::Borrowed(input.take(length)?), offset })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.index(self.name);
        out.u32(self.data.len() as u32);
        out.extend_from_slice(&self.data);
    }

    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.data, self.offset)
    }
}

fn write_attributes(attributes: &[Attribute<'_>], out: &mut Vec<u8>) {
    out.u16(attributes.len() as u16);
    for attribute in attributes {
        attribute.write(out);
    }
}

impl<'a> Member<'a> {
    fn read(input: &mut Cursor<'a>, pool: &ConstantPool<'_>) -> Result<Self> {
        let access = Access(input.u16()?);
        let name = input.index()?;
        let descriptor = input.index()?;
        pool.utf8(name)?;
        pool.utf8(descriptor)?;
        Ok(Member { access, name, descriptor, attributes: input.list(Attribute::read)? })
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.u16(self.access.0);
        out.index(self.name);
        out.index(self.descriptor);
        write_attributes(&self.attributes, out);
    }
}

impl<'a> ClassFile<'a> {
    /// A public class without members.
    pub fn new(major_version: u16, name: &str, super_name: &str) -> Result<Self> {
        let mut pool = ConstantPool::empty();
        Ok(ClassFile {
            minor_version: 0,
            major_version,
            access: Access::PUBLIC | Access::SUPER,
            this_class: pool.intern_class(&text::encode(name))?,
            super_class: pool.intern_class(&text::encode(super_name))?,
            pool,
            interfaces: Vec::new(),
            fields: Vec::new(),
            methods: Vec::new(),
            attributes: Vec::new(),
        })
    }

    /// Whether `bytes` start as a class file does. Mach-O universal binaries share the magic
    /// number, and hold a small count where a class has its version.
    pub fn is_class(bytes: &[u8]) -> bool {
        matches!(*bytes, [0xCA, 0xFE, 0xBA, 0xBE, _, _, a, b, ..] if u16::from_be_bytes([a, b]) >= OLDEST_VERSION)
    }

    /// Reads the structure of a class. Method bodies are read on demand, by [`Code::read`](crate::Code::read).
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let input = &mut Cursor::new(bytes, 0);
        if input.u32()? != MAGIC {
            return Err(Error::malformed(0, "not a class file: no 0xCAFEBABE"));
        }
        let minor_version = input.u16()?;
        let major_version = input.u16()?;
        if major_version < OLDEST_VERSION {
            return Err(Error::malformed(6, format!("impossible class file version {major_version}")));
        }
        let pool = ConstantPool::read(input)?;
        let access = Access(input.u16()?);
        let this_class = input.index()?;
        let super_class = input.index()?;
        pool.class_name(this_class)?;
        let class = ClassFile {
            minor_version,
            major_version,
            access,
            this_class,
            super_class,
            interfaces: input.list(Cursor::index)?,
            fields: input.list(|input| Member::read(input, &pool))?,
            methods: input.list(|input| Member::read(input, &pool))?,
            attributes: input.list(Attribute::read)?,
            pool,
        };
        input.finish()?;
        Ok(class)
    }

    /// The class as bytes.
    pub fn write(&self) -> Vec<u8> {
        // The capacity is exact: an attribute has a header of 6 bytes, a member of 8, and the class of 24.
        let size = |attributes: &[Attribute<'_>]| attributes.iter().map(|a| 6 + a.data.len()).sum::<usize>();
        let members: usize = self.fields.iter().chain(&self.methods).map(|m| 8 + size(&m.attributes)).sum();
        let fixed = 24 + 2 * self.interfaces.len();
        let mut out = Vec::with_capacity(fixed + self.pool.byte_length() + members + size(&self.attributes));
        out.u32(MAGIC);
        out.u16(self.minor_version);
        out.u16(self.major_version);
        self.pool.write(&mut out);
        out.u16(self.access.0);
        out.index(self.this_class);
        out.index(self.super_class);
        out.u16(self.interfaces.len() as u16);
        for interface in &self.interfaces {
            out.index(*interface);
        }
        for members in [&self.fields, &self.methods] {
            out.u16(members.len() as u16);
            for member in members {
                member.write(&mut out);
            }
        }
        write_attributes(&self.attributes, &mut out);
        out
    }

    /// The class's name, with slashes.
    pub fn name(&self) -> Cow<'_, str> {
        text::decode(self.pool.class_name(self.this_class).unwrap_or_default())
    }

    /// The name of the superclass, if there is one.
    pub fn super_name(&self) -> Option<Cow<'_, str>> {
        self.pool.class_name(self.super_class).ok().map(text::decode)
    }

    /// The names of the interfaces that the class declares.
    pub fn interface_names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.interfaces.iter().filter_map(|index| self.pool.class_name(*index).ok()).map(text::decode)
    }

    /// The name and the descriptor of one of the class's fields or methods.
    pub fn name_of(&self, member: &Member<'_>) -> (Cow<'_, str>, Cow<'_, str>) {
        (
            self.pool.text(member.name).unwrap_or_default(),
            self.pool.text(member.descriptor).unwrap_or_default(),
        )
    }

    /// The position in `methods` of the method with this name and descriptor.
    pub fn find_method(&self, name: &str, descriptor: &str) -> Option<usize> {
        self.methods.iter().position(|method| self.name_of(method) == (name.into(), descriptor.into()))
    }

    /// The name in the `SourceFile` attribute.
    pub fn source_file(&self) -> Option<Cow<'_, str>> {
        let name = self.find(&self.attributes, "SourceFile")?.cursor().index().ok()?;
        self.pool.text(name).ok()
    }

    /// Sets the name in the `SourceFile` attribute.
    pub fn set_source_file(&mut self, file: &str) -> Result<()> {
        let name = self.pool.intern_utf8(b"SourceFile")?;
        let file = self.pool.intern_utf8(&text::encode(file))?;
        self.attributes.retain(|attribute| self.pool.utf8(attribute.name) != Ok(b"SourceFile"));
        self.attributes.push(Attribute { name, data: file.0.to_be_bytes().to_vec().into(), offset: 0 });
        Ok(())
    }

    /// For each bootstrap method, its handle and then its arguments.
    pub fn bootstrap_methods(&self) -> Result<Vec<Vec<PoolIndex>>> {
        let Some(attribute) = self.find(&self.attributes, "BootstrapMethods") else { return Ok(Vec::new()) };
        attribute.cursor().list(|input| {
            let mut parts = vec![input.index()?];
            input.list_into(&mut parts, Cursor::index)?;
            Ok(parts)
        })
    }

    /// The first of `attributes` that has this name.
    #[inline]
    pub fn find<'s, 'b>(&self, attributes: &'s [Attribute<'b>], name: &str) -> Option<&'s Attribute<'b>> {
        attributes.iter().find(|attribute| self.pool.holds(attribute.name, name.as_bytes()))
    }

    /// Appends a method without attributes, and returns its position in `methods`.
    pub fn add_method(&mut self, access: Access, name: &str, descriptor: &str) -> Result<usize> {
        let method = self.member(access, name, descriptor)?;
        self.methods.push(method);
        Ok(self.methods.len() - 1)
    }

    /// Appends a field without attributes.
    pub fn add_field(&mut self, access: Access, name: &str, descriptor: &str) -> Result<()> {
        let field = self.member(access, name, descriptor)?;
        self.fields.push(field);
        Ok(())
    }

    fn member(&mut self, access: Access, name: &str, descriptor: &str) -> Result<Member<'a>> {
        let name = self.pool.intern_utf8(&text::encode(name))?;
        let descriptor = self.pool.intern_utf8(&text::encode(descriptor))?;
        Ok(Member { access, name, descriptor, attributes: Vec::new() })
    }
}

impl Error {
    /// Says that the error is in the method at this position.
    pub fn in_method(self, class: &ClassFile<'_>, method: usize) -> Error {
        let (name, descriptor) = class.name_of(&class.methods[method]);
        Error::InMethod { method: format!("{name}{descriptor}"), cause: Box::new(self) }
    }
}

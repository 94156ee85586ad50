//! Hashes of declarations, which like fingerprints do not depend on the order of the pool.

use xxhash_rust::xxh3::Xxh3;

use crate::annotation::{Part, read_annotation, read_value};
use crate::bytes::Cursor;
use crate::class::{Attribute, ClassFile, Member};
use crate::error::Result;
use crate::fingerprint::{Fingerprint, Fingerprinter};
use crate::inner_class::InnerClass;
use crate::pool_index::PoolIndex;

/// The attributes that are not hashed, because they follow from comments, from line numbers or from the code.
const UNSEEN: [&[u8]; 7] = [
    b"Code",
    b"SourceFile",
    b"SourceDebugExtension",
    b"Deprecated",
    b"BootstrapMethods",
    b"NestMembers",
    b"ModulePackages",
];
/// Kotlin's annotations that hold line numbers.
const UNSEEN_ANNOTATIONS: [&[u8]; 2] =
    [b"Lkotlin/jvm/internal/SourceDebugExtension;", b"Lkotlin/coroutines/jvm/internal/DebugMetadata;"];

/// The hash of one declaration, while it is being built.
struct Shape<'s, 'a> {
    class: &'s ClassFile<'a>,
    constants: &'s mut Fingerprinter,
    hash: Xxh3,
}

impl Shape<'_, '_> {
    fn number(&mut self, value: u64) {
        self.hash.update(&value.to_le_bytes());
    }

    fn constant(&mut self, index: PoolIndex) -> Result<()> {
        let value = if index.0 == 0 { 0 } else { self.constants.constant_hash(index, &self.class.pool)? };
        self.number(value);
        Ok(())
    }

    fn parts(&mut self, parts: Vec<Part>) -> Result<()> {
        for part in parts {
            match part {
                Part::Number(number) => self.number(number.into()),
                Part::Type(index) | Part::Constant(index) => self.constant(index)?,
            }
        }
        Ok(())
    }

    fn annotation(&mut self, input: &mut Cursor<'_>) -> Result<()> {
        let mut parts = Vec::new();
        let kind = read_annotation(input, 0, &mut |part| parts.push(part))?;
        if UNSEEN_ANNOTATIONS.contains(&self.class.pool.utf8(kind)?) { Ok(()) } else { self.parts(parts) }
    }

    fn each(
        &mut self,
        count: u16,
        input: &mut Cursor<'_>,
        item: fn(&mut Self, &mut Cursor<'_>) -> Result<()>,
    ) -> Result<()> {
        for _ in 0..count {
            item(self, input)?;
        }
        Ok(())
    }

    fn index(&mut self, input: &mut Cursor<'_>) -> Result<()> {
        self.constant(input.index()?)
    }

    /// Only the class's own entry and those of its named members say anything about it.
    fn inner_classes(&mut self, input: &mut Cursor<'_>) -> Result<()> {
        let mut entries = input.list(InnerClass::read)?;
        let this = self.class.this_class;
        entries.retain(|entry| entry.inner == this || entry.outer == this);
        entries.sort_by_key(|entry| self.class.pool.class_name(entry.inner).ok());
        for InnerClass { inner, outer, name, access } in entries {
            self.constant(inner)?;
            self.constant(outer)?;
            self.constant(name)?;
            self.number(access.into());
        }
        Ok(())
    }

    fn type_annotation(&mut self, input: &mut Cursor<'_>) -> Result<()> {
        let target = input.u8()?;
        // The length of the `target_info` (JVMS 4.7.20.1).
        let length = match target {
            // A field, a result or a receiver.
            0x13..=0x15 => 0,
            // A type parameter or a formal parameter.
            0x00 | 0x01 | 0x16 => 1,
            _ => 2,
        };
        self.number(target.into());
        self.hash.update(input.take(length)?);
        let path = usize::from(input.u8()?);
        self.hash.update(input.take(2 * path)?);
        self.annotation(input)
    }

    fn attribute(&mut self, name: &[u8], input: &mut Cursor<'_>) -> Result<()> {
        match name {
            b"ConstantValue" | b"Signature" | b"NestHost" => self.index(input),
            b"EnclosingMethod" => self.each(2, input, Self::index),
            b"Exceptions" | b"PermittedSubclasses" => self.each(input.u16()?, input, Self::index),
            b"InnerClasses" => self.inner_classes(input),
            b"MethodParameters" => self.each(input.u8()?.into(), input, |shape, input| {
                shape.index(input)?;
                let access = input.u16()?;
                shape.number(access.into());
                Ok(())
            }),
            b"RuntimeVisibleAnnotations" | b"RuntimeInvisibleAnnotations" => {
                self.each(input.u16()?, input, Self::annotation)
            }
            b"RuntimeVisibleParameterAnnotations" | b"RuntimeInvisibleParameterAnnotations" => {
                self.each(input.u8()?.into(), input, |shape, input| {
                    shape.number(0);
                    shape.each(input.u16()?, input, Self::annotation)
                })
            }
            b"RuntimeVisibleTypeAnnotations" | b"RuntimeInvisibleTypeAnnotations" => {
                self.each(input.u16()?, input, Self::type_annotation)
            }
            b"AnnotationDefault" => {
                let mut parts = Vec::new();
                read_value(input, 0, &mut |part| parts.push(part))?;
                self.parts(parts)
            }
            b"Record" => self.each(input.u16()?, input, |shape, input| {
                shape.each(2, input, Self::index)?;
                shape.attributes(&input.list(Attribute::read)?)
            }),
            _ => Err(input.error("an unknown attribute")),
        }
    }

    /// An attribute in which nothing is hashed adds nothing, not even its name.
    fn attributes(&mut self, attributes: &[Attribute<'_>]) -> Result<()> {
        let class = self.class;
        for attribute in attributes {
            let name = class.pool.utf8(attribute.name)?;
            let mut own = Shape { class, constants: self.constants, hash: Xxh3::new() };
            // What cannot be understood counts by its bytes, which errs on the side of a difference.
            if !UNSEEN.contains(&name) && own.attribute(name, &mut attribute.cursor()).is_err() {
                own.hash.update(name);
                own.hash.update(&attribute.data);
            }
            let digest = own.hash.digest();
            if digest != Xxh3::new().digest() {
                self.hash.update(name);
                self.number(digest);
            }
        }
        Ok(())
    }

    fn member(&mut self, member: &Member<'_>) -> Result<()> {
        self.number(member.access.0.into());
        self.constant(member.name)?;
        self.constant(member.descriptor)?;
        self.attributes(&member.attributes)
    }
}

impl Fingerprinter {
    /// A hash of the class's own declaration: version, modifiers, supertypes, annotations, generic
    /// signature and member classes.
    pub fn declaration(&mut self, class: &ClassFile<'_>) -> Result<Fingerprint> {
        let mut shape = Shape { class, constants: self, hash: Xxh3::new() };
        shape.number(u64::from(class.major_version) << 16 | u64::from(class.access.0));
        shape.constant(class.super_class)?;
        for interface in &class.interfaces {
            shape.constant(*interface)?;
        }
        shape.attributes(&class.attributes)?;
        Ok(Fingerprint(shape.hash.digest()))
    }

    /// A hash of all that reflection can tell about a field or method, and of a field's constant value.
    pub fn member_declaration(&mut self, class: &ClassFile<'_>, member: &Member<'_>) -> Result<Fingerprint> {
        let mut shape = Shape { class, constants: self, hash: Xxh3::new() };
        shape.member(member)?;
        Ok(Fingerprint(shape.hash.digest()))
    }
}

//! Annotations (JVMS 4.7.16), as far as their names and the constants in them.

use std::borrow::Cow;

use crate::bytes::Cursor;
use crate::class::{Attribute, ClassFile};
use crate::error::Result;
use crate::pool_index::PoolIndex;
use crate::{descriptor, text};

/// Element values nest no deeper than this, which bounds the recursion.
const MAX_DEPTH: u32 = 64;

/// One piece of an annotation.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    /// A tag or a count.
    Number(u16),
    /// The descriptor of an annotation, an enum or a class literal.
    Type(PoolIndex),
    /// A name or a value.
    Constant(PoolIndex),
}

impl ClassFile<'_> {
    /// The names, with slashes, of the class- and runtime-retained annotations in `attributes`.
    /// The JVM loads a class with damaged annotations, so damage only ends the list.
    pub fn annotations(&self, attributes: &[Attribute<'_>]) -> Vec<Cow<'_, str>> {
        let mut types = Vec::new();
        for name in ["RuntimeVisibleAnnotations", "RuntimeInvisibleAnnotations"] {
            if let Some(attribute) = self.find(attributes, name) {
                _ = attribute.cursor().list_into(&mut types, |input| skip_annotation(input, 0));
            }
        }
        let name = |index| self.pool.utf8(index).ok()?.strip_prefix(b"L")?.strip_suffix(b";");
        types.into_iter().filter_map(name).map(text::decode).collect()
    }

    /// Calls `visit` with each class that the annotations in `attributes` name: the annotations
    /// themselves, those on parameters, and the enums, classes and annotations in values and defaults.
    pub fn for_each_annotation_type<'c>(
        &'c self,
        attributes: &[Attribute<'_>],
        mut visit: impl FnMut(&'c [u8]),
    ) {
        self.for_each_annotation_part(attributes, &mut |part| {
            if let Part::Type(index) = part {
                descriptor::for_each_class(self.pool.utf8(index).unwrap_or_default(), &mut visit);
            }
        });
    }

    /// Calls `visit` with each text in those annotations: the strings, and the names of elements and enum constants.
    pub fn for_each_annotation_text<'c>(
        &'c self,
        attributes: &[Attribute<'_>],
        mut visit: impl FnMut(&'c [u8]),
    ) {
        self.for_each_annotation_part(attributes, &mut |part| {
            if let Part::Constant(index) = part
                && let Ok(text) = self.pool.utf8(index)
            {
                visit(text);
            }
        });
    }

    fn for_each_annotation_part(&self, attributes: &[Attribute<'_>], visit: &mut dyn FnMut(Part)) {
        for attribute in attributes {
            let input = &mut attribute.cursor();
            // Damage ends the walk of this attribute only.
            _ = match self.pool.utf8(attribute.name).unwrap_or_default() {
                b"RuntimeVisibleAnnotations" | b"RuntimeInvisibleAnnotations" => {
                    read_annotations(input, visit)
                }
                b"RuntimeVisibleParameterAnnotations" | b"RuntimeInvisibleParameterAnnotations" => {
                    read_parameter_annotations(input, visit)
                }
                b"AnnotationDefault" => read_value(input, 0, visit),
                _ => Ok(()),
            };
        }
    }
}

fn read_annotations(input: &mut Cursor<'_>, visit: &mut dyn FnMut(Part)) -> Result<()> {
    for _ in 0..input.u16()? {
        read_annotation(input, 0, visit)?;
    }
    Ok(())
}

fn read_parameter_annotations(input: &mut Cursor<'_>, visit: &mut dyn FnMut(Part)) -> Result<()> {
    for _ in 0..input.u8()? {
        read_annotations(input, visit)?;
    }
    Ok(())
}

/// Passes over one `annotation`, and returns its type.
pub(crate) fn skip_annotation(input: &mut Cursor<'_>, depth: u32) -> Result<PoolIndex> {
    read_annotation(input, depth, &mut |_| ())
}

/// Gives the parts of one `annotation` to `visit`, and returns its type.
pub(crate) fn read_annotation(
    input: &mut Cursor<'_>,
    depth: u32,
    visit: &mut dyn FnMut(Part),
) -> Result<PoolIndex> {
    let descriptor = input.index()?;
    let count = input.u16()?;
    visit(Part::Type(descriptor));
    visit(Part::Number(count));
    for _ in 0..count {
        visit(Part::Constant(input.index()?));
        read_value(input, depth, visit)?;
    }
    Ok(descriptor)
}

/// Gives the parts of one `element_value` to `visit`.
pub(crate) fn read_value(input: &mut Cursor<'_>, depth: u32, visit: &mut dyn FnMut(Part)) -> Result<()> {
    if depth == MAX_DEPTH {
        return Err(input.error(format!("annotations nest deeper than {MAX_DEPTH}")));
    }
    let tag = input.u8()?;
    visit(Part::Number(tag.into()));
    match tag {
        b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z' | b's' => visit(Part::Constant(input.index()?)),
        b'c' => visit(Part::Type(input.index()?)),
        b'e' => {
            visit(Part::Type(input.index()?));
            visit(Part::Constant(input.index()?));
        }
        b'@' => {
            read_annotation(input, depth + 1, visit)?;
        }
        b'[' => {
            let count = input.u16()?;
            visit(Part::Number(count));
            for _ in 0..count {
                read_value(input, depth + 1, visit)?;
            }
        }
        _ => return Err(input.error("unknown kind of annotation value")),
    }
    Ok(())
}

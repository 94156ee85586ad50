//! Annotations (JVMS 4.7.16), as far as their names and extent.

use std::borrow::Cow;

use crate::bytes::Cursor;
use crate::{Attribute, ClassFile, PoolIndex, Result};

/// Element values nest no deeper than this, which bounds the recursion.
const MAX_DEPTH: u32 = 64;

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
        types.into_iter().filter_map(name).map(crate::text::decode).collect()
    }
}

/// Passes over one `annotation`, and returns its type.
pub(crate) fn skip_annotation(input: &mut Cursor<'_>, depth: u32) -> Result<PoolIndex> {
    let descriptor = input.index()?;
    for _ in 0..input.u16()? {
        input.index()?;
        skip_value(input, depth)?;
    }
    Ok(descriptor)
}

fn skip_value(input: &mut Cursor<'_>, depth: u32) -> Result<()> {
    if depth == MAX_DEPTH {
        return Err(input.error(format!("annotations nest deeper than {MAX_DEPTH}")));
    }
    match input.u8()? {
        b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z' | b's' | b'c' => input.take(2).map(drop),
        b'e' => input.take(4).map(drop),
        b'@' => skip_annotation(input, depth + 1).map(drop),
        b'[' => (0..input.u16()?).try_for_each(|_| skip_value(input, depth + 1)),
        _ => Err(input.error("unknown kind of annotation value")),
    }
}

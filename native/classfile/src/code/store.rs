//! Puts a method body into its class.

use std::borrow::Cow;

use super::body::Code;
use super::encode::Encoded;
use crate::class::{Attribute, ClassFile};
use crate::error::Result;

impl ClassFile<'_> {
    /// Makes `code` the body of the method at this position in `methods`, and returns the length of
    /// its bytecode. On an error the method stays as it was.
    pub fn set_code(&mut self, method: usize, code: Code) -> Result<usize> {
        let encoded = code.encode(&mut self.pool)?;
        self.store_code(method, encoded)
    }

    pub(super) fn store_code(&mut self, method: usize, encoded: Encoded) -> Result<usize> {
        let data = Cow::Owned(encoded.attribute);
        let attributes = &mut self.methods[method].attributes;
        match attributes.iter_mut().find(|attribute| self.pool.holds(attribute.name, b"Code")) {
            Some(attribute) => attribute.data = data,
            None => attributes.push(Attribute { name: self.pool.intern_utf8(b"Code")?, data, offset: 0 }),
        }
        Ok(encoded.bytecode_length)
    }
}

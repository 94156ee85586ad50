//! The entries of the `InnerClasses` attribute (JVMS 4.7.6).

use crate::bytes::Cursor;
use crate::error::Result;
use crate::pool_index::PoolIndex;

/// What a class file says about one nested class.
#[derive(Clone, Copy)]
pub(crate) struct InnerClass {
    pub inner: PoolIndex,
    /// The class that it is a member of; zero if it is local to some code.
    pub outer: PoolIndex,
    /// Its simple name; zero if it is anonymous.
    pub name: PoolIndex,
    pub access: u16,
}

impl InnerClass {
    pub fn read(input: &mut Cursor<'_>) -> Result<Self> {
        Ok(InnerClass {
            inner: input.index()?,
            outer: input.index()?,
            name: input.index()?,
            access: input.u16()?,
        })
    }
}

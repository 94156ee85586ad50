//! Big-endian input that cannot panic, and big-endian output.

use crate::error::{Error, Result};
use crate::pool_index::PoolIndex;

/// A cursor over part of a class file, which knows its offset in the whole.
#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    rest: &'a [u8],
    end: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        Cursor { rest: bytes, end: offset + bytes.len() }
    }

    #[inline]
    pub fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    #[cold]
    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::malformed(self.offset(), problem)
    }

    #[cold]
    pub fn cut_short(&self) -> Error {
        self.error("unexpected end of data")
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let (head, rest) = self.rest.split_at_checked(length).ok_or_else(|| self.cut_short())?;
        self.rest = rest;
        Ok(head)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (head, rest) = self.rest.split_first_chunk().ok_or_else(|| self.cut_short())?;
        self.rest = rest;
        Ok(*head)
    }

    #[inline]
    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_be_bytes)
    }

    #[inline]
    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    #[inline]
    pub fn i32(&mut self) -> Result<i32> {
        self.array().map(i32::from_be_bytes)
    }

    #[inline]
    pub fn index(&mut self) -> Result<PoolIndex> {
        self.u16().map(PoolIndex)
    }

    /// Reads a 16-bit count and that many items.
    #[inline]
    pub fn list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::with_capacity(self.clone().u16().map_or(0, usize::from).min(self.rest.len()));
        self.list_into(&mut items, item)?;
        Ok(items)
    }

    /// Like [`list`](Self::list), but appends to `items`, which keeps those that come before an error.
    #[inline]
    pub fn list_into<T>(
        &mut self,
        items: &mut Vec<T>,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<()> {
        let count = usize::from(self.u16()?);
        // Every item takes a byte or more, so a false count cannot reserve more than the input's size.
        items.reserve(count.min(self.rest.len()));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(())
    }

    /// Reads a 16-bit count and that many records of `N` 16-bit numbers, and appends them to `items`.
    #[inline]
    pub fn records_into<T, const N: usize>(
        &mut self,
        items: &mut Vec<T>,
        item: impl Fn([u16; N]) -> T,
    ) -> Result<()> {
        let count = usize::from(self.u16()?);
        let records = self.take(2 * N * count)?.as_chunks::<2>().0.as_chunks::<N>().0;
        items.extend(records.iter().map(|record| item(record.map(u16::from_be_bytes))));
        Ok(())
    }

    /// Checks that nothing is left.
    pub fn finish(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.error("unexpected extra bytes")) }
    }
}

/// Appends numbers in big-endian order.
pub(crate) trait Put {
    fn u16(&mut self, value: u16);
    fn u32(&mut self, value: u32);
    fn record<const N: usize>(&mut self, values: [u16; N]);
    fn index(&mut self, index: PoolIndex) {
        self.u16(index.0);
    }
}

impl Put for Vec<u8> {
    #[inline]
    fn record<const N: usize>(&mut self, values: [u16; N]) {
        self.extend_from_slice(values.map(u16::to_be_bytes).as_flattened());
    }

    #[inline]
    fn u16(&mut self, value: u16) {
        self.extend_from_slice(&value.to_be_bytes());
    }

    #[inline]
    fn u32(&mut self, value: u32) {
        self.extend_from_slice(&value.to_be_bytes());
    }
}

/// Fills in a 16-bit count for which room was left at `at`.
#[inline]
pub(crate) fn set_count(out: &mut [u8], at: usize, count: usize) -> Result<()> {
    let count = u16::try_from(count).map_err(|_| Error::CodeTooLarge)?;
    out[at..][..2].copy_from_slice(&count.to_be_bytes());
    Ok(())
}

//! The values inside a record.

use bitvec::prelude::*;

/// Appends values to a buffer.
pub trait WireWriter {
    /// An unsigned LEB128 number.
    fn number(&mut self, value: u64);
    /// Eight bytes, little-endian.
    fn hash(&mut self, value: u64);
    /// A length and that many bytes.
    fn bytes(&mut self, bytes: &[u8]);
    /// UTF-8, as [`bytes`](Self::bytes).
    fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }
}

impl WireWriter for Vec<u8> {
    fn number(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn hash(&mut self, value: u64) {
        self.extend_from_slice(&value.to_le_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}

/// Takes the values that a [`WireWriter`] wrote. Each method gives `None` on bad input.
pub struct WireReader<'a>(pub &'a [u8]);

impl<'a> WireReader<'a> {
    /// A number that fits `T`.
    pub fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.0.split_off_first()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return value.try_into().ok();
            }
        }
        None
    }

    /// Eight bytes.
    pub fn hash(&mut self) -> Option<u64> {
        self.0.split_off(..8)?.try_into().ok().map(u64::from_le_bytes)
    }

    /// Bytes with their length.
    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.number::<usize>()?;
        self.0.split_off(..length)
    }

    /// A number of bits, and the bytes that hold them, lowest bit first.
    pub fn bits(&mut self) -> Option<&'a BitSlice<u8, Lsb0>> {
        let count = self.number::<u32>()? as usize;
        Some(&self.0.split_off(..count.div_ceil(8))?.view_bits()[..count])
    }

    /// Text with its length.
    pub fn text(&mut self) -> Option<&'a str> {
        std::str::from_utf8(self.bytes()?).ok()
    }
}

//! Field and method descriptors (JVMS 4.3).

use std::ops::Range;

use crate::{Error, Result};

const BAD: Error = Error::InvalidCode("malformed descriptor");

/// The number of stack or local slots that a value with this descriptor takes.
#[inline]
pub fn slots(descriptor: &[u8]) -> u16 {
    match descriptor.first() {
        Some(b'V') => 0,
        Some(b'J' | b'D') => 2,
        _ => 1,
    }
}

/// Calls `parameter` with the extent of each parameter type of a method descriptor, and returns
/// the extent of its return type.
#[inline]
pub fn split_method(descriptor: &[u8], mut parameter: impl FnMut(Range<usize>)) -> Result<Range<usize>> {
    if descriptor.first() != Some(&b'(') {
        return Err(BAD);
    }
    let (mut start, mut at) = (1, 1);
    loop {
        match descriptor.get(at) {
            Some(b')') if at == start && at + 1 < descriptor.len() => return Ok(at + 1..descriptor.len()),
            Some(b'[') => {
                at += 1;
                continue;
            }
            Some(b'L') => at += 1 + descriptor[at..].iter().position(|byte| *byte == b';').ok_or(BAD)?,
            Some(b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z') => at += 1,
            _ => return Err(BAD),
        }
        parameter(start..at);
        start = at;
    }
}

/// The slots that a method's parameters take, and the slots of its result.
#[inline]
pub fn method_slots(descriptor: &[u8]) -> Result<(u16, u16)> {
    let mut parameters = 0u16;
    let result =
        split_method(descriptor, |at| parameters = parameters.saturating_add(slots(&descriptor[at])))?;
    Ok((parameters, slots(&descriptor[result])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_slots() {
        assert_eq!(method_slots(b"(IJ[DLa)b;[[La;)D"), Ok((6, 2)));
        assert_eq!(method_slots(b"()V"), Ok((0, 0)));
    }

    #[test]
    fn refuses_what_is_no_method_descriptor() {
        for bad in ["", "I", "(", "()", "([)V", "(La)V", "(X)V"] {
            assert_eq!(method_slots(bad.as_bytes()), Err(BAD), "{bad}");
        }
    }
}

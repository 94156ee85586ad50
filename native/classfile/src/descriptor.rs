//! Field and method descriptors (JVMS 4.3).

use std::ops::Range;

use crate::error::{Error, Result};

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
    let mut start = 1;
    let mut at = 1;
    loop {
        match descriptor.get(at) {
            Some(b')') if at == start && at + 1 < descriptor.len() => return Ok(at + 1..descriptor.len()),
            Some(b'[') => {
                at += 1;
                continue;
            }
            Some(b'L') => at += 1 + memchr::memchr(b';', &descriptor[at..]).ok_or(BAD)?,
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

/// A field descriptor or `V` as Java writes it: `java.lang.String[]`.
pub fn java_type(descriptor: &str) -> String {
    let element = descriptor.trim_start_matches('[');
    let name = match element {
        "B" => "byte",
        "C" => "char",
        "D" => "double",
        "F" => "float",
        "I" => "int",
        "J" => "long",
        "S" => "short",
        "V" => "void",
        "Z" => "boolean",
        class => class.get(1..).unwrap_or(class).trim_end_matches(';'),
    };
    name.replace('/', ".") + &"[]".repeat(descriptor.len() - element.len())
}

/// The class or array that a `CONSTANT_Class` names, as Java writes it.
pub fn java_class(name: &str) -> String {
    if name.starts_with('[') { java_type(name) } else { name.replace('/', ".") }
}

/// The types of a method's parameters, as Java writes them.
pub fn java_parameters(descriptor: &str) -> Vec<String> {
    let mut types = Vec::new();
    // A malformed descriptor gives the parameters before the fault.
    _ = split_method(descriptor.as_bytes(), |extent| {
        if let Some(parameter) = descriptor.get(extent) {
            types.push(java_type(parameter));
        }
    });
    types
}

/// Calls `visit` with each class that a field or method descriptor names.
pub fn for_each_class<'a>(mut descriptor: &'a [u8], mut visit: impl FnMut(&'a [u8])) {
    while let Some(start) = descriptor.iter().position(|byte| *byte == b'L') {
        let rest = &descriptor[start + 1..];
        let Some(end) = rest.iter().position(|byte| *byte == b';') else { return };
        visit(&rest[..end]);
        descriptor = &rest[end + 1..];
    }
}

/// Calls `visit` with each class that a generic signature (JVMS 4.7.9.1) names. Of `Outer<T>.Inner`
/// it gives only the outer class.
pub fn for_each_class_in_signature<'a>(signature: &'a [u8], mut visit: impl FnMut(&'a [u8])) {
    let mut at = 0;
    while let Some(first) = signature.get(at) {
        let name = &signature[at + 1..];
        let end = if b"<>;:()[^*+-".contains(first) {
            None
        } else {
            name.iter().position(|byte| b"<>;:.()[".contains(byte))
        };
        match (first, end) {
            // The name of a type parameter that is being declared may start with any letter.
            (_, Some(end)) if name[end] == b':' => at += end,
            (b'L', Some(end)) => {
                visit(&name[..end]);
                at += end;
            }
            (b'T' | b'.', Some(end)) => at += end,
            _ => {}
        }
        at += 1;
    }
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
    fn finds_the_classes_in_descriptors_and_signatures() {
        let mut found = Vec::new();
        for_each_class(b"(ILa/L;[[Lb;)Lc;", |name| found.push(name));
        for_each_class_in_signature(b"<LT:Ld;K::Le<TLT;>;>(I[TK;Lf<+Lg;*>.Link<Lh;>;)V^Li;", |name| {
            found.push(name)
        });
        assert_eq!(found.join(&b' '), b"a/L b c d e f g h i");
    }

    #[test]
    fn refuses_what_is_no_method_descriptor() {
        for bad in ["", "I", "(", "()", "([)V", "(La)V", "(X)V"] {
            assert_eq!(method_slots(bad.as_bytes()), Err(BAD), "{bad}");
        }
    }
}

//! The run-time tables that probes test, as rewritten code sees them.
//!
//! Probes are grouped in pages. Each page is a class with `static void hit(int)` and a
//! `static byte[] table`, so a probe needs no constant of its own and no field in its class.

/// The probes in one page: as many as `sipush` can number.
pub const PAGE_SIZE: u32 = 1 << 15;

/// A probe's number crosses JNI as a Java `int`.
const MAX_PROBES: u32 = 1 << 31;

/// How the name of every page class starts, after its package.
pub(crate) const PAGE_PREFIX: &str = "JRipple$";

/// Whether a class of this name is a page, of the agent's or made ahead of time.
pub fn is_page_class(name: &[u8]) -> bool {
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
    let package = name[..name.len() - digits].strip_suffix(PAGE_PREFIX.as_bytes());
    digits >= 4 && package.is_some_and(|package| matches!(package, [] | [.., b'/']))
}

/// The number of a probe within one JVM.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProbeId(pub u32);

impl ProbeId {
    /// The page that holds it.
    pub fn page(self) -> u32 {
        self.0 / PAGE_SIZE
    }

    /// Its slot: the place of its byte in the page.
    pub fn slot(self) -> u32 {
        self.0 % PAGE_SIZE
    }

    /// The first place at or after this one where `count` probes fit in one page.
    pub fn with_room_for(self, count: u32) -> Option<ProbeId> {
        let fits_here = self.slot() + count <= PAGE_SIZE;
        let first = if fits_here { self.0 } else { self.0.checked_next_multiple_of(PAGE_SIZE)? };
        (first + count < MAX_PROBES).then_some(ProbeId(first))
    }
}

/// The name of a page's class. All these names have the same length.
pub fn page_class(page: u32) -> String {
    format!("java/lang/{PAGE_PREFIX}{page:04x}")
}

/// Hands out probe numbers.
pub trait Tables {
    /// Reserves `count` consecutive probes within one page, for the class's method at this position.
    /// Gives `None` when the numbers have run out.
    fn reserve(&mut self, method: usize, count: u32) -> Option<ProbeId>;

    /// Whether a probe that stores without a call also sets its page's `static boolean stored`.
    fn flags_stores(&self) -> bool {
        false
    }

    /// The class that holds a page.
    fn page_class(&self, page: u32) -> String {
        page_class(page)
    }
}

/// Numbers probes from zero on.
#[derive(Debug, Default)]
pub struct Sequential {
    /// The lowest number that is still free.
    pub next: u32,
}

impl Tables for Sequential {
    fn reserve(&mut self, _method: usize, count: u32) -> Option<ProbeId> {
        let first = ProbeId(self.next).with_room_for(count)?;
        self.next = first.0 + count;
        Some(first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_probes_of_a_method_never_span_two_pages() {
        let mut numbers = Sequential { next: PAGE_SIZE - 3 };
        assert_eq!(numbers.reserve(0, 2), Some(ProbeId(PAGE_SIZE - 3)));
        assert_eq!(numbers.reserve(1, 2), Some(ProbeId(PAGE_SIZE)));
        assert_eq!(ProbeId(MAX_PROBES - 1).with_room_for(2), None);
    }

    #[test]
    fn pages_are_known_by_their_names_in_any_package() {
        assert!(is_page_class(page_class(7).as_bytes()) && is_page_class(b"JRipple$00ff00ff0"));
        assert!(!is_page_class(b"dev/jripple/JRipple$1") && !is_page_class(b"a/MyJRipple$0000"));
    }
}

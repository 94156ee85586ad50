//! What the collector needs of the running program.

/// The bytes that probes test and set, by page. A byte is non-zero once its probe has fired.
pub trait ProbeTables {
    /// Copies a page's bytes from `slot` on. Returns whether it could.
    fn read(&mut self, page: u32, slot: u32, into: &mut [i8]) -> bool;

    /// Overwrites bytes from `slot` on. A zero lets its probe fire again, unless it has been folded.
    fn write(&mut self, page: u32, slot: u32, bytes: &[i8]);

    /// Whether a probe in the page may have fired unannounced since this was last asked.
    fn take_stored(&mut self, page: u32) -> bool;

    /// Makes compiled code look at these pages again.
    fn unfold(&mut self, pages: &[u32]);
}

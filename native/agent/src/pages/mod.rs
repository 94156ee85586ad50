//! The page classes, which hold the byte that each probe tests.
//!
//! They are copies of one template, defined in `java.lang` by the boot loader. There every loader
//! and module can see them, and HotSpot honours `@Stable`, so that compiled code drops a probe
//! that has fired. We call that *folding*.

mod boot_class;
mod defined;
mod tables;
mod template;

pub use defined::{Pages, Table};
pub use tables::JvmTables;
pub use template::PageTemplate;

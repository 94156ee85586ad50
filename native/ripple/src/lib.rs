//! What a change touches: the differences between two builds, the dependency [`graph`], a change's
//! [`impact`], a guided walk through it ([`explore`]), and the tests to [`select`].
//!
//! ```
//! use jripple_classfile::{Access, ClassFile};
//! use jripple_ripple::{Build, Program, changes};
//!
//! let mut class = ClassFile::new(52, "shop/Cart", "java/lang/Object")?;
//! let (mut before, mut after) = (Build::default(), Build::default());
//! before.add_file("shop/Cart.class", &class.write());
//! class.add_field(Access::PRIVATE, "total", "I")?;
//! after.add_file("shop/Cart.class", &class.write());
//!
//! let found = changes(&Program::new(&before), &Program::new(&after));
//! assert_eq!(found[0].to_string(), "field shop.Cart#total is new");
//! # Ok::<(), jripple_classfile::Error>(())
//! ```

pub mod baseline;
mod change;
pub mod explore;
pub mod graph;
pub mod impact;
mod program;
pub mod select;
mod snapshot;
mod storage;
mod suggest;
mod walk;

pub use change::{Change, How, Subject, changes};
pub use program::Program;
pub use snapshot::Build;
pub use suggest::suggestions;

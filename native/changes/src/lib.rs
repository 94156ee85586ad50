//! What differs between two builds.
//!
//! A [`Build`] is the bytes on a class path, and a [`Program`] is its classes linked to each other.
//! [`changes`] compares two programs, and a [`Walk`] tells whether one run of a method met a change.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile};
//! use jripple_changes::{Build, Program, changes};
//!
//! let mut class = ClassFile::new(52, "shop/Cart", "java/lang/Object")?;
//! let mut before = Build::default();
//! before.add_file("shop/Cart.class", &class.write());
//! class.add_field(Access::PRIVATE, "total", "I")?;
//! let mut after = Build::default();
//! after.add_file("shop/Cart.class", &class.write());
//!
//! let found = changes(&Program::new(&before), &Program::new(&after));
//! assert_eq!(found[0].to_string(), "field shop.Cart#total is new");
//! # Ok::<(), jripple_classfile::Error>(())
//! ```

mod build;
mod change;
#[cfg(test)]
mod fixtures;
mod program;
mod walk;

pub use build::Build;
pub use change::{Change, How, Subject, changes};
pub use program::{Body, Class, ClassId, Field, Method, Program};
pub use walk::{Parting, Walk};

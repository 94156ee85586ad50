//! What depends on what: the dependency [`graph`], the [`impact`] of a change on it, and a guided walk
//! through a change ([`explore`]).
//!
//! ```
//! use jripple_classfile::{Access, ClassFile};
//! use jripple_ripple::graph::Graph;
//! use jripple_changes::{Build, Program};
//!
//! let mut class = ClassFile::new(52, "shop/Cart", "java/lang/Object")?;
//! class.add_field(Access::PRIVATE, "total", "I")?;
//! let mut build = Build::default();
//! build.add_file("shop/Cart.class", &class.write());
//!
//! let graph = Graph::of(&Program::new(&build));
//! assert_eq!(graph[graph.find("total")?].name, "shop.Cart#total");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod explore;
pub mod graph;
pub mod impact;

// The graph and the impact are made from these.
pub use jripple_changes::{Build, Change, How, Program, Subject, changes};
pub use jripple_names::suggestions;
// Programs that were written when selection lived in this crate still find it here.
#[doc(hidden)]
pub use jripple_selection::{self as select, baseline};

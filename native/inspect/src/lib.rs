//! Shows one method to someone who wants to see how it is built: its instructions, its control-flow
//! graph, its SSA form and slices of it. Read the method as a [`Subject`], and ask that for a
//! [`View`], which holds both text and JSON.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile, Hierarchy};
//! use jripple_flow::ssa::SsaBuilder;
//! use jripple_inspect::Subject;
//!
//! // static void rest() {}
//! let mut class = ClassFile::new(52, "app/Main", "java/lang/Object")?;
//! let hierarchy = Hierarchy::default();
//! let mut body = SsaBuilder::new(&mut class, &hierarchy, Access::STATIC, "rest", "()V")?;
//! body.leave(None)?;
//! body.finish()?;
//!
//! let subject = Subject::read(&class, &class.methods[0])?.expect("the method has code");
//! let listing = subject.listing();
//! assert_eq!(listing.lines[0], "app.Main#rest()V");
//! assert_eq!(listing.json["instructions"][0]["opcode"], "return");
//! # Ok::<(), jripple_classfile::Error>(())
//! ```

mod cfg;
mod code;
mod ssa;
mod subject;

pub use ssa::Criterion;
pub use subject::{Subject, View};

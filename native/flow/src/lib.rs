//! The control flow of one JVM method: its [`Cfg`], the paths and dominators of its [`Graph`], and
//! its [`ssa`] form with slices.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile, Code, Editor, Instruction, Opcode};
//! use jripple_flow::{Cfg, EdgeKind};
//!
//! // static void spin(int n) { while (n != 0); }
//! let mut class = ClassFile::new(49, "Example", "java/lang/Object")?;
//! let method = class.add_method(Access::STATIC, "spin", "(I)V")?;
//! let mut code = Code::new(&class, &class.methods[method])?;
//! let mut editor = Editor::new(&code);
//! let top = editor.label();
//! editor.push(Instruction::local(Opcode::Iload, 0));
//! editor.push(Instruction::jump(Opcode::Ifne, top));
//! editor.push(Instruction::plain(Opcode::Return));
//! code.apply(editor.finish());
//!
//! let cfg = Cfg::new(&code);
//! let kinds: Vec<_> = cfg.edges().iter().map(|edge| edge.kind).collect();
//! assert_eq!(kinds, [EdgeKind::False, EdgeKind::True]);
//! assert_eq!(cfg.blocks().len(), 2);
//! # Ok::<(), jripple_classfile::Error>(())
//! ```

mod branches;
mod cfg;
mod dominators;
mod graph;
mod sites;
pub mod ssa;
mod throws;

pub use branches::{BranchId, first_branches, for_each_branch_target};
pub use cfg::{Block, Cfg, Edge, EdgeKind};
pub use dominators::Dominators;
pub use graph::{BlockId, Direction, Graph, Search};
pub use sites::Site;
pub use throws::{MethodThrows, Throws};

//! Reads, edits and writes JVM class files, from version 45 on.
//!
//! [`ClassFile::read`] borrows from its input and leaves attributes as bytes, so a class that is
//! written unedited comes back byte for byte. [`Code`] is one method's body as an instruction list
//! with labels; at this level no other class is ever looked up. A [`ClassEditor`] adds type checks and
//! computes frames, over a [`Hierarchy`]. `docs/toolkit.md` is the guide.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile, Code, Editor, InsnIndex, Instruction, Opcode};
//!
//! let mut class = ClassFile::new(52, "Example", "java/lang/Object")?;
//! let method = class.add_method(Access::STATIC, "run", "()V")?;
//! let mut code = Code::new(&class, &class.methods[method])?;
//! let mut editor = Editor::new(&code);
//! editor.push(Instruction::plain(Opcode::Return));
//! code.apply(editor.finish());
//! class.set_code(method, code)?;
//!
//! let bytes = class.write();
//! let class = ClassFile::read(&bytes)?;
//! let code = Code::read(&class, &class.methods[0])?.expect("the method has a body");
//! assert_eq!(code[InsnIndex(0)].opcode, Opcode::Return);
//! assert_eq!(class.write(), bytes);
//! # Ok::<(), jripple_classfile::Error>(())
//! ```

mod access;
mod annotation;
pub mod archive;
mod bytes;
mod class;
mod class_editor;
mod code;
pub mod descriptor;
mod error;
mod fingerprint;
mod hierarchy;
mod inner_class;
mod instruction;
mod listing;
mod literal;
mod module;
mod opcode;
mod pool;
mod pool_index;
mod references;
mod shape;
mod signature;
pub mod text;

pub use access::Access;
pub use class::{Attribute, ClassFile, Member, NEWEST_VERSION};
pub use class_editor::{ClassEditor, MethodEdit};
#[doc(hidden)] // It serves the agent's workspace: see `code/reuse.rs`.
pub use code::Splicer;
pub use code::{
    Code, Edit, Editor, Frame, FrameComputer, HUGE_METHOD_BYTES, Handler, LineNumber, LocalVariable,
    MAX_CODE_BYTES, MethodBuilder, Target, Targeter, Type, TypeAnnotation, TypeState, Verifier, stack_effect,
};
pub use error::{Error, Result};
pub use fingerprint::{Fingerprint, Fingerprinter};
pub use hierarchy::{Hierarchy, Lineage, Supertypes, installed_jdk};
pub use instruction::{Handle, InsnIndex, Instruction, Label, Offset, Operand, Switch, SwitchId};
pub use literal::Literal;
pub use opcode::Opcode;
pub use pool::{Constant, ConstantPool, MemberKind, MemberRef};
pub use pool_index::PoolIndex;
pub use references::{Enclosing, Reference, References};
pub use signature::{Sort, array_of, element_of};

//! Where probes go, and what each one proves.
//!
//! A probe proves that code was *entered*. [`instrument`] returns the class with its probes, and a
//! [`ClassMap`] that turns the number of a fired probe into facts about the original bytecode.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile, Code, Editor, InsnIndex, Instruction, Opcode};
//! use jripple_probes::{Sequential, instrument};
//!
//! let mut class = ClassFile::new(52, "Example", "java/lang/Object")?;
//! let method = class.add_method(Access::STATIC, "run", "()V")?;
//! let mut code = Code::new(&class, &class.methods[method])?;
//! let mut editor = Editor::new(&code);
//! editor.push(Instruction::plain(Opcode::Return));
//! code.apply(editor.finish());
//! class.set_code(method, code)?;
//!
//! let rewritten = instrument(&class.write(), &mut Sequential::default())?;
//! let method = rewritten.map.method(0);
//! let mut bits = method.empty_bits();
//! method.mark(method.probes().start, &mut bits);
//! assert!(bits.instruction(InsnIndex(0)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod emit;
mod guards;
mod hazards;
mod map;
pub mod offline;
mod plan;
mod rewrite;
mod stretches;
mod tables;
#[cfg(test)]
mod testing;
mod workspace;

pub use map::{ClassMap, MethodMap};
pub use rewrite::{
    Granularity, Refusal, Rewritten, has_probes, instrument, instrument_at, instrument_with_hooks, uses_pages,
};
pub use tables::{PAGE_SIZE, ProbeId, Sequential, Tables, is_page_class, page_class};

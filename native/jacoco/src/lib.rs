//! Where JaCoCo puts its probes, which is all that gives the bits of an `.exec` file a meaning.
//!
//! A [`Body`] is a method as JaCoCo counts it. [`read_probes`] turns JaCoCo's bits for a class into
//! facts about its bodies, and a [`ProbeMap`] turns jripple's facts into JaCoCo's bits.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile, Code, Editor, InsnIndex, Instruction, Opcode};
//! use jripple_coverage::MethodBits;
//! use jripple_jacoco::ProbeMap;
//!
//! let mut class = ClassFile::new(52, "Example", "java/lang/Object")?;
//! let method = class.add_method(Access::STATIC, "run", "()V")?;
//! let mut code = Code::new(&class, &class.methods[method])?;
//! let mut editor = Editor::new(&code);
//! editor.push(Instruction::plain(Opcode::Return));
//! code.apply(editor.finish());
//! class.set_code(method, code)?;
//!
//! let mut bits = MethodBits::new(1, 0);
//! bits.set_instructions(InsnIndex(0)..InsnIndex(1));
//! let fired = ProbeMap::of(&class.write())?.fired(|_| Some(&bits)).expect("the method has hits");
//! assert!(fired.len() == 1 && fired[0]);
//! # Ok::<(), jripple_classfile::Error>(())
//! ```

mod body;
mod layout;
mod probe_map;
mod subroutines;
#[cfg(test)]
mod testing;

pub use body::Body;
pub use layout::read_probes;
pub use probe_map::ProbeMap;

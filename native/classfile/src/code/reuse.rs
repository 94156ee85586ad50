//! Reading and editing many methods in the same memory.
//!
//! These methods serve the agent's workspace (`Workspace` in `jripple-probes`), which rewrites each
//! class while the JVM waits and so avoids allocating for each method. They give the same results as
//! the plain methods that they name, and are left out of the library's documentation.

use super::body::Code;
use super::decode::Scope;
use super::edit::{Edit, Editor};
use super::splice::Splicer;
use crate::class::{ClassFile, Member};
use crate::error::Result;

#[doc(hidden)]
impl Code {
    /// Like [`read`](Self::read), but into the memory of this body. Returns whether the method has a
    /// body; if it has none, this one is left empty and is of no use.
    pub fn reread(&mut self, class: &ClassFile<'_>, method: &Member<'_>) -> Result<bool> {
        self.clear();
        self.read_body(class, method, Scope::Everything)
    }

    /// The bytes held for frames. Even a short method can have many frames, so a workspace asks this
    /// before it keeps the memory.
    pub fn frame_memory(&self) -> usize {
        self.frames.memory()
    }
}

#[doc(hidden)]
impl Edit {
    /// Like [`Code::frame_memory`], for the new frames.
    pub fn frame_memory(&self) -> usize {
        self.new_frames.memory()
    }
}

#[doc(hidden)]
impl<'c> Editor<'c> {
    /// Like [`new`](Self::new), but in the memory of an edit that is no longer needed.
    #[inline]
    pub fn reusing(code: &'c Code, mut edit: Edit) -> Self {
        edit.steps.clear();
        edit.new_labels.clear();
        edit.new_switches.clear();
        edit.new_frames.clear();
        Self::with_empty_edit(code, edit)
    }
}

#[doc(hidden)]
impl ClassFile<'_> {
    /// Does what [`Code::apply`] and [`set_code`](Self::set_code) do, but much faster for code that
    /// is as it was read: instructions that the edit keeps are copied, in the form that they had.
    pub fn set_edited_code(
        &mut self,
        method: usize,
        code: &Code,
        edit: &Edit,
        splicer: &mut Splicer,
    ) -> Result<usize> {
        if let Some(encoded) = splicer.encode(code, edit, &mut self.pool)? {
            return self.store_code(method, encoded);
        }
        let mut code = code.clone();
        code.apply(edit.clone());
        self.set_code(method, code)
    }
}

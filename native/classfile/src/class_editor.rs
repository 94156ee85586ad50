//! Changing a class so that the result verifies.

use crate::access::Access;
use crate::class::{ClassFile, Member};
use crate::code::{Code, FrameComputer, MethodBuilder, Verifier};
use crate::error::{Error, Result};
use crate::hierarchy::Hierarchy;
use crate::pool::ConstantPool;
use crate::signature::Sort;

/// A method that is being edited.
pub struct MethodEdit<'e, 'a> {
    /// Its name.
    pub name: &'e str,
    /// Its descriptor.
    pub descriptor: &'e str,
    /// Its modifiers.
    pub access: Access,
    /// Its body. Limits and frames need no care.
    pub code: &'e mut Code,
    /// The class's constants.
    pub pool: &'e mut ConstantPool<'a>,
}

/// Edits a class. Each method that changes is checked and gets new limits and frames; one whose edit
/// fails stays as it was, and all others stay byte for byte.
pub struct ClassEditor<'a> {
    class: ClassFile<'a>,
    original_methods: Vec<Member<'a>>,
    hierarchy: &'a Hierarchy,
}

impl<'a> ClassEditor<'a> {
    /// Starts from a class that was read, or from [`ClassFile::new`].
    pub fn new(class: ClassFile<'a>, hierarchy: &'a Hierarchy) -> Self {
        ClassEditor { original_methods: class.methods.clone(), class, hierarchy }
    }

    /// The class as it is now.
    pub fn class(&self) -> &ClassFile<'a> {
        &self.class
    }

    /// The class as bytes.
    pub fn write(&self) -> Vec<u8> {
        self.class.write()
    }

    fn refusal(&self, problem: &str, name: &str, descriptor: &str) -> Error {
        Error::BadEdit(format!("{} {problem} {name}{descriptor}", self.class.name().replace('/', ".")))
    }

    fn position(&self, name: &str, descriptor: &str) -> Result<usize> {
        self.class
            .find_method(name, descriptor)
            .ok_or_else(|| self.refusal("has no method", name, descriptor))
    }

    fn install(&mut self, method: usize, code: Code) -> Result<()> {
        FrameComputer::new(&self.class, self.hierarchy).set_code(&mut self.class, method, code)
    }

    fn edit_at(
        &mut self,
        method: usize,
        edit: impl FnOnce(MethodEdit<'_, 'a>) -> Result<bool>,
    ) -> Result<()> {
        let member = self.class.methods[method].clone();
        let (name, descriptor) = self.class.name_of(&member);
        let name = name.into_owned();
        let descriptor = descriptor.into_owned();
        let code = Code::read_without_frames(&self.class, &member)
            .map_err(|error| error.in_method(&self.class, method))?;
        let mut code = code.ok_or_else(|| self.refusal("has no code for", &name, &descriptor))?;
        let changed = edit(MethodEdit {
            name: &name,
            descriptor: &descriptor,
            access: member.access,
            code: &mut code,
            pool: &mut self.class.pool,
        })?;
        if !changed {
            return Ok(());
        }
        let mut verifier = Verifier::new(&self.class, self.hierarchy);
        verifier.code(&self.class, &member, &code).map_err(|error| error.in_method(&self.class, method))?;
        self.install(method, code)
    }

    /// Edits the body of one method.
    pub fn edit_method(
        &mut self,
        name: &str,
        descriptor: &str,
        edit: impl FnOnce(MethodEdit<'_, 'a>) -> Result<()>,
    ) -> Result<()> {
        self.edit_at(self.position(name, descriptor)?, |method| edit(method).map(|()| true))
    }

    /// Shows `visit` each method that has a body. `visit` returns whether it changed the body.
    pub fn visit_methods(&mut self, mut visit: impl FnMut(MethodEdit<'_, 'a>) -> Result<bool>) -> Result<()> {
        for method in 0..self.class.methods.len() {
            if self.class.find(&self.class.methods[method].attributes, "Code").is_some() {
                self.edit_at(method, &mut visit)?;
            }
        }
        Ok(())
    }

    fn build(
        &mut self,
        method: usize,
        build: impl FnOnce(&mut MethodBuilder<'_, 'a>) -> Result<()>,
    ) -> Result<()> {
        let member = self.class.methods[method].clone();
        let code = MethodBuilder::new(&mut self.class, &member, self.hierarchy).and_then(|mut builder| {
            build(&mut builder)?;
            builder.finish()
        });
        self.install(method, code.map_err(|error| error.in_method(&self.class, method))?)
    }

    /// Adds a method whose body `build` writes.
    pub fn add_method(
        &mut self,
        access: Access,
        name: &str,
        descriptor: &str,
        build: impl FnOnce(&mut MethodBuilder<'_, 'a>) -> Result<()>,
    ) -> Result<()> {
        if self.class.find_method(name, descriptor).is_some() {
            return Err(self.refusal("already has the method", name, descriptor));
        }
        let method = self.class.add_method(access, name, descriptor)?;
        let outcome = self.build(method, build);
        if outcome.is_err() {
            self.class.methods.pop();
        }
        outcome
    }

    /// Gives a method the body that `build` writes. Its annotations stay; it is no longer abstract or native.
    pub fn replace_method(
        &mut self,
        name: &str,
        descriptor: &str,
        build: impl FnOnce(&mut MethodBuilder<'_, 'a>) -> Result<()>,
    ) -> Result<()> {
        let method = self.position(name, descriptor)?;
        self.build(method, build)?;
        self.class.methods[method].access.0 &= !(Access::ABSTRACT | Access::NATIVE).0;
        Ok(())
    }

    /// Removes a method.
    pub fn delete_method(&mut self, name: &str, descriptor: &str) -> Result<()> {
        let method = self.position(name, descriptor)?;
        self.class.methods.remove(method);
        Ok(())
    }

    /// Makes a method what it was before any edit, even if it was deleted.
    pub fn restore_method(&mut self, name: &str, descriptor: &str) -> Result<()> {
        let rank = |method: &Member<'_>| {
            self.original_methods
                .iter()
                .position(|old| (old.name, old.descriptor) == (method.name, method.descriptor))
        };
        let original = self
            .original_methods
            .iter()
            .position(|old| self.class.name_of(old) == (name.into(), descriptor.into()));
        let original = original.ok_or_else(|| self.refusal("never had the method", name, descriptor))?;
        if let Some(method) = self.class.find_method(name, descriptor) {
            self.class.methods.remove(method);
        }
        let came_before = |method: &&Member<'_>| rank(method).is_some_and(|rank| rank < original);
        let place = self.class.methods.iter().take_while(came_before).count();
        self.class.methods.insert(place, self.original_methods[original].clone());
        Ok(())
    }

    /// Adds a field.
    pub fn add_field(&mut self, access: Access, name: &str, descriptor: &str) -> Result<()> {
        if self.class.fields.iter().any(|field| self.class.name_of(field) == (name.into(), descriptor.into()))
        {
            return Err(self.refusal("already has the field", name, ""));
        }
        Sort::of_descriptor(descriptor.as_bytes())?.ok_or(Error::InvalidCode("a field of type void"))?;
        self.class.add_field(access, name, descriptor)
    }
}

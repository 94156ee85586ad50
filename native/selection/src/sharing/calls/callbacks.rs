//! The methods of the program that a library may call on what it is given.

use jripple_changes::{ClassId, Method};
use jripple_classfile::{MemberRef, descriptor, text};
use jripple_flow::ssa::{Ssa, Statement};

use super::{Calls, Likelihood, Target};
use crate::overriding::{family, is_known_type, may_override_foreign};
use crate::sharing::bodies::{Site, definition_of};
use crate::sharing::library_calls::{
    LibraryCall, UNIVERSAL, is_called_on_subclasses, is_jdk_container, stateful_class,
};

impl Calls<'_> {
    /// What a library may call on the operands that a statement gives it.
    pub(super) fn callbacks(&self, site: Site, ssa: &Ssa, statement: &Statement) -> Vec<Target> {
        let program = self.bodies.program;
        let member = self.bodies.member(site.method, statement);
        if member.is_some_and(|member| program.method(&member).is_some()) {
            return Vec::new();
        }
        // An instruction without a member joins strings, or is one of a record's own methods.
        let call = member
            .zip(statement.instruction())
            .map(|(member, found)| LibraryCall { opcode: found.opcode, member });
        let universal = call.map_or(UNIVERSAL, |call| call.universal_methods());
        let mut found = Vec::new();
        for (position, &operand) in statement.operands.iter().enumerate() {
            let Some(class) = stateful_class(&ssa[operand].value_type) else { continue };
            let made_here = definition_of(ssa, operand).and_then(|made| made.origin);
            if let Some(lambda) =
                made_here.and_then(|made| self.lambda_made_at(Site { at: made.index, ..site }))
            {
                found.extend(self.targets_of_lambda(lambda));
                continue;
            }
            let is_object = |class: &[u8]| class == b"java/lang/Object" || class == b"[Ljava/lang/Object;";
            let own_class = program.find(class);
            match member.map(|member| declared_type(&member, statement.operands.len(), position)) {
                Some(Declared::Receiver) if member.is_some_and(|member| is_object(member.owner)) => {}
                Some(Declared::Receiver) => {
                    found.extend(own_class.into_iter().flat_map(|own| self.callbacks_on_subclass(own)))
                }
                Some(Declared::Parameter(declared)) if !is_object(&declared) => {
                    found.extend(self.callbacks_as(&declared, class));
                }
                _ if !universal.is_empty() && (own_class.is_some() || is_object(class.as_bytes())) => {
                    let targets = self
                        .callbacks_on(own_class, &|method| universal.contains(&program.signature(method).0));
                    found.extend(
                        targets
                            .into_iter()
                            .map(|target| Target { likelihood: Likelihood::ThroughJdk, ..target }),
                    );
                }
                _ => {}
            }
        }
        found
    }

    /// What a library may call on an object of `class` that it takes as its own type `declared`.
    fn callbacks_as(&self, declared: &[u8], class: &str) -> Vec<Target> {
        let declared_name = text::decode(declared);
        let is_such = |method: Method| {
            self.foreign_supertypes(method.0).iter().any(|name| *name == class || *name == declared_name)
        };
        let mut found = match self.bodies.program.find(class) {
            Some(own) => self.callbacks_on_subclass(own),
            None => self.callbacks_on(None, &is_such),
        };
        if is_jdk_container(&declared_name) {
            found.retain(|target| is_called_on_subclasses(self.program().signature(target.method).0));
        }
        for interface in [declared, class.as_bytes()] {
            for lambda in self.stored_lambdas(self.lambdas_by_interface.get(interface)) {
                found.extend(self.targets_of_lambda(lambda));
            }
        }
        found
    }

    /// What a library may call on an object of a class of the program that extends one of its own.
    fn callbacks_on_subclass(&self, class: ClassId) -> Vec<Target> {
        let program = self.program();
        let is_known = |name: &String| is_jdk_container(name) || is_known_type(name);
        let supertypes = self.foreign_supertypes(class);
        let is_container =
            supertypes.iter().all(is_known) && supertypes.iter().any(|name| is_jdk_container(name));
        self.callbacks_on(Some(class), &|method| {
            !is_container || is_called_on_subclasses(program.signature(method).0)
        })
    }

    /// The overrides of libraries' methods that `wanted` accepts: in the family of a class, or anywhere.
    pub(super) fn callbacks_on(
        &self,
        class: Option<ClassId>,
        wanted: &dyn Fn(Method) -> bool,
    ) -> Vec<Target> {
        let program = self.bodies.program;
        let classes = class.map_or_else(|| program.class_ids().collect(), |class| family(program, class));
        let methods = classes.into_iter().flat_map(|class| program.methods_of(class));
        methods
            .filter(|method| wanted(*method) && self.is_callback(*method))
            .map(|method| self.on_object(method))
            .collect()
    }

    pub(super) fn is_callback(&self, method: Method) -> bool {
        may_override_foreign(self.bodies.program, method, self.foreign_supertypes(method.0))
    }
}

/// What a method takes one of its operands as.
#[derive(Debug, PartialEq)]
enum Declared {
    Receiver,
    /// A class, with slashes, or the descriptor of any other type.
    Parameter(Vec<u8>),
}

fn declared_type(member: &MemberRef<'_>, operands: usize, position: usize) -> Declared {
    let mut parameters = Vec::new();
    _ = descriptor::split_method(member.descriptor, |range| parameters.push(&member.descriptor[range]));
    let receivers = operands.saturating_sub(parameters.len());
    match position.checked_sub(receivers).and_then(|at| parameters.get(at)) {
        Some([b'L', class @ .., b';']) => Declared::Parameter(class.to_vec()),
        Some(other) => Declared::Parameter(other.to_vec()),
        None => Declared::Receiver,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_operand_before_the_parameters_is_the_receiver() {
        let member = MemberRef { owner: b"java/util/List", name: b"add", descriptor: b"(ILshop/Item;)V" };
        let declared = [0, 1, 2].map(|position| declared_type(&member, 3, position));
        let parameter = |name: &str| Declared::Parameter(name.into());
        assert_eq!(declared, [Declared::Receiver, parameter("I"), parameter("shop/Item")]);
        assert_eq!(declared_type(&member, 2, 0), parameter("I"));
    }
}

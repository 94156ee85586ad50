//! The lambdas and method references that a program makes, and the calls that can arrive at them.

use std::sync::OnceLock;

use jripple_changes::{ClassId, Program};
use jripple_classfile::{Instruction, MemberRef, Opcode, Reference, References, descriptor};
use jripple_flow::ssa::Statement;

use super::{Calls, Made, Target};
use crate::sharing::bodies::Site;
use crate::sharing::library_calls::LibraryCall;

/// An instruction that makes a lambda or a method reference.
pub struct Lambda<'p> {
    pub(super) site: Site,
    pub interface: &'p [u8],
    /// The classes of the values that it keeps.
    pub captured: Vec<&'p [u8]>,
    /// The name of the interface's method.
    pub(super) name: &'p [u8],
    is_consumed: OnceLock<bool>,
    /// What it runs.
    pub(super) handle: (Opcode, MemberRef<'p>),
}

/// The lambda that an instruction makes, if any.
fn lambda_at<'p>(
    program: &'p Program<'_>,
    references: &References<'p, '_>,
    site: Site,
    instruction: &Instruction,
) -> Option<Lambda<'p>> {
    let index = instruction.pool_index().filter(|_| instruction.opcode == Opcode::Invokedynamic)?;
    let pool = &program[site.method.0].file.pool;
    let mut handles = Vec::new();
    references.of(index, &mut |reference| {
        if let Reference::Handle(opcode, member) = reference {
            handles.push((opcode, member));
        }
    });
    // The other handles are bootstrap methods, and the fields that a record's `toString` prints.
    let is_body = |(opcode, member): &(Opcode, MemberRef<'_>)| {
        let is_bootstrap = member.descriptor.starts_with(b"(Ljava/lang/invoke/MethodHandles$Lookup;");
        *opcode != Opcode::Getfield && !is_bootstrap
    };
    let handle = handles.into_iter().find(is_body)?;
    let (name, signature) = pool.name_and_type(index).ok()?;
    let signature = pool.utf8(signature).ok()?;
    let mut captured = Vec::new();
    descriptor::for_each_class(signature, |class| captured.push(class));
    Some(Lambda {
        site,
        interface: captured.pop()?,
        captured,
        is_consumed: OnceLock::new(),
        name: pool.utf8(name).ok()?,
        handle,
    })
}

pub(super) fn lambdas_of<'p>(program: &'p Program<'_>, class: ClassId) -> Vec<Lambda<'p>> {
    let references = References::new(&program[class].file);
    let mut found = Vec::new();
    for method in program.methods_of(class) {
        for (at, instruction) in program.body(method).iter().flat_map(|body| body.code.iter()) {
            found.extend(lambda_at(program, &references, Site { method, at }, instruction));
        }
    }
    found
}

impl<'p> Calls<'p> {
    pub fn lambda(&self, made: Made) -> Option<&Lambda<'p>> {
        if let Made::Lambda(site) = made { self.lambda_made_at(site) } else { None }
    }

    pub(super) fn lambda_made_at(&self, site: Site) -> Option<&Lambda<'p>> {
        self.lambdas.binary_search_by_key(&site, |lambda| lambda.site).ok().map(|at| &self.lambdas[at])
    }

    /// Whether a lambda is only given to calls that run it themselves, as those of a stream do.
    fn is_consumed(&self, lambda: &Lambda<'p>) -> bool {
        let Site { method, at } = lambda.site;
        let Some(ssa) = self.bodies.ssa(method) else { return false };
        let made =
            ssa.statements().find(|(_, statement)| statement.origin.is_some_and(|origin| origin.index == at));
        let Some(value) = made.and_then(|(_, statement)| statement.result) else { return false };
        let consumes = |statement: &Statement| {
            let call = statement.instruction().zip(self.bodies.member(method, statement));
            call.is_some_and(|(found, member)| {
                LibraryCall { opcode: found.opcode, member }.consumes_lambdas()
            })
        };
        let mut uses = ssa.places().filter(|place| ssa.operands(*place).contains(&value));
        uses.all(|place| ssa.statement(place).is_some_and(consumes))
    }

    /// The lambdas at these positions that the program can get hold of again.
    pub(super) fn stored_lambdas<'s>(
        &'s self,
        positions: Option<&'s Vec<usize>>,
    ) -> impl Iterator<Item = &'s Lambda<'p>> {
        let lambdas = positions.into_iter().flatten().map(|at| &self.lambdas[*at]);
        lambdas.filter(|lambda| !lambda.is_consumed.get_or_init(|| self.is_consumed(lambda)))
    }

    pub(super) fn targets_of_lambda(&self, lambda: &Lambda<'p>) -> impl Iterator<Item = Target> + use<> {
        let needs = Some(Made::Lambda(lambda.site));
        self.dispatch(lambda.handle.0, &lambda.handle.1)
            .into_iter()
            .map(move |target| Target { needs, ..Target::certain(target.method) })
    }

    /// The lambdas that a call of an interface's method may arrive at.
    pub(super) fn implementing_lambdas(&self, member: &MemberRef<'p>) -> Vec<Target> {
        let program = self.bodies.program;
        let implements =
            |lambda: &&Lambda<'p>| match (program.find_raw(lambda.interface), program.find_raw(member.owner))
            {
                (Some(interface), Some(owner)) => program.ancestors(interface).contains(&owner),
                (None, Some(_)) => false,
                // Which of a library's interfaces extend each other is not known.
                (_, None) => true,
            };
        let same_name = self.stored_lambdas(self.lambdas_by_name.get(member.name));
        same_name.filter(implements).flat_map(|lambda| self.targets_of_lambda(lambda)).collect()
    }
}

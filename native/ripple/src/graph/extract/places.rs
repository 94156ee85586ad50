//! Which members of a class get nodes of their own, and which count as part of something else.

use jripple_changes::{Class, ClassId, Method, Program};
use jripple_classfile::{Access, Fingerprinter, text};
use jripple_coverage::Digest;
use jripple_names::member_name;
use rustc_hash::FxHashMap;

use super::uses::{End, Part, Use};
use crate::graph::{EdgeKind, code_key};

/// The first and the last line of some code.
pub(super) type Lines = (u16, u16);

/// The least range of lines that holds both.
pub(super) fn span((first, last): Lines, (other_first, other_last): Lines) -> Lines {
    (first.min(other_first), last.max(other_last))
}

/// Where a field or method goes in the graph.
pub(super) struct Place {
    pub role: Role,
    /// Its [`code_key`].
    pub key: Digest,
    pub lines: Option<Lines>,
    pub is_lambda: bool,
}

pub(super) enum Role {
    /// It has a node of its own, with this name.
    Named(String),
    /// The compiler made it, and it counts as part of something else in its class.
    FoldedInto(Part),
}

/// The places of a class's methods, and then those of its fields. `lines` is in the same order.
pub(super) fn places(
    program: &Program<'_>,
    id: ClassId,
    uses: &[Use<'_>],
    lines: &[Option<Lines>],
) -> Vec<Place> {
    let class = &program[id];
    let file = &class.file;
    let fingerprinter = Fingerprinter::new(file).ok();
    let mut places = Vec::with_capacity(lines.len());
    for (position, member) in file.methods.iter().chain(&file.fields).enumerate() {
        let (name, descriptor) = file.name_of(member);
        let method = if position < file.methods.len() { Some(Method(id, position as u16)) } else { None };
        let is_lambda = method.is_some_and(|method| is_lambda(program, method));
        let is_synthetic =
            member.access.has(Access::SYNTHETIC) || file.find(&member.attributes, "Synthetic").is_some();
        let role = match method {
            Some(lambda) if is_lambda => Role::FoldedInto(maker_of(lambda, uses)),
            Some(helper) if is_synthetic => Role::FoldedInto(passed_on_to(helper, uses)),
            None if is_synthetic => Role::FoldedInto(Part::Class),
            _ => Role::Named(member_name(class.name, &name, &descriptor)),
        };
        // Changes and coverage data know a numbered method by a name that outlasts a rebuild.
        let stable_name = match &fingerprinter {
            Some(fingerprinter) if method.is_some() => fingerprinter.stable_name(member, &file.pool).ok(),
            _ => None,
        };
        let key = code_key(class.name, stable_name.as_deref().unwrap_or(&name), &descriptor);
        places.push(Place { role, key, lines: lines[position], is_lambda });
    }
    tell_overloads_apart(class, &mut places);
    places
}

fn is_lambda(program: &Program<'_>, method: Method) -> bool {
    let (name, _) = program.signature(method);
    is_lambda_name(&text::decode(name), program[method].access.has(Access::PRIVATE))
}

fn is_lambda_name(name: &str, is_private: bool) -> bool {
    let is_scalas = name.starts_with("$anonfun$");
    let is_javas_or_kotlins = is_private && (name.contains("lambda$") || name.contains("$lambda"));
    is_scalas || is_javas_or_kotlins
}

/// A lambda belongs to the first code that makes it.
fn maker_of(lambda @ Method(class, _): Method, uses: &[Use<'_>]) -> Part {
    let own = Part::of_method(lambda);
    let making = uses.iter().find(|each| each.user != own && each.target.end == End::Own(class, own));
    making.map_or(Part::Class, |each| each.user)
}

/// A bridge, an accessor or Kotlin's `$default` belongs to the last member of its class that it uses.
/// Anything else that the compiler adds belongs to the class.
fn passed_on_to(helper @ Method(class, _): Method, uses: &[Use<'_>]) -> Part {
    let own = Part::of_method(helper);
    for Use { user, target } in uses.iter().rev() {
        if *user == own
            && target.kind != EdgeKind::Override
            && let End::Own(owner, member @ Part::Member(_)) = target.end
            && owner == class
            && member != own
        {
            return member;
        }
    }
    Part::Class
}

/// Overloads whose parameters differ only in their packages go by their descriptors.
fn tell_overloads_apart(class: &Class<'_>, places: &mut [Place]) {
    let file = &class.file;
    let mut positions_by_name = FxHashMap::<&String, Vec<usize>>::default();
    for (position, place) in places.iter().enumerate() {
        if let Role::Named(name) = &place.role {
            positions_by_name.entry(name).or_default().push(position);
        }
    }
    let clashing: Vec<usize> =
        positions_by_name.into_values().filter(|same| same.len() > 1).flatten().collect();
    for position in clashing {
        let member =
            file.methods.get(position).unwrap_or_else(|| &file.fields[position - file.methods.len()]);
        let (name, descriptor) = file.name_of(member);
        let separator = if descriptor.starts_with('(') { "" } else { ":" };
        places[position].role = Role::Named(format!("{}#{name}{separator}{descriptor}", class.java_name()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_holds_both_ranges() {
        assert_eq!(span((5, 9), (2, 7)), (2, 9));
    }

    #[test]
    fn lambdas_are_known_by_their_names_and_only_scalas_are_public() {
        assert!(is_lambda_name("lambda$total$0", true));
        assert!(is_lambda_name("total$lambda$0", true));
        assert!(is_lambda_name("$anonfun$total$1", false));
        assert!(!is_lambda_name("lambda$total$0", false));
        assert!(!is_lambda_name("lambda", true));
    }
}

//! Texts that name an unused unit: resources, string constants and annotations.
//!
//! A class's full name counts wherever it stands. A simple name, a method's name and a package's count only
//! in the project's own texts, since a dependency cannot mean them.

use jripple_changes::ClassId;
use jripple_classfile::{Code as Body, Constant, PoolIndex};
use jripple_ripple::graph::{Node, NodeId};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Binder, Tie};
use crate::code::Code;
use crate::material::{Owner, Text, file_name};
use crate::shapes::is_kotlin;
use crate::units::{Extent, Units};

/// The names of the unused units, with dots, and the units that have each.
#[derive(Default)]
struct Names {
    full: FxHashMap<String, Vec<usize>>,
    short: FxHashMap<String, Vec<usize>>,
    packages: FxHashMap<String, Vec<usize>>,
}

fn simple_name(class: &Node) -> &str {
    class.short_name().rsplit('$').next().unwrap_or_default()
}

impl Names {
    fn of(code: &Code<'_>, units: &Units) -> Names {
        let mut names = Names::default();
        let add = |map: &mut FxHashMap<String, Vec<usize>>, name: &str, unit| {
            map.entry(name.into()).or_default().push(unit)
        };
        for (position, unit) in units.all.iter().enumerate().filter(|(_, unit)| unit.is_unused()) {
            if let Extent::Method(node) = unit.extent {
                // A constructor goes by the name of its class.
                let name = match code.method_of(node).map(|method| code.program.signature(method).0) {
                    Some(b"<init>") | None => simple_name(&code.graph[code.graph.type_of(node)]).into(),
                    Some(name) => String::from_utf8_lossy(name),
                };
                add(&mut names.short, &name, position);
                continue;
            }
            for node in unit.nodes.iter().map(|node| &code.graph[*node]).filter(|node| !node.is_member()) {
                add(&mut names.full, &node.name, position);
                if !matches!(unit.extent, Extent::Jar(_)) {
                    add(&mut names.packages, node.package(), position);
                    let simple = simple_name(node);
                    if simple.starts_with(char::is_alphabetic) {
                        add(&mut names.short, simple, position);
                    }
                }
            }
        }
        names
    }

    /// The units that a text names.
    fn in_text(&self, bytes: &[u8], is_own: bool) -> Vec<usize> {
        // Without its zeros, a name in UTF-16 reads as it does in ASCII.
        let text = String::from_utf8_lossy(bytes).replace('\0', "").replace('/', ".");
        let mut found = Vec::new();
        for token in text.split(|c: char| !c.is_alphanumeric() && !"_$.".contains(c)) {
            let token = token.trim_matches('.');
            // A class's name may be followed by a member's, or by an extension.
            let starts = token.match_indices('.').map(|(dot, _)| &token[..dot]).chain([token]);
            found.extend(starts.filter_map(|name| self.full.get(name)).flatten());
            if is_own {
                found.extend(token.split(['.', '$']).filter_map(|word| self.short.get(word)).flatten());
                found.extend(self.packages.get(token).filter(|_| token.contains('.')).into_iter().flatten());
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

pub(super) fn bind(binder: &mut Binder<'_>) {
    let code = binder.code;
    let names = Names::of(code, binder.units);
    let in_classes: Vec<_> =
        code.program.par_classes().map(|(class, _)| in_class(code, class, &names)).collect();
    for (from, unit) in in_classes.into_iter().flatten() {
        binder.refer(unit, Tie { from, is_guess: true, how: "named in a text of" });
    }
    let texts: Vec<&Text> = code.material.texts.iter().filter(|text| text.owner != Owner::Tests).collect();
    let in_texts: Vec<_> = texts.par_iter().map(|text| in_file(text, &names)).collect();
    for (text, units) in texts.into_iter().zip(in_texts) {
        for unit in units {
            if !matches!(binder.units.all[unit].extent, Extent::Jar(own) if own == text.container) {
                let container =
                    file_name(code.material.containers[text.container].place.trim_end_matches(['/', '\\']));
                binder.caution(unit, format!("{} in {container} names it", text.name));
            }
        }
    }
}

/// A file's own name counts too: that of a service is its interface's.
fn in_file(text: &Text, names: &Names) -> Vec<usize> {
    let is_own = text.owner != Owner::Dependency;
    [names.in_text(&text.bytes, is_own), names.in_text(file_name(&text.name).as_bytes(), false)].concat()
}

/// Each node of a class that has a text which names a unit, with that unit.
fn in_class(code: &Code<'_>, class: ClassId, names: &Names) -> Vec<(NodeId, usize)> {
    let (file, facts) = (&code.program[class].file, code.facts(class));
    let is_own = facts.owner != Owner::Dependency;
    let mut found = Vec::new();
    let mut look = |node: NodeId, text: &[u8], is_own: bool| {
        found.extend(names.in_text(text, is_own).into_iter().map(|unit| (node, unit)));
    };
    let string = |index: PoolIndex| match file.pool.get(index) {
        Ok(Constant::String(text)) => file.pool.utf8(text).ok(),
        _ => None,
    };
    // Kotlin's metadata has the name of each of the class's own members.
    let is_kotlin = is_kotlin(code.program, class);
    file.for_each_annotation_text(&file.attributes, |text| look(facts.node, text, is_own && !is_kotlin));
    for field in &file.fields {
        file.for_each_annotation_text(&field.attributes, |text| look(facts.node, text, is_own));
    }
    let mut unplaced: Vec<PoolIndex> = (1..file.pool.count())
        .map(|index| PoolIndex(index as u16))
        .filter(|index| string(*index).is_some())
        .collect();
    let mut placed = Vec::new();
    for (method, node) in file.methods.iter().zip(&facts.nodes) {
        file.for_each_annotation_text(&method.attributes, |text| look(*node, text, is_own));
        let Some(body) = is_own.then(|| Body::read_outline(file, method).ok().flatten()).flatten() else {
            continue;
        };
        for index in body.instructions().iter().filter_map(|each| each.pool_index()) {
            if let Some(text) = string(index) {
                look(*node, text, is_own && !is_kotlin_check(text, is_kotlin));
                placed.push(index);
            }
        }
    }
    // What no instruction loads is the value of a constant, or a part of a concatenation.
    placed.sort_unstable();
    unplaced.retain(|index| placed.binary_search(index).is_err());
    for text in unplaced.into_iter().filter_map(string) {
        look(facts.node, text, is_own);
    }
    found
}

/// kotlinc names a method in the check that its result is not null.
fn is_kotlin_check(text: &[u8], is_kotlin: bool) -> bool {
    is_kotlin && text.ends_with(b"(...)")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(text: &[u8], is_own: bool) -> Vec<usize> {
        let one = |name: &str, unit| [(name.to_owned(), vec![unit])].into_iter().collect();
        let names =
            Names { full: one("shop.old.Cart", 0), short: one("refund", 1), packages: one("shop.old", 2) };
        names.in_text(text, is_own)
    }

    #[test]
    fn a_full_name_counts_with_dots_or_slashes_and_before_a_member() {
        for text in [
            "shop.old.Cart",
            "<bean class=\"shop.old.Cart\"/>",
            "/shop/old/Cart.class",
            "T(shop.old.Cart.SIZE)",
        ] {
            assert_eq!(named(text.as_bytes(), false), [0], "{text}");
        }
        assert_eq!(named(b"shop.old.Carts myshop.old.Cart", true), [0; 0]);
    }

    #[test]
    fn a_method_and_a_package_count_only_in_the_projects_own_texts() {
        assert_eq!(named(b"${order.refund()} shop.old.", true), [1, 2]);
        assert_eq!(named(b"${order.refund()} shop.old.", false), [0; 0]);
    }

    #[test]
    fn a_text_in_utf_16_is_read_too() {
        let bytes: Vec<u8> = "\u{feff}shop.old.Cart\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(named(&bytes, false), [0]);
    }
}

//! Describes each unit: its name, its size and what it consists of.

use std::cmp::Reverse;

use jripple_changes::{ClassId, Method};
use jripple_classfile::Code as Body;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::{Code, source_path};
use crate::material::file_name;
use crate::removal::Decision;
use crate::standing::Standing;
use crate::units::{Extent, Unit, Units};
use crate::{Entry, Kind, Reference, Referrer, Verdict};

/// So many references are kept for an entry.
const MOST_REFERENCES: usize = 10;

/// What a unit consists of in the class files.
#[derive(Default)]
struct Parts {
    classes: Vec<ClassId>,
    /// All its methods, those of `classes` too.
    methods: Vec<Method>,
}

pub fn describe(code: &Code<'_>, units: &Units, decisions: &[Decision]) -> Vec<Entry> {
    let mut parts: Vec<Parts> = units.all.iter().map(|_| Parts::default()).collect();
    for class in code.program.class_ids() {
        if let Some(unit) = units.around(code.facts(class).node) {
            parts[unit].classes.push(class);
        }
        for method in code.program.methods_of(class) {
            if let Some(unit) = units.around(code.node_of(method)) {
                parts[unit].methods.push(method);
            }
        }
    }
    let all = units.all.par_iter().zip(decisions).zip(&parts);
    let mut entries: Vec<Entry> =
        all.map(|((unit, decision), parts)| entry(code, unit, decision, parts)).collect();
    entries.sort_by_cached_key(|entry| {
        (entry.verdict, Reverse((entry.lines, entry.instructions)), entry.name.clone())
    });
    entries
}

fn entry(code: &Code<'_>, unit: &Unit, decision: &Decision, parts: &Parts) -> Entry {
    let (kind, name, place) = match &unit.extent {
        Extent::Jar(container) => {
            let place = &code.material.containers[*container].place;
            (Kind::Jar, file_name(place).into(), place.clone())
        }
        Extent::Package(name) => (Kind::Package, name.clone(), name.replace('.', "/")),
        Extent::Type(node) => (Kind::Class, code.graph[*node].name.clone(), code.place_of(*node)),
        Extent::Method(node) => (Kind::Method, code.graph[*node].name.clone(), code.place_of(*node)),
    };
    let (lines, instructions) = size(code, &parts.methods);
    let references = decision.references.iter().take(MOST_REFERENCES).map(|(state, tie)| Reference {
        from: code.graph[tie.from].name.clone(),
        how: tie.how,
        state: *state,
        place: code.place_of(tie.from),
    });
    let is_tested =
        decision.ran_in_tests || decision.references.iter().any(|(state, _)| *state == Referrer::Test);
    let listed_classes = parts.classes.iter().filter(|_| kind != Kind::Jar);
    let loose_methods =
        parts.methods.iter().filter(|Method(class, _)| parts.classes.binary_search(class).is_err());
    Entry {
        kind,
        name,
        place,
        verdict: decision.verdict,
        lines,
        instructions,
        observed: unit.standing.observed(),
        reached_by_tests: is_tested || decision.verdict == Verdict::OnlyTests,
        references: references.collect(),
        referrers: decision.references.len(),
        notes: notes(unit, decision),
        classes: listed_classes.map(|class| code.program[*class].name.into()).collect(),
        methods: loose_methods.map(|method| as_in_class_file(code, *method)).collect(),
    }
}

fn notes(unit: &Unit, decision: &Decision) -> Vec<String> {
    if let Standing::NotObserved(reason) = &unit.standing {
        return vec![reason.to_string()];
    }
    let of_tests = decision.ran_in_tests.then(|| "tests ran it".into());
    decision.cautions.iter().cloned().chain(of_tests).collect()
}

fn as_in_class_file(code: &Code<'_>, method: Method) -> crate::Method {
    let class = &code.program[method.0];
    let (name, descriptor) = class.file.name_of(&code.program[method]);
    crate::Method { class: class.name.into(), name: name.into(), descriptor: descriptor.into() }
}

/// The lines and the instructions of some methods. Methods of one source file may share a line.
fn size(code: &Code<'_>, methods: &[Method]) -> (usize, usize) {
    let mut lines_by_file = FxHashMap::<String, FxHashSet<u16>>::default();
    let mut instructions = 0;
    for of_class in methods.chunk_by(|one, other| one.0 == other.0) {
        let class = &code.program[of_class[0].0];
        let lines = lines_by_file.entry(source_path(class)).or_default();
        for method in of_class {
            let Ok(Some(body)) = Body::read_outline(&class.file, &code.program[*method]) else { continue };
            lines.extend(body.lines.iter().map(|each| each.line));
            instructions += body.instructions().len();
        }
    }
    (lines_by_file.values().map(FxHashSet::len).sum(), instructions)
}

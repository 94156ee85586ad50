//! The parts of shared work that one runner relies on: those that it needs, and those that these need.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{ClassId, Field};
use jripple_classfile::Access;
use jripple_coverage::{Digest, Runner, Work};
use rustc_hash::{FxHashMap, FxHashSet};

use super::pieces::Piece;
use super::{Holder, Part, PieceId, Web};
use crate::discovery::{TestClass, class_of};
use crate::record::Who;
use crate::sharing::calls::Made;
use crate::sharing::fills::{Audience, Fill};
use crate::sharing::needs::{Fact, FillId, Needs};

/// All that one runner relies on, as far as it is known.
#[derive(Default, Clone)]
pub struct Reach {
    pub pieces: BTreeMap<Part, PieceId>,
    /// Those of the runner, of its set-up and of the pieces.
    pub facts: FxHashSet<Fact>,
    /// The classes that have objects which outlast a test, each with its holders.
    pub held: FxHashMap<ClassId, BTreeSet<Holder>>,
    /// The fills that work has handed to a library for later.
    inherited: FxHashSet<FillId>,
    keepers: BTreeSet<Digest>,
    work: BTreeSet<Digest>,
}

impl Reach {
    fn add(&mut self, needs: &Needs) {
        self.facts.extend(&needs.facts);
        self.keepers.extend(&needs.keepers);
        self.work.extend(&needs.work);
    }

    /// Adds what outlasts a test: objects of the classes in `keeps`, and the code that was left with libraries.
    fn add_lasting(&mut self, needs: &Needs, keeps: &[ClassId], holder: Holder) {
        for &class in keeps {
            self.held.entry(class).or_default().insert(holder);
        }
        for fact in &needs.facts {
            if let Fact::Meets(fill) = fact {
                self.inherited.insert(*fill);
            }
        }
    }
}

impl Web<'_> {
    /// The set-ups that a runner comes after, from the outermost on. A set-up comes after those around it.
    fn set_ups_before(&self, who: Who) -> Vec<Who> {
        let Some(class) = self.terrain.record.entries[who].runner.and_then(class_of) else {
            return Vec::new();
        };
        let around = class.match_indices('$').map(|(at, _)| &class[..at]).chain([class.as_str()]);
        around.filter_map(|name| self.set_ups.get(name).copied()).filter(|other| *other != who).collect()
    }

    /// `None` if the runner is no set-up.
    fn class_of_set_up(&self, who: Who) -> Option<&TestClass> {
        let runner =
            self.terrain.record.entries[who].runner.filter(|runner| matches!(runner, Runner::Class(_)));
        self.suite.classes.get(&class_of(runner?)?)
    }

    /// The fields in which a set-up can leave objects for several tests. Each test usually gets its own
    /// object of its class, so only the static ones count.
    fn shared_fields(&self, set_up: Who) -> Vec<Field> {
        let program = self.terrain.record.program;
        let Some(class) = self.class_of_set_up(set_up) else { return Vec::new() };
        let fields =
            class.parts.iter().filter_map(|name| program.find(name)).flat_map(|id| program.fields_of(id));
        fields.filter(|field| class.has_one_instance || program[*field].access.has(Access::STATIC)).collect()
    }

    /// The class of a set-up and its supertypes, if all its tests run on one object.
    fn shared_instance(&self, set_up: Who) -> Vec<ClassId> {
        let program = self.terrain.record.program;
        let class = self.class_of_set_up(set_up).filter(|class| class.has_one_instance);
        class.iter().flat_map(|class| &class.parts).filter_map(|name| program.find(name)).collect()
    }

    pub(super) fn sharing_set_ups(&self, who: Who) -> impl Iterator<Item = Holder> + use<> {
        let mut set_ups = self.set_ups_before(who);
        set_ups.push(who);
        set_ups.retain(|set_up| !self.shared_fields(*set_up).is_empty());
        set_ups.into_iter().map(Holder::SetUp)
    }

    /// The reach of the innermost set-up before a runner.
    fn reach_before(&mut self, who: Who) -> Reach {
        let Some(&set_up) = self.set_ups_before(who).last() else { return Reach::default() };
        if !self.reaches.contains_key(&set_up) {
            let reach = self.reach_of(set_up);
            self.reaches.insert(set_up, reach);
        }
        self.reaches[&set_up].clone()
    }

    /// The pieces of a runner that its set-up lacks. When a set-up is affected, all its tests are.
    pub(super) fn own_pieces(&mut self, who: Who) -> BTreeSet<PieceId> {
        let before = self.reach_before(who).pieces;
        let all = self.reach_of(who).pieces.into_iter();
        all.filter(|(part, piece)| before.get(part) != Some(piece)).map(|(_, piece)| piece).collect()
    }

    pub(super) fn reach_of(&mut self, who: Who) -> Reach {
        let mut reach = self.reach_before(who);
        let needs = &self.needs[who];
        reach.add(needs);
        // Outside the tests a library starts up or shuts down, and uses nothing that it has kept for a test.
        if self.terrain.record.entries[who].is_outside() {
            reach.keepers.clear();
        }
        let fields = self.shared_fields(who);
        if !fields.is_empty() {
            let mut keeps = needs.kept_classes(self.terrain.calls, Some(&fields));
            keeps.extend(self.shared_instance(who));
            reach.add_lasting(needs, &keeps, Holder::SetUp(who));
        }
        // Only when all else is known can it be said that an object was made by none of it.
        while self.add_parts(who, &mut reach, Self::parts_needed)
            || self.add_parts(who, &mut reach, Self::parts_borrowed)
        {}
        reach
    }

    /// Returns whether the reach has grown.
    fn add_parts(&mut self, who: Who, reach: &mut Reach, find: fn(&Self, Who, &Reach) -> Vec<Part>) -> bool {
        let mut has_grown = false;
        for part in find(self, who, reach) {
            let Some(piece) = self.piece_for(part, who, reach) else { continue };
            if reach.pieces.insert(part, piece) != Some(piece) {
                let Piece { needs, keeps, .. } = &self.pieces[piece];
                reach.add(needs);
                reach.add_lasting(needs, keeps, part.holder());
                has_grown = true;
            }
        }
        has_grown
    }

    fn parts_needed(&self, who: Who, reach: &Reach) -> Vec<Part> {
        let of_libraries = reach.keepers.iter().map(|library| Work::Library(*library).id());
        let recorded = reach.work.iter().copied().chain(of_libraries).filter_map(|id| self.recorded.get(&id));
        let mut parts: Vec<Part> = recorded.map(|piece| Part::Recorded(*piece)).collect();
        // What ran before the first test filled its own caches, and what ran later can fail no test.
        if self.terrain.record.entries[who].is_outside() {
            parts.extend(self.fills_for_all().map(|fill| Part::Fill(fill, None)));
            return parts;
        }
        for fact in &reach.facts {
            match *fact {
                Fact::Initializes(class) => {
                    parts.extend(self.initializers.get(&class).map(|piece| Part::Recorded(*piece)))
                }
                Fact::Meets(fill) => parts.extend(self.parts_of_fill(fill, who, reach)),
                _ => {}
            }
        }
        parts
    }

    /// The methods that an unknown container called once. Those of Spring's are in its recorded work.
    fn fills_for_all(&self) -> impl Iterator<Item = FillId> {
        let record = self.terrain.record;
        let is_recorded = |fill: &Fill| {
            record.who_entered(fill.method).iter().any(|who| record.entries[*who].runner.is_none())
        };
        (0..self.fills.len())
            .filter(move |id| self.fills[*id].audience == Audience::All && !is_recorded(&self.fills[*id]))
    }

    fn parts_of_fill(&self, fill: FillId, who: Who, reach: &Reach) -> Vec<Part> {
        let applies = match &self.fills[fill].audience {
            Audience::ReachingOnSharedObject(_, classes) => {
                if self.users.is_none() || self.did_it_on_its_own_object(who, fill, classes) {
                    return Vec::new();
                }
                let holders = classes.iter().filter_map(|class| reach.held.get(class)).flatten();
                return holders.map(|holder| Part::Fill(fill, Some(*holder))).collect();
            }
            Audience::Inheriting(_) => reach.inherited.contains(&fill),
            Audience::OnlyReading(fields) => {
                fields.iter().any(|field| !self.needs[who].facts.contains(&Fact::Stores(*field)))
            }
            _ => true,
        };
        Vec::from_iter(applies.then_some(Part::Fill(fill, None)))
    }

    /// A test that makes a parser and runs it has all of the parser's lazy fields in its own record, even if
    /// some initialiser keeps a parser too.
    fn did_it_on_its_own_object(&self, who: Who, fill: FillId, classes: &[ClassId]) -> bool {
        let fill = &self.fills[fill];
        !fill.has_many_entries
            && fill.done_at.iter().any(|site| self.terrain.record.reached(who, site.method, site.at))
            && classes.iter().all(|class| self.needs[who].facts.contains(&Fact::Makes(Made::Object(*class))))
    }

    fn parts_borrowed(&self, who: Who, reach: &Reach) -> Vec<Part> {
        if self.terrain.record.entries[who].is_outside() {
            return Vec::new();
        }
        let mut makers = self.set_ups_before(who);
        makers.push(who);
        let is_own = |class| {
            makers.iter().any(|maker| self.needs[*maker].facts.contains(&Fact::Makes(Made::Object(class))))
        };
        let borrowed = self.needs[who].facts.iter().filter_map(|fact| match *fact {
            Fact::Handles(class) if !reach.held.contains_key(&class) && !is_own(class) => {
                self.constructors.get(&class)
            }
            _ => None,
        });
        borrowed.flatten().map(|fill| Part::Fill(*fill, None)).collect()
    }
}

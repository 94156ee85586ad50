//! Makes the record of each piece of shared work: from what the agent saw, or by following a fill.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Method};
use jripple_coverage::{Coverage, Digest, Input, TestRecord, Work};
use rustc_hash::FxHashSet;

use super::reach::Reach;
use super::{Holder, Part, PieceId, Web};
use crate::record::{Record, Who};
use crate::sharing::answers::Answers;
use crate::sharing::calls::Made;
use crate::sharing::descent::{Descent, Hits, Premise};
use crate::sharing::fills::Audience;
use crate::sharing::needs::{Fact, FillId, Needs};

/// Shared work, as one runner or several would do it.
pub struct Piece {
    pub what: String,
    pub record: TestRecord,
    pub needs: Needs,
    /// The classes of the objects that it leaves behind.
    pub keeps: Vec<ClassId>,
}

/// One fill as some fillers did it, and the piece that each combination of its premises gives.
pub struct Variants<'v> {
    descent: Descent,
    /// The inputs of the fillers.
    inputs: FxHashSet<&'v Input>,
    pieces: Answers<Premise, PieceId>,
}

impl Web<'_> {
    /// Makes a piece of what one entry of the record ran. An initialiser can keep objects only in the static
    /// fields that it sets, and a container anywhere.
    fn add_entry(&mut self, who: Who, what: String, is_initializer: bool) -> PieceId {
        let record = self.terrain.record;
        let own = record.entries[who].record;
        let hits = record.ran[who].iter().map(|(method, bits)| (*method, *bits));
        let needs = self.survey.needs_of(hits, own.inputs.iter());
        let record =
            TestRecord { hits: own.hits.clone(), inputs: own.inputs.clone(), ..TestRecord::default() };
        let keeps = needs.kept_classes(self.terrain.calls, is_initializer.then_some(&[]));
        self.pieces.push(Piece { what, record, needs, keeps });
        self.pieces.len() - 1
    }

    pub(super) fn add_recorded_work(&mut self, describe_library: &dyn Fn(Digest) -> String) {
        let record = self.terrain.record;
        let program = record.program;
        let describe_initializer =
            |class: &str| format!("the static initialiser of {}", class.replace('/', "."));
        for (who, work) in (self.coverage.tests.len()..).zip(self.coverage.shared.keys()) {
            let what = match work {
                Work::Initializer(class) => describe_initializer(class),
                Work::Container { what, .. } | Work::Linked { what, .. } => what.clone(),
                Work::Library(library) => format!("what {} keeps", describe_library(*library)),
                Work::Method(_) => continue,
            };
            let piece = self.add_entry(who, what, matches!(work, Work::Initializer(_)));
            self.recorded.insert(work.id(), piece);
            // To keep a resource from another jar is no use of what that jar's code keeps.
            if matches!(work, Work::Library(_)) {
                self.pieces[piece].needs.keepers.clear();
            }
            if let Work::Initializer(class) = work {
                self.initializers.extend(program.find(class).map(|class| (class, piece)));
            }
        }
        // Where the agent has not marked an initialiser, all that its runner ran stands in for it.
        for class in program.class_ids() {
            let Some(at) = program[class].declared(b"<clinit>", b"()V") else { continue };
            if let Some(&who) = record.who_entered(Method(class, at)).first()
                && !self.initializers.contains_key(&class)
            {
                let piece = self.add_entry(who, describe_initializer(program[class].name), true);
                self.initializers.insert(class, piece);
            }
        }
    }

    /// Those who did a fill; for a lazy field, those among them who can have done it on the holder's object.
    fn fillers(&self, fill: FillId, holder: Option<Holder>) -> FxHashSet<Who> {
        let record = self.terrain.record;
        let done_at = self.fills[fill].done_at.iter();
        let mut fillers: FxHashSet<Who> =
            done_at.flat_map(|site| record.who_reached(site.method, site.at)).collect();
        fillers.retain(|who| record.entries[*who].runner.is_some());
        if let Some((holder, users)) = holder.zip(self.users.as_ref()) {
            let makers = if let Holder::Fill(making) = holder {
                self.fillers(making, None)
            } else {
                FxHashSet::default()
            };
            let is_user = |who: &Who| users.get(&holder).is_some_and(|users| users.contains(who));
            fillers.retain(|who| is_user(who) || makers.contains(who) || record.entries[*who].is_outside());
        }
        fillers
    }

    /// The work of a part as this runner would do it. `None` if nobody has done it.
    pub(super) fn piece_for(&mut self, part: Part, who: Who, reach: &Reach) -> Option<PieceId> {
        let (id, holder) = match part {
            Part::Recorded(piece) => return Some(piece),
            Part::Fill(id, holder) => (id, holder),
        };
        let terrain = self.terrain;
        let fill = &self.fills[id];
        if !self.variants.contains_key(&part) {
            let fillers = Some(self.fillers(id, holder)).filter(|fillers| !fillers.is_empty());
            let variants = fillers.map(|fillers| Variants {
                inputs: fillers.iter().flat_map(|who| &terrain.record.entries[*who].record.inputs).collect(),
                descent: Descent::new(terrain, fillers),
                pieces: Answers::new(),
            });
            self.variants.insert(part, variants);
        }
        let own_facts = &self.needs[who].facts;
        let has_run = |method: Method| terrain.record.ran[who].contains_key(&method);
        let holds = |premise| match premise {
            Premise::Has(made) => fill.audience == Audience::All || reach.facts.contains(&Fact::Makes(made)),
            Premise::HasUnseen(made, method) => {
                let is_held = matches!(made, Made::Object(class) if reach.held.contains_key(&class));
                is_held || (reach.facts.contains(&Fact::Makes(made)) && !has_run(method))
            }
            Premise::LeftUnrun(made, method) => own_facts.contains(&Fact::Makes(made)) && !has_run(method),
        };
        let variants = self.variants.get_mut(&part)?.as_mut()?;
        if let Some(piece) = variants.pieces.find(holds) {
            return Some(piece);
        }
        let mut asked = Vec::new();
        let mut seen = FxHashSet::default();
        let hits = variants.descent.follow(terrain, fill, &mut |premise| {
            let answer = holds(premise);
            asked.extend(seen.insert(premise).then_some((premise, answer)));
            answer
        });
        let inputs = inputs_of_fill(self.coverage, terrain.record, &hits, &variants.inputs);
        let needs = self.survey.needs_of(hits.iter().map(|(method, bits)| (*method, bits)), inputs.iter());
        let program = terrain.record.program;
        let hits =
            hits.into_iter().filter_map(|(method, bits)| Some((program.body(method)?.id, bits))).collect();
        let keeps = needs.kept_classes(terrain.calls, fill.fields.as_deref());
        variants.pieces.add(&asked, self.pieces.len());
        self.pieces.push(Piece {
            what: fill.describe(program),
            record: TestRecord { hits, inputs, ..TestRecord::default() },
            needs,
            keeps,
        });
        Some(self.pieces.len() - 1)
    }
}

/// What the fillers read while a method of the fill was on the stack.
fn inputs_of_fill(
    coverage: &Coverage,
    record: &Record<'_>,
    hits: &Hits,
    of_fillers: &FxHashSet<&Input>,
) -> BTreeSet<Input> {
    let program = record.program;
    let mut found = BTreeSet::new();
    for &method in hits.keys() {
        let (name, _) = program[method.0].file.name_of(&program[method]);
        if let Some(under_it) =
            coverage.shared.get(&Work::Method(format!("{}#{name}", program[method.0].name)))
        {
            found.extend(under_it.inputs.iter().filter(|input| of_fillers.contains(input)).cloned());
        }
    }
    // An earlier release did not say who read what.
    if of_fillers.contains(&Input::Unwatched) {
        found.extend(of_fillers.iter().copied().cloned());
    }
    found
}

//! Follows what each runner relies on to its end: the work, the work that this relies on, and so on.

mod pieces;
mod reach;

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::ClassId;
use jripple_classfile::InsnIndex;
use jripple_coverage::{Coverage, Digest, Input, MethodId, Runner, TestRecord, Work, file};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use self::pieces::{Piece, Variants};
use self::reach::Reach;
use super::bodies::Bodies;
use super::calls::Calls;
use super::descent::Terrain;
use super::fills::{Audience, Fill, find_fills};
use super::needs::{FillId, LibraryMap, Needs, Survey};
use super::reflection::Reflection;
use crate::discovery::{Suite, class_of};
use crate::record::{Record, Who};

/// The work that runners rely on.
pub(crate) struct Reliance {
    /// Only [`Work::Linked`]. No work refers to other work, since each runner refers to all that it reaches.
    pub shared: BTreeMap<Work, TestRecord>,
    /// For each runner, in order: the work and the libraries that it relies on.
    pub inputs: Vec<Vec<Input>>,
    /// Where the caches are filled that a method tests for itself.
    pub stores: Vec<Store>,
}

/// An instruction that fills a cache.
pub(crate) struct Store {
    pub method: MethodId,
    pub at: InsnIndex,
}

/// `describe_library` gives the name of a library for the user.
pub(crate) fn find_reliance(
    coverage: &Coverage,
    record: &Record<'_>,
    libraries: &LibraryMap,
    describe_library: &dyn Fn(Digest) -> String,
) -> Reliance {
    let suite = Suite::of(record.program, coverage.tests.keys());
    let bodies = Bodies::new(record.program);
    let calls = Calls::new(&bodies);
    let fills = find_fills(record, &suite, &bodies, &calls);
    let survey = Survey::new(record, &calls, &fills, libraries);
    let terrain = Terrain { record, calls: &calls, reflection: Reflection::new(record, &calls, &suite) };
    let mut web = Web::new(coverage, &suite, &terrain, &fills, &survey);
    web.add_recorded_work(describe_library);
    // A lazy field of a shared object is filled by those who share the object, so these are found first.
    let runners = 0..coverage.tests.len();
    let mut users: FxHashMap<Holder, FxHashSet<Who>> = FxHashMap::default();
    for who in runners.clone() {
        for holder in web.reach_of(who).pieces.keys().map(Part::holder).chain(web.sharing_set_ups(who)) {
            users.entry(holder).or_default().insert(who);
        }
    }
    web.users = Some(users);
    web.reaches.clear();
    let reaches = runners.map(|who| web.own_pieces(who)).collect();
    web.into_reliance(reaches)
}

/// A piece's position among all.
type PieceId = usize;

/// What keeps objects alive from one test to the next.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Holder {
    Recorded(PieceId),
    Fill(FillId),
    SetUp(Who),
}

/// Shared work, apart from the way in which a runner would do it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Part {
    Recorded(PieceId),
    /// A fill, and for one of a lazy field, the holder of the object.
    Fill(FillId, Option<Holder>),
}

impl Part {
    /// The holder of the objects that this work makes.
    fn holder(&self) -> Holder {
        match *self {
            Part::Recorded(piece) => Holder::Recorded(piece),
            Part::Fill(_, Some(holder)) => holder,
            Part::Fill(fill, None) => Holder::Fill(fill),
        }
    }
}

struct Web<'w> {
    coverage: &'w Coverage,
    suite: &'w Suite,
    terrain: &'w Terrain<'w>,
    fills: &'w [Fill],
    survey: &'w Survey<'w>,
    /// By runner.
    needs: Vec<Needs>,
    /// The runner of each class's set-up, by the name of the class, with slashes.
    set_ups: BTreeMap<String, Who>,
    pieces: Vec<Piece>,
    /// The recorded pieces, by the id of their work.
    recorded: FxHashMap<Digest, PieceId>,
    initializers: FxHashMap<ClassId, PieceId>,
    constructors: FxHashMap<ClassId, Vec<FillId>>,
    /// `None` where nobody did the fill.
    variants: FxHashMap<Part, Option<Variants<'w>>>,
    /// The runners that rely on each holder, once these are known.
    users: Option<FxHashMap<Holder, FxHashSet<Who>>>,
    /// The reaches of set-ups, which their tests start from.
    reaches: FxHashMap<Who, Reach>,
}

impl<'w> Web<'w> {
    fn new(
        coverage: &'w Coverage,
        suite: &'w Suite,
        terrain: &'w Terrain<'w>,
        fills: &'w [Fill],
        survey: &'w Survey<'w>,
    ) -> Web<'w> {
        let record = terrain.record;
        let needs_of = |who: Who| {
            let entry = &record.entries[who];
            // Frameworks look at every test class before any test runs, which is no use of it.
            let is_use = |input: &&Input| {
                !entry.is_outside() || !matches!(input, Input::Named(_) | Input::Reflected(_))
            };
            survey.needs_of(
                record.ran[who].iter().map(|(method, bits)| (*method, *bits)),
                entry.record.inputs.iter().filter(is_use),
            )
        };
        let runners = coverage.tests.keys().enumerate();
        let set_ups = runners.filter(|(_, runner)| matches!(runner, Runner::Class(_)));
        let mut constructors: FxHashMap<ClassId, Vec<FillId>> = FxHashMap::default();
        for (id, fill) in fills.iter().enumerate().filter(|(_, fill)| fill.audience == Audience::Borrowing) {
            constructors.entry(fill.method.0).or_default().push(id);
        }
        Web {
            coverage,
            suite,
            terrain,
            fills,
            survey,
            needs: (0..coverage.tests.len()).into_par_iter().map(needs_of).collect(),
            set_ups: set_ups.filter_map(|(who, runner)| Some((class_of(runner)?, who))).collect(),
            pieces: Vec::new(),
            recorded: FxHashMap::default(),
            initializers: FxHashMap::default(),
            constructors,
            variants: FxHashMap::default(),
            users: None,
            reaches: FxHashMap::default(),
        }
    }

    /// `reaches` has the pieces of each runner.
    fn into_reliance(self, reaches: Vec<BTreeSet<PieceId>>) -> Reliance {
        let used: BTreeSet<PieceId> = reaches.iter().flatten().copied().collect();
        let mut shared = BTreeMap::new();
        let mut ids = FxHashMap::default();
        for (id, Piece { what, mut record, needs, .. }) in
            self.pieces.into_iter().enumerate().filter(|(id, _)| used.contains(id))
        {
            record.inputs.retain(|input| !matches!(input, Input::Shared(_)));
            record.inputs.extend(needs.libraries.into_iter().map(Input::Library));
            let work = Work::Linked { what, version: file::digest_of(&record) };
            ids.insert(id, work.id());
            shared.insert(work, record);
        }
        let inputs_of = |(pieces, needs): (BTreeSet<PieceId>, Needs)| {
            let work = pieces.into_iter().map(|piece| Input::Shared(ids[&piece]));
            work.chain(needs.libraries.into_iter().map(Input::Library)).collect()
        };
        let inputs = reaches.into_iter().zip(self.needs).map(inputs_of).collect();
        Reliance { shared, inputs, stores: guarded_stores(self.fills, self.terrain.record) }
    }
}

fn guarded_stores(fills: &[Fill], record: &Record<'_>) -> Vec<Store> {
    let guarded = fills.iter().filter(|fill| matches!(fill.audience, Audience::Reaching(_)));
    let sites = guarded.flat_map(|fill| fill.done_at.iter().filter(|site| site.method == fill.method));
    sites
        .filter_map(|site| Some(Store { method: record.program.body(site.method)?.id, at: site.at }))
        .collect()
}

//! Finds the *fills*: code that works something out and leaves it where a later test can find it.

mod stores;

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Field, Method, Program};
use jripple_classfile::{InsnIndex, Opcode};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::stores::Stores;
use super::bodies::{Bodies, Site};
use super::calls::Calls;
use super::flow::{Context, Flow, Summaries, Summary};
use crate::discovery::Suite;
use crate::record::Record;

/// Ends of the names of annotations on methods that a container calls once, for all who use it.
const CALLED_ONCE: [&str; 4] = ["/Bean", "/Produces", "/Provides", "/PostConstruct"];

/// Parts of the names of annotations on methods whose results a proxy keeps.
const CACHING: [&str; 3] = ["Cacheable", "CacheResult", "Memoiz"];

/// Who would run a fill if they ran alone.
#[derive(Debug, Clone, PartialEq)]
pub enum Audience {
    /// Whoever reaches this instruction, which tests static state.
    Reaching(InsnIndex),
    /// Whoever reaches this instruction, if objects of one of these classes outlast a test.
    ReachingOnSharedObject(InsnIndex, Vec<ClassId>),
    /// Whoever relies on work that reached this instruction, which hands a library code to run later.
    Inheriting(InsnIndex),
    /// Whoever reads one of these static fields, and never stores into it.
    OnlyReading(Vec<Field>),
    /// Whoever calls the method.
    Calling,
    /// Whoever uses an object of the constructor's class without having made one.
    Borrowing,
    /// All tests, unless the agent has seen which container called the method.
    All,
}

pub struct Fill {
    pub method: Method,
    /// The instructions of the method whose calls belong to the fill.
    pub region: Vec<InsnIndex>,
    /// Whoever reached one of these has done the fill.
    pub done_at: Vec<Site>,
    pub audience: Audience,
    /// The fields that get its result. `None` if a library does, or if they are not known.
    pub fields: Option<Vec<Field>>,
    /// Whether it adds to a map or the like, so that a test can fill one entry and find another filled.
    pub has_many_entries: bool,
}

impl Fill {
    fn whole(program: &Program<'_>, method: Method, audience: Audience) -> Fill {
        let region =
            program.body(method).iter().flat_map(|body| body.code.iter()).map(|(at, _)| at).collect();
        Fill {
            method,
            region,
            done_at: vec![Site::entry_of(method)],
            audience,
            fields: None,
            has_many_entries: true,
        }
    }

    /// What it is, for a reason that is given to the user.
    pub fn describe(&self, program: &Program<'_>) -> String {
        let method = program.method_name(self.method);
        match &self.audience {
            Audience::Borrowing => format!("an object that {method} made for another test"),
            Audience::All => format!("what a container keeps of {method}"),
            Audience::OnlyReading(fields) => {
                format!("what {method} left in {}", program.field_name(fields[0]))
            }
            _ => format!("what {method} caches"),
        }
    }
}

/// Every fill in the code that tests have run, in the order of the methods.
pub fn find_fills(record: &Record<'_>, suite: &Suite, bodies: &Bodies<'_>, calls: &Calls<'_>) -> Vec<Fill> {
    let analysis = Analysis::new(record, bodies, calls);
    let mut summaries = Summaries::default();
    // Whether a store is guarded depends on what other methods return, so that is settled first.
    analysis.settle(&mut summaries, |flow, _| flow.summary_of_result());
    analysis.settle(&mut summaries, |flow, known| Stores::of(flow).add_to(known.clone()));
    let of_method = |&method: &Method| {
        let mut fills = declared_fills(record.program, method);
        match analysis.flow(method, &summaries) {
            Some(flow) => {
                let in_test_class = suite.is_test_class(record.program[method.0].name);
                fills.extend(Stores::of(&flow).fills(record.program, calls, in_test_class));
            }
            None => fills.extend(opaque_fills(record.program, method)),
        }
        fills
    };
    analysis.methods.par_iter().flat_map_iter(of_method).collect()
}

/// The fills that a method's name or annotations show.
fn declared_fills(program: &Program<'_>, method: Method) -> Vec<Fill> {
    let file = &program[method.0].file;
    let own_marks = file.annotations(&program[method].attributes);
    let class_marks = file.annotations(&file.attributes);
    let mut audiences = Vec::new();
    if program.signature(method).0 == b"<init>" {
        audiences.push(Audience::Borrowing);
    }
    if own_marks.iter().any(|mark| CALLED_ONCE.iter().any(|end| mark.ends_with(end))) {
        audiences.push(Audience::All);
    }
    if own_marks.iter().chain(&class_marks).any(|mark| CACHING.iter().any(|word| mark.contains(word))) {
        audiences.push(Audience::Calling);
    }
    audiences.into_iter().map(|audience| Fill::whole(program, method, audience)).collect()
}

/// A method that cannot be analysed may be a fill as a whole, and may store into each static field it names.
fn opaque_fills(program: &Program<'_>, method: Method) -> Vec<Fill> {
    let pool = &program[method.0].file.pool;
    let instructions = program.body(method).into_iter().flat_map(|body| body.code.instructions());
    let on_statics = instructions
        .filter(|instruction| matches!(instruction.opcode, Opcode::Getstatic | Opcode::Putstatic));
    let fields: Vec<Field> =
        on_statics.filter_map(|found| program.field(&pool.member(found.pool_index()?).ok()?)).collect();
    let mut fills = vec![Fill::whole(program, method, Audience::Reaching(InsnIndex(0)))];
    if !fields.is_empty() {
        fills.push(Fill::whole(program, method, Audience::OnlyReading(fields)));
    }
    fills
}

/// The methods that tests have run, and who calls each.
struct Analysis<'a> {
    record: &'a Record<'a>,
    context: Context<'a>,
    methods: Vec<Method>,
    callers: FxHashMap<Method, Vec<Method>>,
}

impl<'a> Analysis<'a> {
    fn new(record: &'a Record<'a>, bodies: &'a Bodies<'a>, calls: &'a Calls<'a>) -> Analysis<'a> {
        let mut methods: Vec<Method> = record.entered.keys().copied().collect();
        methods.sort_unstable();
        let all_calls: Vec<_> = methods.par_iter().map(|method| calls.of(*method)).collect();
        let mut callers: FxHashMap<Method, Vec<Method>> = FxHashMap::default();
        for (&caller, calls) in methods.iter().zip(all_calls) {
            for target in calls.values().flat_map(|call| &call.direct) {
                callers.entry(target.method).or_default().push(caller);
            }
        }
        Analysis { record, context: Context::new(bodies, calls), methods, callers }
    }

    fn flow<'s>(&'s self, method: Method, summaries: &'s Summaries) -> Option<Flow<'s>> {
        Flow::of(method, &self.record.entered[&method].bits, &self.context, summaries)
    }

    /// Works out each summary again until none changes. `summarize` also gets the summary so far.
    fn settle(&self, summaries: &mut Summaries, summarize: impl Fn(&Flow<'_>, &Summary) -> Summary + Sync) {
        let mut pending = self.methods.clone();
        while !pending.is_empty() {
            let if_changed = |&method: &Method| {
                let known = summaries.get(&method).cloned().unwrap_or_default();
                let summary = summarize(&self.flow(method, summaries)?, &known);
                (summary != known).then_some((method, summary))
            };
            let changed: Vec<(Method, Summary)> = pending.par_iter().filter_map(if_changed).collect();
            let callers = changed.iter().filter_map(|(method, _)| self.callers.get(method)).flatten();
            pending = callers.copied().collect::<BTreeSet<Method>>().into_iter().collect();
            summaries.extend(changed);
        }
    }
}

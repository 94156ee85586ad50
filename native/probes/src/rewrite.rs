//! Rewrites a whole class, giving each method the best probes that it has room for.

use jripple_classfile::{
    ClassFile, Code, Error, Fingerprinter, HUGE_METHOD_BYTES, Handler, Instruction, Label, LineNumber,
    MAX_CODE_BYTES, NEWEST_VERSION, text,
};
use jripple_coverage::{Gap, GapKind};
use jripple_flow::Throws;
use jripple_hooks::Rules;

use crate::emit::{CALL_BYTES, Page, Probe, emit, stack_slots};
use crate::hazards::Hazards;
use crate::map::{ClassMap, MethodMap};
use crate::plan::Site;
use crate::tables::{ProbeId, Tables, is_page_class};
use crate::workspace::Workspace;

/// How the names of the attributes start that AspectJ gives a class which it has woven.
const ASPECTJ: &[u8] = b"org.aspectj.weaver.";

/// What probes are to tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Granularity {
    /// Which instructions, lines and branches were entered.
    Line,
    /// Only which methods were, by one probe in each.
    Method,
}

/// A class with probes.
#[derive(Debug)]
pub struct Rewritten {
    /// The new class file; `None` if no method got a probe.
    pub bytes: Option<Vec<u8>>,
    /// What the probes prove.
    pub map: ClassMap,
    /// The methods that are not measured exactly.
    pub gaps: Vec<Gap>,
    /// Whether probes pushed a method past the size that HotSpot compiles.
    pub made_huge_method: bool,
}

/// Why a class is left as it is.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// It cannot be read.
    #[error(transparent)]
    Unreadable(#[from] Error),
    /// It comes from a later Java, and holds something unknown.
    #[error("its class file version {0} is newer than this jripple knows ({1})")]
    Newer(u16, Error),
    /// It has our probes already.
    #[error("it has jripple's probes already")]
    AlreadyInstrumented,
    /// Its constant pool has no room for the reference to a probe.
    #[error("its constant pool is full")]
    PoolFull,
    /// All probe numbers are in use.
    #[error("this JVM has used up its 2,147,483,648 probes")]
    OutOfProbes,
}

/// Whether a class has our probes, or is one of the page classes that they call.
pub fn has_probes(bytes: &[u8]) -> bool {
    ClassFile::read(bytes).is_ok_and(|class| uses_pages(&class))
}

/// Like [`has_probes`]. The pool alone does not tell: the JVM keeps old constants in a class that
/// it has restored.
pub fn uses_pages(class: &ClassFile<'_>) -> bool {
    let on_page = |instruction: &Instruction| {
        instruction
            .pool_index()
            .is_some_and(|index| class.pool.member(index).is_ok_and(|member| is_page_class(member.owner)))
    };
    let mut bodies =
        class.methods.iter().filter_map(|method| Code::read_outline(class, method).ok().flatten());
    class.pool.class_names().any(is_page_class) && bodies.any(|code| code.instructions().iter().any(on_page))
}

/// Adds probes to a class. The class gains no field, method or local variable.
pub fn instrument(bytes: &[u8], tables: &mut dyn Tables) -> Result<Rewritten, Refusal> {
    instrument_with_hooks(bytes, tables, None)
}

/// Like [`instrument`], and adds a user's hooks too. Neither sees the other's instructions.
pub fn instrument_with_hooks(
    bytes: &[u8],
    tables: &mut dyn Tables,
    hooks: Option<&Rules>,
) -> Result<Rewritten, Refusal> {
    instrument_at(Granularity::Line, bytes, tables, hooks)
}

/// Like [`instrument_with_hooks`], at a granularity of the caller's choice.
pub fn instrument_at(
    granularity: Granularity,
    bytes: &[u8],
    tables: &mut dyn Tables,
    hooks: Option<&Rules>,
) -> Result<Rewritten, Refusal> {
    match Workspace::lend(bytes.len(), |space| rewrite(granularity, bytes, tables, hooks, space)) {
        Err(Refusal::Unreadable(error)) if major_version(bytes) > NEWEST_VERSION => {
            Err(Refusal::Newer(major_version(bytes), error))
        }
        outcome => outcome,
    }
}

/// Zero for what is no class file. It works on a class that cannot be read as a whole.
fn major_version(bytes: &[u8]) -> u16 {
    match bytes.get(6..8) {
        Some(&[high, low]) if ClassFile::is_class(bytes) => u16::from_be_bytes([high, low]),
        _ => 0,
    }
}

fn rewrite(
    granularity: Granularity,
    bytes: &[u8],
    tables: &mut dyn Tables,
    hooks: Option<&Rules>,
    space: &mut Workspace,
) -> Result<Rewritten, Refusal> {
    let class = ClassFile::read(bytes)?;
    if uses_pages(&class) {
        return Err(Refusal::AlreadyInstrumented);
    }
    space.map.reset(&class.name());
    let mut rewriter = Rewriter {
        fingerprinter: Fingerprinter::new(&class)?,
        throws: Throws::new(&class),
        is_woven: class
            .attributes
            .iter()
            .any(|each| class.pool.utf8(each.name).is_ok_and(|name| name.starts_with(ASPECTJ))),
        space,
        class,
        tables,
        hooks,
        page: None,
        gaps: Vec::new(),
        made_huge_method: false,
    };
    for position in 0..rewriter.class.methods.len() {
        rewriter.method(position, granularity)?;
    }
    let Rewriter { class, gaps, made_huge_method, .. } = rewriter;
    let map = space.map.clone();
    Ok(Rewritten { bytes: (!map.is_empty()).then(|| class.write()), map, gaps, made_huge_method })
}

/// Enters each guard in the exception table. `handlers` has their labels. A handler gets the line that it
/// guards, so that a debugger shows no other.
fn add_guards(code: &mut Code, probes: &[Probe], handlers: &[Label]) {
    if handlers.is_empty() {
        return;
    }
    let lines = code.line_of_each_instruction();
    let ranges = probes.iter().filter_map(|probe| match probe.site {
        Site::Guard { start, end } => Some([start, end]),
        _ => None,
    });
    for (target, range) in handlers.iter().zip(ranges) {
        code.lines.extend(lines[range[0].get()].map(|line| LineNumber { start: *target, line }));
        let [start, end] = range.map(|index| code.label_at(index));
        code.insert_handler(code.handlers().len(), Handler { start, end, target: *target, catches: None });
    }
}

struct Rewriter<'a, 't> {
    class: ClassFile<'a>,
    fingerprinter: Fingerprinter,
    throws: Throws,
    is_woven: bool,
    tables: &'t mut dyn Tables,
    hooks: Option<&'t Rules>,
    page: Option<Page>,
    space: &'t mut Workspace,
    gaps: Vec<Gap>,
    made_huge_method: bool,
}

/// How many probes a method gets.
#[derive(Clone, Copy)]
enum Precision {
    Exact,
    ExactWithoutGuards,
    Coarse { budget: usize },
    EntryOnly,
}

impl Rewriter<'_, '_> {
    fn method(&mut self, position: usize, granularity: Granularity) -> Result<(), Refusal> {
        let code = &mut self.space.code;
        if !code.reread(&self.class, &self.class.methods[position])? {
            return Ok(());
        }
        let fingerprint = self.fingerprinter.method(code, &self.class.pool)?;
        let (first, branches) = match granularity {
            Granularity::Line => (self.add_all_probes(position)?, self.space.cfg.branch_count()),
            Granularity::Method => (self.add_entry_probe(position)?, 0),
        };
        let Some(first) = first else { return Ok(()) };
        let method = &self.class.methods[position];
        let pool = &self.class.pool;
        let Workspace { code, plan, map, .. } = &mut *self.space;
        map.push(MethodMap {
            name: &self.fingerprinter.stable_name(method, pool)?,
            descriptor: &pool.text(method.descriptor)?,
            fingerprint,
            position: position as u16,
            first,
            instructions: code.end().0 as u16,
            branches: branches as u16,
            stretches: &plan.stretches,
            proofs: &plan.proofs,
        });
        Ok(())
    }

    /// Adds the exact plan's probes, or else as many as fit. Returns the first, or `None` if not even one does.
    fn add_all_probes(&mut self, position: usize) -> Result<Option<ProbeId>, Refusal> {
        let Workspace { code, cfg, stretches, .. } = &mut *self.space;
        cfg.rebuild_without_exceptions(code);
        let throws = self.throws.in_method(&self.class, &self.class.methods[position], code, cfg);
        stretches.find(code, cfg, &throws, self.is_woven);

        // A guard would take an exception past a hook that waits for it, and takes more room than a plain probe.
        let best = if self.hooks.is_some() { Precision::ExactWithoutGuards } else { Precision::Exact };
        let mut outcome = self.attempt(position, best);
        if matches!(outcome, Err(Refusal::Unreadable(_))) && self.space.guards.has_any() {
            outcome = self.attempt(position, Precision::ExactWithoutGuards);
        }
        match outcome {
            Err(Refusal::Unreadable(cause)) => self.add_fewer_probes(position, &cause),
            outcome => outcome.map(Some),
        }
    }

    /// Halves the number of probes until the method has room for them, and records the gap. `cause` is why
    /// the exact plan did not fit.
    fn add_fewer_probes(&mut self, position: usize, cause: &Error) -> Result<Option<ProbeId>, Refusal> {
        let room = (MAX_CODE_BYTES - self.space.code.original_length()) / CALL_BYTES;
        let mut budget = room.max(1);
        loop {
            match self.attempt(position, Precision::Coarse { budget }) {
                Ok(first) => {
                    self.gap(position, GapKind::Coarse, format!("with all its probes {cause}"))?;
                    return Ok(Some(first));
                }
                Err(Refusal::Unreadable(_)) if budget > 1 => budget /= 2,
                Err(refusal) => return self.go_without(position, refusal),
            }
        }
    }

    fn add_entry_probe(&mut self, position: usize) -> Result<Option<ProbeId>, Refusal> {
        self.attempt(position, Precision::EntryOnly)
            .map(Some)
            .or_else(|refusal| self.go_without(position, refusal))
    }

    /// Records that a method has no room for a single probe, unless the cause concerns the whole class.
    fn go_without(&mut self, position: usize, refusal: Refusal) -> Result<Option<ProbeId>, Refusal> {
        match refusal {
            Refusal::Unreadable(Error::PoolFull) if self.space.map.is_empty() => Err(Refusal::PoolFull),
            Refusal::Unreadable(cause) => {
                self.gap(position, GapKind::Unmeasured, format!("with a single probe {cause}"))?;
                Ok(None)
            }
            refusal => Err(refusal),
        }
    }

    /// Adds probes to a method, and returns the first. If it fails, the class is as it was.
    fn attempt(&mut self, position: usize, precision: Precision) -> Result<ProbeId, Refusal> {
        let first = self.place_probes(position, precision)?;
        let mut page = match self.page.take() {
            Some(page) if page.number == first.page() => page,
            _ => Page::new(first.page(), self.tables.page_class(first.page()), self.tables.flags_stores()),
        };
        let constants = self.class.pool.count();
        let max_stack = self.space.code.max_stack;
        let written = self.write_probes(position, &mut page);
        self.space.code.max_stack = max_stack;
        let new_length = match written {
            Ok(length) => length,
            Err(error) => {
                self.class.pool.truncate(constants);
                return Err(error.into());
            }
        };
        self.page = Some(page);
        let became_huge = (self.space.code.original_length()..new_length).contains(&HUGE_METHOD_BYTES);
        // A static initialiser runs once, so it makes no difference whether it could be compiled.
        self.made_huge_method |=
            became_huge && self.class.pool.utf8(self.class.methods[position].name)? != b"<clinit>";
        Ok(first)
    }

    /// Leaves the method's plan and its numbered probes in the workspace, and returns the first number.
    fn place_probes(&mut self, position: usize, precision: Precision) -> Result<ProbeId, Refusal> {
        let Workspace { code, cfg, stretches, guards, plan, probes, .. } = &mut *self.space;
        let hazards = Hazards::new(&self.class, code);
        let throws = || self.throws.in_method(&self.class, &self.class.methods[position], code, cfg);
        match precision {
            Precision::Exact => {
                guards.choose(code, cfg, stretches, &throws(), &hazards);
                plan.make_exact(stretches, cfg, guards, hazards.has_clean_up());
            }
            Precision::ExactWithoutGuards => {
                guards.clear();
                plan.make_exact(stretches, cfg, guards, hazards.has_clean_up());
            }
            Precision::Coarse { budget } => plan.make_coarse(stretches, budget),
            Precision::EntryOnly => plan.make_entry_only(),
        }
        if plan.sites.len() > MAX_CODE_BYTES / CALL_BYTES {
            return Err(Error::CodeTooLarge.into());
        }
        if !code.handlers().is_empty() && !matches!(precision, Precision::EntryOnly) {
            hazards.move_probes(plan, &throws());
        }
        let first = self.tables.reserve(position, plan.sites.len() as u32).ok_or(Refusal::OutOfProbes)?;
        probes.clear();
        for (nth, &site) in plan.sites.iter().enumerate() {
            probes.push(Probe { id: ProbeId(first.0 + nth as u32), site, quiet: hazards.forbids_call(site) });
        }
        Ok(first)
    }

    /// Writes the workspace's probes into the method, and the user's hooks. Returns the code's new length.
    fn write_probes(&mut self, position: usize, page: &mut Page) -> Result<usize, Error> {
        let Workspace { code, probes, edit, splicer, .. } = &mut *self.space;
        let hooks = self.hooks.and_then(|rules| rules.plan(&self.class, &self.class.methods[position], code));
        let mut handlers = Vec::new();
        let with_probes =
            emit(code, probes, page, &mut self.class.pool, std::mem::take(edit), &mut handlers)?;
        code.max_stack = code.max_stack.checked_add(stack_slots(probes)).ok_or(Error::CodeTooLarge)?;
        let Some(hooks) = hooks else {
            *edit = with_probes;
            let (own_handlers, own_lines) = (code.handlers().len(), code.lines.len());
            add_guards(code, probes, &handlers);
            let written = self.class.set_edited_code(position, code, edit, splicer);
            for rank in (own_handlers..code.handlers().len()).rev() {
                code.remove_handler(rank)?;
            }
            code.lines.truncate(own_lines);
            return written;
        };
        // The workspace's code must stay the original, in case this attempt fails.
        let mut code = code.clone();
        code.apply(with_probes);
        hooks.apply(&mut code, &mut self.class.pool)?;
        self.class.set_code(position, code)
    }

    fn gap(&mut self, position: usize, kind: GapKind, reason: String) -> Result<(), Refusal> {
        let member = &self.class.methods[position];
        let pool = &self.class.pool;
        let method =
            text::decode(&[pool.utf8(member.name)?, pool.utf8(member.descriptor)?].concat()).into_owned();
        self.gaps.push(Gap { class: self.space.map.name().to_owned(), method, kind, reason });
        Ok(())
    }
}

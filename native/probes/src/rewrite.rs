//! Rewrites a whole class, giving each method the best probes that it has room for.

use jripple_classfile::{
    ClassFile, Code, Error, Fingerprinter, HUGE_METHOD_BYTES, Instruction, MAX_CODE_BYTES, NEWEST_VERSION,
    text,
};
use jripple_coverage::{Gap, GapKind};
use jripple_flow::Throws;

use jripple_hooks::Rules;

use crate::emit::{CALL_BYTES, Page, Probe, emit};
use crate::hazards::Hazards;
use crate::workspace::Workspace;
use crate::{ClassMap, MethodMap, ProbeId, Tables, is_page_class};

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
    let version = bytes
        .get(6..8)
        .filter(|_| ClassFile::is_class(bytes))
        .map_or(0, |v| u16::from_be_bytes([v[0], v[1]]));
    Workspace::lend(bytes.len(), |space| rewrite(bytes, tables, hooks, space)).map_err(
        |refusal| match refusal {
            Refusal::Unreadable(error) if version > NEWEST_VERSION => Refusal::Newer(version, error),
            other => other,
        },
    )
}

fn rewrite(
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
        space,
        class,
        tables,
        hooks,
        page: None,
        gaps: Vec::new(),
        made_huge_method: false,
    };
    for position in 0..rewriter.class.methods.len() {
        rewriter.method(position)?;
    }
    let Rewriter { class, gaps, made_huge_method, .. } = rewriter;
    let map = space.map.clone();
    Ok(Rewritten { bytes: (!map.is_empty()).then(|| class.write()), map, gaps, made_huge_method })
}

struct Rewriter<'a, 't> {
    class: ClassFile<'a>,
    fingerprinter: Fingerprinter,
    throws: Throws,
    tables: &'t mut dyn Tables,
    hooks: Option<&'t Rules>,
    page: Option<Page>,
    space: &'t mut Workspace,
    gaps: Vec<Gap>,
    made_huge_method: bool,
}

impl Rewriter<'_, '_> {
    fn method(&mut self, position: usize) -> Result<(), Refusal> {
        let (class, Workspace { code, cfg, stretches, .. }) = (&self.class, &mut *self.space);
        if !code.reread(class, &class.methods[position])? {
            return Ok(());
        }
        let fingerprint = self.fingerprinter.method(code, &class.pool)?;
        cfg.rebuild_without_exceptions(code);
        stretches.find(code, cfg, &self.throws.in_method(class, &class.methods[position], code, cfg));

        let mut outcome = self.attempt(position, None);
        if let Err(Refusal::Unreadable(cause)) = &outcome {
            let reason = format!("with all its probes {cause}");
            let room = (MAX_CODE_BYTES - self.space.code.original_length()) / CALL_BYTES;
            let mut budgets =
                std::iter::successors(Some(room.max(1)), |budget| (*budget > 1).then_some(budget / 2));
            while let (Err(Refusal::Unreadable(_)), Some(budget)) = (&outcome, budgets.next()) {
                outcome = self.attempt(position, Some(budget));
            }
            match outcome {
                Ok(_) => self.gap(position, GapKind::Coarse, reason)?,
                Err(Refusal::Unreadable(Error::PoolFull)) if self.space.map.is_empty() => {
                    return Err(Refusal::PoolFull);
                }
                Err(Refusal::Unreadable(cause)) => {
                    return self.gap(position, GapKind::Unmeasured, format!("with a single probe {cause}"));
                }
                Err(_) => {}
            }
        }
        let first = outcome?;
        let (method, pool) = (&self.class.methods[position], &self.class.pool);
        let Workspace { code, cfg, plan, map, .. } = &mut *self.space;
        map.push(MethodMap {
            name: &self.fingerprinter.stable_name(method, pool)?,
            descriptor: &pool.text(method.descriptor)?,
            fingerprint,
            position: position as u16,
            first,
            instructions: code.end().0 as u16,
            branches: cfg.branch_count() as u16,
            stretches: &plan.stretches,
            proofs: &plan.proofs,
        });
        Ok(())
    }

    /// Tries the exact plan, or a coarse one with about `budget` probes, and returns the first probe.
    /// If it fails, the class is as it was.
    fn attempt(&mut self, position: usize, budget: Option<usize>) -> Result<ProbeId, Refusal> {
        let Workspace { code, cfg, stretches, plan, probes, edit, splicer, .. } = &mut *self.space;
        let (hazards, method) = (Hazards::new(&self.class, code), &self.class.methods[position]);
        match budget {
            None => stretches.exact(cfg, hazards.has_clean_up(), plan),
            Some(budget) => stretches.coarse(budget, plan),
        }
        if plan.sites.len() > MAX_CODE_BYTES / CALL_BYTES {
            return Err(Error::CodeTooLarge.into());
        }
        if !code.handlers().is_empty() {
            hazards.move_probes(plan, &self.throws.in_method(&self.class, method, code, cfg));
        }
        let first = self.tables.reserve(position, plan.sites.len() as u32).ok_or(Refusal::OutOfProbes)?;
        let probe = |(n, site): (usize, &_)| Probe {
            id: ProbeId(first.0 + n as u32),
            site: *site,
            quiet: hazards.forbids_call(*site),
        };
        probes.clear();
        probes.extend(plan.sites.iter().enumerate().map(probe));

        let known = self.page.take().filter(|page| page.number == first.page());
        let mut page = known.unwrap_or_else(|| {
            Page::new(first.page(), self.tables.page_class(first.page()), self.tables.flags_stores())
        });
        let (constants, before, max_stack) =
            (self.class.pool.count(), code.original_length(), code.max_stack);
        let hooks = self.hooks.and_then(|rules| rules.plan(&self.class, method, code));
        let emitted = emit(code, probes, &mut page, &mut self.class.pool, std::mem::take(edit));
        let written = emitted.and_then(|(new, slots)| {
            code.max_stack = max_stack.checked_add(slots).ok_or(Error::CodeTooLarge)?;
            let Some(hooks) = hooks else {
                *edit = new;
                return self.class.set_edited_code(position, code, edit, splicer);
            };
            let mut code = code.clone();
            code.apply(new);
            hooks.apply(&mut code, &mut self.class.pool)?;
            self.class.set_code(position, code)
        });
        code.max_stack = max_stack;
        let after = written.inspect_err(|_| self.class.pool.truncate(constants))?;
        self.page = Some(page);
        // A static initialiser runs once, so it makes no difference whether it could be compiled.
        self.made_huge_method |= (before..after).contains(&HUGE_METHOD_BYTES)
            && self.class.pool.utf8(self.class.methods[position].name)? != b"<clinit>";
        Ok(first)
    }

    fn gap(&mut self, position: usize, kind: GapKind, reason: String) -> Result<(), Refusal> {
        let (method, pool) = (&self.class.methods[position], &self.class.pool);
        let method =
            text::decode(&[pool.utf8(method.name)?, pool.utf8(method.descriptor)?].concat()).into_owned();
        self.gaps.push(Gap { class: self.space.map.name().to_owned(), method, kind, reason });
        Ok(())
    }
}

//! Rewrites a whole class, giving each method the best probes that it has room for.

use jripple_classfile::{
    ClassFile, Code, Error, Fingerprinter, HUGE_METHOD_BYTES, Instruction, MAX_CODE_BYTES, NEWEST_VERSION,
    text,
};
use jripple_coverage::{Gap, GapKind};
use jripple_flow::{Cfg, Throws};

use jripple_hooks::Rules;

use crate::emit::{CALL_BYTES, Page, Probe, emit};
use crate::hazards::Hazards;
use crate::plan::{Plan, Stretches};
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
    rewrite(bytes, tables, hooks).map_err(|refusal| match refusal {
        Refusal::Unreadable(error) if version > NEWEST_VERSION => Refusal::Newer(version, error),
        other => other,
    })
}

fn rewrite(bytes: &[u8], tables: &mut dyn Tables, hooks: Option<&Rules>) -> Result<Rewritten, Refusal> {
    let class = ClassFile::read(bytes)?;
    if uses_pages(&class) {
        return Err(Refusal::AlreadyInstrumented);
    }
    let mut rewriter = Rewriter {
        fingerprinter: Fingerprinter::new(&class)?,
        throws: Throws::new(&class),
        map: ClassMap::new(class.name().into_owned(), class.methods.len()),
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
    let Rewriter { class, mut map, gaps, made_huge_method, .. } = rewriter;
    map.shrink_to_fit();
    Ok(Rewritten { bytes: (!map.is_empty()).then(|| class.write()), map, gaps, made_huge_method })
}

struct Rewriter<'a, 't> {
    class: ClassFile<'a>,
    fingerprinter: Fingerprinter,
    throws: Throws,
    tables: &'t mut dyn Tables,
    hooks: Option<&'t Rules>,
    page: Option<Page>,
    map: ClassMap,
    gaps: Vec<Gap>,
    made_huge_method: bool,
}

impl Rewriter<'_, '_> {
    fn read(&self, position: usize) -> Result<Option<Code>, Error> {
        Code::read(&self.class, &self.class.methods[position])
    }

    fn method(&mut self, position: usize) -> Result<(), Refusal> {
        let Some(code) = self.read(position)? else { return Ok(()) };
        let fingerprint = self.fingerprinter.method(&code, &self.class.pool)?;
        let cfg = Cfg::without_exceptions(&code);
        let throws = self.throws.of(&self.class, &self.class.methods[position], &code, &cfg);
        let stretches = Stretches::new(&code, &cfg, &throws);
        let (instructions, room) =
            (code.end().0 as u16, (MAX_CODE_BYTES - code.original_length()) / CALL_BYTES);

        let mut outcome = self.attempt(position, code, &throws, |probe_entry| stretches.exact(probe_entry));
        if let Err(Refusal::Unreadable(cause)) = &outcome {
            let reason = format!("with all its probes {cause}");
            let mut budgets =
                std::iter::successors(Some(room.max(1)), |budget| (*budget > 1).then_some(budget / 2));
            while let (Err(Refusal::Unreadable(_)), Some(budget), Some(code)) =
                (&outcome, budgets.next(), self.read(position)?)
            {
                outcome = self.attempt(position, code, &throws, |_| stretches.coarse(budget));
            }
            match outcome {
                Ok(_) => self.gap(position, GapKind::Coarse, reason)?,
                Err(Refusal::Unreadable(Error::PoolFull)) if self.map.is_empty() => {
                    return Err(Refusal::PoolFull);
                }
                Err(Refusal::Unreadable(cause)) => {
                    return self.gap(position, GapKind::Unmeasured, format!("with a single probe {cause}"));
                }
                Err(_) => {}
            }
        }
        let (plan, first) = outcome?;
        let (method, pool) = (&self.class.methods[position], &self.class.pool);
        self.map.push(MethodMap {
            name: &self.fingerprinter.stable_name(method, pool)?,
            descriptor: &pool.text(method.descriptor)?,
            fingerprint,
            position: position as u16,
            first,
            instructions,
            branches: cfg.branch_count() as u16,
            stretches: &plan.stretches,
            proofs: &plan.proofs,
        });
        Ok(())
    }

    /// Tries one plan. If it fails, the class is as it was.
    fn attempt(
        &mut self,
        position: usize,
        mut code: Code,
        throws: &[bool],
        plan: impl FnOnce(bool) -> Plan,
    ) -> Result<(Plan, ProbeId), Refusal> {
        let hazards = Hazards::new(&self.class, &code);
        let mut plan = plan(hazards.has_clean_up());
        if plan.sites.len() > MAX_CODE_BYTES / CALL_BYTES {
            return Err(Error::CodeTooLarge.into());
        }
        hazards.move_probes(&mut plan, throws);
        let first = self.tables.reserve(position, plan.sites.len() as u32).ok_or(Refusal::OutOfProbes)?;
        let probe = |(id, site): (u32, &_)| Probe {
            id: ProbeId(id),
            site: *site,
            quiet: hazards.forbids_call(*site),
        };
        let probes: Vec<Probe> = (first.0..).zip(&plan.sites).map(probe).collect();

        let known = self.page.take().filter(|page| page.number == first.page());
        let mut page = known.unwrap_or_else(|| {
            Page::new(first.page(), self.tables.page_class(first.page()), self.tables.flags_stores())
        });
        let (constants, before) = (self.class.pool.count(), code.original_length());
        let hooks =
            self.hooks.and_then(|rules| rules.plan(&self.class, &self.class.methods[position], &code));
        let written = emit(&code, &probes, &mut page, &mut self.class.pool).and_then(|(edit, slots)| {
            code.apply(edit);
            code.max_stack = code.max_stack.checked_add(slots).ok_or(Error::CodeTooLarge)?;
            hooks.iter().try_for_each(|plan| plan.apply(&mut code, &mut self.class.pool))?;
            self.class.set_code(position, code)
        });
        let after = written.inspect_err(|_| self.class.pool.truncate(constants))?;
        self.page = Some(page);
        // A static initialiser runs once, so it makes no difference whether it could be compiled.
        self.made_huge_method |= (before..after).contains(&HUGE_METHOD_BYTES)
            && self.class.pool.utf8(self.class.methods[position].name)? != b"<clinit>";
        Ok((plan, first))
    }

    fn gap(&mut self, position: usize, kind: GapKind, reason: String) -> Result<(), Refusal> {
        let (method, pool) = (&self.class.methods[position], &self.class.pool);
        let method =
            text::decode(&[pool.utf8(method.name)?, pool.utf8(method.descriptor)?].concat()).into_owned();
        self.gaps.push(Gap { class: self.map.name().to_owned(), method, kind, reason });
        Ok(())
    }
}

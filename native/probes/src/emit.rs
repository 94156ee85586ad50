//! Turns a plan into instructions.

use std::ops::Range;

use jripple_classfile::{Code, ConstantPool, Edit, Editor, Error, InsnIndex, Instruction, Label, MemberKind};
use jripple_classfile::{Frame, Opcode, Operand, PoolIndex, Result, Type, TypeState};

use crate::guards::handler_locals;
use crate::plan::Site;
use crate::tables::ProbeId;

/// The size of the smallest probe that can stand anywhere in a page.
pub(crate) const CALL_BYTES: usize = 6;

/// Each new frame repeats the locals, so that a short method with very many could take gigabytes.
const MAX_NEW_TYPES: usize = 1 << 22;

/// The references to one page class, added to the pool on first use.
pub(crate) struct Page {
    pub number: u32,
    class: String,
    hit: Option<PoolIndex>,
    table: Option<PoolIndex>,
    /// Whether a quiet probe also sets the field `stored`.
    sets_stored: bool,
    stored: Option<PoolIndex>,
}

impl Page {
    pub fn new(number: u32, class: String, sets_stored: bool) -> Page {
        Page { number, class, hit: None, table: None, sets_stored, stored: None }
    }

    #[inline(always)]
    fn hit(&mut self, pool: &mut ConstantPool<'_>) -> Result<PoolIndex> {
        match self.hit {
            Some(index) => Ok(index),
            None => Ok(*self.hit.insert(pool.push_member(MemberKind::Method, &self.class, "hit", "(I)V")?)),
        }
    }

    fn stored(&mut self, pool: &mut ConstantPool<'_>) -> Result<PoolIndex> {
        match self.stored {
            Some(index) => Ok(index),
            None => {
                Ok(*self.stored.insert(pool.push_member(MemberKind::Field, &self.class, "stored", "Z")?))
            }
        }
    }

    fn table(&mut self, pool: &mut ConstantPool<'_>) -> Result<PoolIndex> {
        match self.table {
            Some(index) => Ok(index),
            None => {
                Ok(*self.table.insert(pool.push_member(MemberKind::Field, &self.class, "table", "[B")?))
            }
        }
    }
}

/// A probe, ready to be written.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub id: ProbeId,
    pub site: Site,
    /// Whether it stores its hit for the collector to find, instead of calling.
    pub quiet: bool,
}

/// The place whose types a new frame takes.
#[derive(Clone, Copy)]
enum Types {
    Before(InsnIndex),
    After(InsnIndex),
}

/// A way from a switch to one of its targets that passes a probe.
struct Detour {
    target: InsnIndex,
    probe: Probe,
    /// Where the switch jumps instead.
    label: Label,
    /// The label of `target` that `label` has taken the place of.
    replaced: Option<Label>,
}

struct Emitter<'c, 'p, 'a> {
    code: &'c Code,
    editor: Editor<'c>,
    types: TypeState<'c>,
    pool: &'p mut ConstantPool<'a>,
    page: &'p mut Page,
    new_types: usize,
}

/// The stack slots that these probes need: a call takes the slot, a store also the table and a one.
/// A guard's exception takes the place of the operand that an instruction which throws must have had.
pub(crate) fn stack_slots(probes: &[Probe]) -> u16 {
    if probes.iter().any(|probe| probe.quiet) { 3 } else { 1 }
}

/// Whether two probes are on the edges of one jump or one switch, and so are written together.
fn share_an_instruction(first: &Probe, second: &Probe) -> bool {
    match (first.site, second.site) {
        (Site::Case { switch, .. }, Site::Case { switch: other, .. }) => switch == other,
        (Site::NotTaken(jump), Site::Taken(other)) => jump == other,
        _ => false,
    }
}

/// The edit that adds `probes`, which are in code order. It reuses the memory of `spare`.
/// `handlers` gets the label of each guard's handler, for the exception table.
pub(crate) fn emit(
    code: &Code,
    probes: &[Probe],
    page: &mut Page,
    pool: &mut ConstantPool<'_>,
    spare: Edit,
    handlers: &mut Vec<Label>,
) -> Result<Edit> {
    let mut emitter = Emitter {
        code,
        editor: Editor::reusing(code, spare),
        types: TypeState::new(code),
        pool,
        page,
        new_types: 0,
    };
    for group in probes.chunk_by(share_an_instruction) {
        if matches!(group[0].site, Site::Guard { .. }) {
            continue;
        }
        let index = group[0].site.index();
        emitter.editor.copy_to(index);
        emitter.editor.enter();
        match group[0].site {
            Site::Before(_) => emitter.probe(group[0], Types::Before(index))?,
            Site::NotTaken(_) | Site::Taken(_) => emitter.conditional(index, group)?,
            Site::Case { .. } => emitter.switch(index, group)?,
            Site::Guard { .. } => {}
        }
    }
    for probe in probes {
        if let Site::Guard { start, end } = probe.site {
            handlers.push(emitter.guard(*probe, start..end)?);
        }
    }
    Ok(emitter.editor.finish())
}

impl Emitter<'_, '_, '_> {
    #[inline(always)]
    fn probe(&mut self, probe: Probe, types: Types) -> Result<()> {
        let slot = Instruction::int(probe.id.slot() as i16);
        if probe.quiet {
            return self.quiet_probe(slot, types);
        }
        self.editor.push(slot);
        self.editor.push(Instruction::constant(Opcode::Invokestatic, self.page.hit(self.pool)?));
        Ok(())
    }

    /// Writes a handler that fires a probe and throws its exception on. It comes after all of the method's
    /// own code, where no other handler covers it.
    fn guard(&mut self, probe: Probe, range: Range<InsnIndex>) -> Result<Label> {
        self.editor.copy_to(self.code.end());
        self.editor.enter();
        let handler = self.editor.label();
        let stack = &[Type::Named(&"java/lang/Throwable")];
        let frame = handler_locals(self.code, &range)
            .filter(|_| self.code.uses_frames())
            .map(|locals| Frame { locals, stack });
        self.editor.bind_with_frame(handler, frame);
        self.probe(probe, Types::Before(range.start))?;
        self.editor.push(Instruction::plain(Opcode::Athrow));
        Ok(handler)
    }

    /// Writes `if (table[slot] == 0) table[slot] = 1;`. When tests are recorded, the same branch also
    /// sets `stored = true`, which tells the collector that the page is worth looking through.
    fn quiet_probe(&mut self, slot: Instruction, types: Types) -> Result<()> {
        let table = Instruction::constant(Opcode::Getstatic, self.page.table(self.pool)?);
        let done = self.editor.label();
        let test = [table, slot, Instruction::plain(Opcode::Baload), Instruction::jump(Opcode::Ifne, done)];
        let store = [table, slot, Instruction::int(1), Instruction::plain(Opcode::Bastore)];
        for instruction in test.into_iter().chain(store) {
            self.editor.push(instruction);
        }
        if self.page.sets_stored {
            self.editor.push(Instruction::int(1));
            self.editor.push(Instruction::constant(Opcode::Putstatic, self.page.stored(self.pool)?));
        }
        self.bind(done, types)
    }

    fn bind(&mut self, label: Label, types: Types) -> Result<()> {
        let frame = match types {
            Types::Before(index) => self.types.before(index, self.pool)?,
            Types::After(index) => self.types.after(index, self.pool)?,
        };
        self.new_types += frame.map_or(0, |frame| frame.locals.len() + frame.stack.len());
        if self.new_types > MAX_NEW_TYPES {
            return Err(Error::InvalidCode("its frames would hold more than 4,194,304 types"));
        }
        self.editor.bind_with_frame(label, frame);
        Ok(())
    }

    /// A probe on the taken edge stays beside the jump, under the same line and handlers: the
    /// opposite jump skips over it and over a `goto` to the old target.
    fn conditional(&mut self, index: InsnIndex, probes: &[Probe]) -> Result<()> {
        let on = |site: Site| probes.iter().find(|probe| probe.site == site).copied();
        let jump = self.code[index];
        match (on(Site::Taken(index)), jump.opcode.negated(), jump.operand) {
            (Some(probe), Some(negated), Operand::Target(target)) => {
                let skip = self.editor.label();
                self.editor.replace(Instruction::jump(negated, skip));
                self.detour(probe, index, target)?;
                self.bind(skip, Types::After(index))?;
            }
            _ => self.editor.copy_to(index.next()),
        }
        if let Some(probe) = on(Site::NotTaken(index)) {
            self.probe(probe, Types::After(index))?;
        }
        Ok(())
    }

    fn switch(&mut self, index: InsnIndex, probes: &[Probe]) -> Result<()> {
        let Instruction { opcode, operand: Operand::Switch(id) } = self.code[index] else {
            return Err(Error::InvalidCode("a case without a switch"));
        };
        let mut detours = Vec::with_capacity(probes.len());
        for &probe in probes {
            let Site::Case { target, .. } = probe.site else { continue };
            detours.push(Detour { target, probe, label: self.editor.label(), replaced: None });
        }
        detours.sort_unstable_by_key(|detour| detour.target);

        let mut switch = self.code.switch(id).clone();
        let case_labels = switch.cases.iter_mut().map(|(_, label)| label);
        for label in std::iter::once(&mut switch.default).chain(case_labels) {
            let target = self.code.position(*label);
            if let Ok(found) = detours.binary_search_by_key(&target, |detour| detour.target) {
                let detour = &mut detours[found];
                detour.replaced = Some(*label);
                *label = detour.label;
            }
        }
        let switch = self.editor.switch(opcode, switch);
        self.editor.replace(switch);

        for detour in detours {
            self.bind(detour.label, Types::After(index))?;
            let target = detour.replaced.ok_or(Error::InvalidCode("a case without a target"))?;
            self.detour(detour.probe, index, target)?;
        }
        Ok(())
    }

    fn detour(&mut self, probe: Probe, from: InsnIndex, target: Label) -> Result<()> {
        self.probe(probe, Types::After(from))?;
        self.editor.push(Instruction::jump(Opcode::Goto, target));
        Ok(())
    }
}

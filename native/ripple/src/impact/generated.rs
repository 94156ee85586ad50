//! The changes that a compiler makes by itself, and that nobody needs to review.

use jripple_changes::{Change, Method, Program, Subject};
use jripple_classfile::{Access, Opcode};

use super::hunks::{Token, Version};

/// javac and ecj set the flag for `assert` with this many instructions, the last of which is the store.
const ASSERTION_SET_UP: usize = 7;

/// Whether a change is to a class that has no source, or is the set-up that comes and goes with an `assert`.
pub(super) fn is_the_compilers(change: &Change, programs: [&Program<'_>; 2]) -> bool {
    let classes = programs.into_iter().filter_map(|program| Some(&program[program.find(&change.class)?]));
    let is_synthetic = classes.map(|class| class.file.access).all(|access| access.has(Access::SYNTHETIC));
    let is_initialiser = matches!(&change.subject, Subject::Method(name, _) if name == "<clinit>");
    let written = |side: usize| written_part(programs[side], change.methods[side]);
    is_synthetic || (is_initialiser && set_up_comes_or_goes(change, programs) && written(0) == written(1))
}

/// Whether exactly one of the two versions sets the flag.
fn set_up_comes_or_goes(change: &Change, programs: [&Program<'_>; 2]) -> bool {
    let sets_flag =
        |side: usize| change.methods[side].and_then(|method| end_of_set_up(programs[side], method));
    sets_flag(0).is_some() != sets_flag(1).is_some()
}

/// The position after the instruction that stores the flag for `assert`.
fn end_of_set_up(program: &Program<'_>, method: Method) -> Option<usize> {
    let pool = &program[method.0].file.pool;
    let store = program.body(method)?.code.instructions().iter().position(|instruction| {
        let member = instruction.pool_index().and_then(|index| pool.member(index).ok());
        instruction.opcode == Opcode::Putstatic
            && member.is_some_and(|field| field.name == b"$assertionsDisabled")
    })?;
    (store + 1 >= ASSERTION_SET_UP).then_some(store + 1)
}

/// The instructions of a static initialiser that come from the source, without the final `return`.
fn written_part(program: &Program<'_>, method: Option<Method>) -> Vec<Token> {
    let Some((method, body)) = method.and_then(|method| Some((method, program.body(method)?))) else {
        return Vec::new();
    };
    let mut tokens = Version::new(&program[method.0].file, body).tokens;
    if let Some(end) = end_of_set_up(program, method) {
        tokens.drain(end - ASSERTION_SET_UP..end);
    }
    tokens.pop();
    tokens
}

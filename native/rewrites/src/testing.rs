//! Small classes for the unit tests, written as text.

use jripple_classfile::Opcode::*;
use jripple_classfile::{
    Access, ClassFile, Code, Editor, InsnIndex, Instruction, Label, LineNumber, MemberKind,
};
use jripple_coverage::MethodBits;

use crate::{Evidence, follow};

/// A class file of this version needs no stack map frames.
const JAVA_5: u16 = 49;
/// More instructions and branch edges than any sample has.
const ROOM: u32 = 16;

/// The class `app.Main`. Semicolons separate its methods, and commas their instructions. A number before an
/// instruction starts a line, and one after a jump is the position of its target.
pub fn class(text: &str) -> Vec<u8> {
    let mut class = ClassFile::new(JAVA_5, "app/Main", "java/lang/Object").unwrap();
    for method in text.split("; ") {
        let (name, steps) = method.split_once(": ").unwrap();
        let position = class.add_method(Access::STATIC, name, "(I)V").unwrap();
        let mut code = Code::new(&class, &class.methods[position]).unwrap();
        let mut editor = Editor::new(&code);
        let labels: Vec<Label> = steps.split(", ").map(|_| editor.label()).collect();
        let mut lines = Vec::new();
        for (step, label) in steps.split(", ").zip(&labels) {
            let mut words: Vec<&str> = step.split(' ').collect();
            if let Ok(line) = words[0].parse() {
                lines.push(LineNumber { start: *label, line });
                words.remove(0);
            }
            editor.bind(*label);
            editor.push(instruction(&words, &labels, &mut class));
        }
        code.apply(editor.finish());
        code.lines = lines;
        class.set_code(position, code).unwrap();
    }
    class.write()
}

fn instruction(words: &[&str], labels: &[Label], class: &mut ClassFile<'_>) -> Instruction {
    let jump = |opcode| Instruction::jump(opcode, labels[words[1].parse::<usize>().unwrap()]);
    let mut member = |opcode, kind, descriptor| {
        let (owner, name) = words[1].split_once('.').unwrap();
        Instruction::constant(opcode, class.pool.push_member(kind, owner, name, descriptor).unwrap())
    };
    match words[0] {
        "load" => Instruction::local(Iload, 0),
        "return" => Instruction::plain(Return),
        "call" => member(Invokestatic, MemberKind::Method, "()V"),
        "put" => member(Putstatic, MemberKind::Field, "I"),
        "goto" => jump(Goto),
        "ifeq" => jump(Ifeq),
        "ifne" => jump(Ifne),
        "iflt" => jump(Iflt),
        other => panic!("{other}"),
    }
}

/// What hits prove about the original's method. `hits` is the name of a rewritten method, the instructions
/// that were entered, a slash, and the branch edges that were taken. The result has the same form.
pub fn carried(original: &str, rewritten: &str, evidence: Evidence, hits: &str) -> String {
    let (method, numbers) = hits.split_once(' ').unwrap();
    let (instructions, branches) = numbers.split_once('/').unwrap();
    let mut ran = MethodBits::new(ROOM, ROOM);
    for at in instructions.split_whitespace().map(|word| InsnIndex(word.parse().unwrap())) {
        ran.set_instructions(at..at.next());
    }
    for branch in branches.split_whitespace() {
        ran.set_branch(branch.parse().unwrap());
    }
    let carries = follow(&class(original), &class(rewritten), evidence).unwrap();
    let bits = carries.iter().find(|carry| carry.from.name == method).unwrap().apply(&ran);
    let instructions = (0..ROOM).filter(|at| bits.instruction(InsnIndex(*at))).map(|at| at.to_string());
    let branches = (0..ROOM).filter(|branch| bits.branch(*branch)).map(|branch| branch.to_string());
    instructions.chain(["/".into()]).chain(branches).collect::<Vec<_>>().join(" ")
}

//! Classes that no compiler here would emit.

use jripple_classfile::{Access, ClassFile, Code, ConstantPool, Editor, Instruction, Label, LineNumber};
use jripple_classfile::{Constant, Handler, Opcode};

pub struct Assembler<'c, 'p> {
    pub editor: Editor<'c>,
    pub pool: &'p mut ConstantPool<'static>,
    pub lines: Vec<LineNumber>,
    pub handlers: Vec<Handler>,
}

impl Assembler<'_, '_> {
    pub fn op(&mut self, opcodes: &[Opcode]) {
        opcodes.iter().for_each(|opcode| _ = self.editor.push(Instruction::plain(*opcode)));
    }

    pub fn int(&mut self, value: i16) {
        self.editor.push(Instruction::int(value));
    }

    pub fn local(&mut self, opcode: Opcode, slot: u16) {
        self.editor.push(Instruction::local(opcode, slot));
    }

    pub fn jump(&mut self, opcode: Opcode, target: Label) {
        self.editor.push(Instruction::jump(opcode, target));
    }

    /// An instruction on `owner.name:descriptor`.
    pub fn member(&mut self, opcode: Opcode, member: &str) {
        let (owner, rest) = member.split_once('.').unwrap();
        let (name, descriptor) = rest.split_once(':').unwrap();
        use jripple_classfile::MemberKind::{Field, Method};
        let index =
            self.pool.push_member(if opcode.is_invoke() { Method } else { Field }, owner, name, descriptor);
        self.editor.push(Instruction::constant(opcode, index.unwrap()));
    }

    pub fn new_line(&mut self) {
        self.lines.push(LineNumber { start: self.editor.label(), line: self.lines.len() as u16 + 1 });
    }
}

pub fn class(version: u16, name: &str) -> ClassFile<'static> {
    let mut class = ClassFile::new(version, name, "java/lang/Object").unwrap();
    let file = class
        .pool
        .push(Constant::Utf8(format!("{}.java", name.rsplit('/').next().unwrap()).as_bytes()))
        .unwrap();
    let attribute = class.pool.intern_utf8(b"SourceFile").unwrap();
    class.attributes.push(jripple_classfile::Attribute {
        name: attribute,
        data: file.0.to_be_bytes().to_vec().into(),
        offset: 0,
    });
    class
}

/// Adds a public static method, and returns the length of its bytecode.
pub fn method(
    class: &mut ClassFile<'static>,
    name: &str,
    descriptor: &str,
    locals: u16,
    body: impl FnOnce(&mut Assembler<'_, '_>),
) -> usize {
    let method = class.add_method(Access::PUBLIC | Access::STATIC, name, descriptor).unwrap();
    let mut code = Code::new(class, &class.methods[method]).unwrap();
    let mut assembler = Assembler {
        editor: Editor::new(&code),
        pool: &mut class.pool,
        lines: Vec::new(),
        handlers: Vec::new(),
    };
    body(&mut assembler);
    let Assembler { editor, lines, handlers, .. } = assembler;
    code.apply(editor.finish());
    code.lines = lines;
    handlers.into_iter().enumerate().for_each(|(rank, handler)| code.insert_handler(rank, handler));
    code.max_locals = locals;
    code.max_stack = code.compute_max_stack(&class.pool).unwrap();
    class.set_code(method, code).unwrap()
}

//! Generates a page class. In Java it would read:
//!
//! ```java
//! final class JRipple$0123456789abcdef0 {
//!   static byte[] table = new byte[SLOTS];
//!   static {
//!     try {
//!       table = (byte[]) ((BiFunction) Class.forName(RUNTIME).newInstance()).apply(DATA, table);
//!     } catch (Throwable e) {
//!       if (System.setProperty(WARNED, WARNED) == null) System.err.println(WARNING);
//!     }
//!   }
//!   static void hit(int slot) { if (table[slot] == 0) table[slot] = 1; }
//! }
//! ```
//!
//! Reflection reaches the runtime from any module, and lets the program run without it.

use jripple_classfile::Opcode::*;
use jripple_classfile::{Access, ClassFile, Code, Constant, ConstantPool, Editor, Handler, Instruction};
use jripple_classfile::{MemberKind, Opcode, Operand, PoolIndex, Result, text};

const RUNTIME: &str = "dev.jripple.agent.Offline";
const WARNED: &str = "jripple.missing";
const WARNING: &str =
    "jripple: nothing will be measured: instrumented classes need jripple.jar on the class path";
/// Needs no stack map frames.
const JAVA_5: u16 = 49;
/// The operand of `newarray` that stands for `byte`.
const BYTE: i16 = 8;
/// A byte of data takes at most two in a string constant.
const CHUNK: usize = 32_000;

struct Writer<'c, 'p> {
    editor: Editor<'c>,
    pool: &'p mut ConstantPool<'static>,
    handler: Option<Handler>,
}

impl Writer<'_, '_> {
    fn push(&mut self, instructions: &[Instruction]) {
        for instruction in instructions {
            self.editor.push(*instruction);
        }
    }

    fn string(&mut self, value: &str) -> Result<()> {
        let utf8 = self.pool.push(Constant::Utf8(&text::encode(value)))?;
        self.editor.push(Instruction::constant(Ldc, self.pool.push(Constant::String(utf8))?));
        Ok(())
    }

    fn cast(&mut self, class: &str) -> Result<()> {
        self.editor.push(Instruction::constant(Checkcast, self.pool.intern_class(class.as_bytes())?));
        Ok(())
    }

    fn call(&mut self, opcode: Opcode, owner: &str, name: &str, descriptor: &str) -> Result<()> {
        let kind = if opcode == Getstatic { MemberKind::Field } else { MemberKind::Method };
        self.editor
            .push(Instruction::constant(opcode, self.pool.push_member(kind, owner, name, descriptor)?));
        Ok(())
    }
}

fn method(
    class: &mut ClassFile<'static>,
    name: &str,
    descriptor: &str,
    body: impl FnOnce(&mut Writer<'_, '_>) -> Result<()>,
) -> Result<()> {
    let position = class.add_method(Access::STATIC | Access::SYNTHETIC, name, descriptor)?;
    let mut code = Code::new(class, &class.methods[position])?;
    let mut writer = Writer { editor: Editor::new(&code), pool: &mut class.pool, handler: None };
    body(&mut writer)?;
    let Writer { editor, handler, .. } = writer;
    code.apply(editor.finish());
    if let Some(handler) = handler {
        code.insert_handler(0, handler);
    }
    code.max_stack = code.compute_max_stack(&class.pool)?;
    class.set_code(position, code).map(drop)
}

/// `slots` is the length of the table, and `data` what its probes prove.
pub(super) fn generate(name: &str, slots: u32, data: &[u8]) -> Result<Vec<u8>> {
    let mut class = ClassFile::new(JAVA_5, name, "java/lang/Object")?;
    class.access = Access::FINAL | Access::SUPER | Access::SYNTHETIC;
    class.add_field(Access::STATIC | Access::SYNTHETIC, "table", "[B")?;
    let table = class.pool.push_member(MemberKind::Field, name, "table", "[B")?;
    method(&mut class, "hit", "(I)V", |out| write_hit(out, table))?;
    method(&mut class, "<clinit>", "()V", |out| write_initialiser(out, table, slots, data))?;
    Ok(class.write())
}

fn write_hit(out: &mut Writer<'_, '_>, table: PoolIndex) -> Result<()> {
    let get_table = Instruction::constant(Getstatic, table);
    let slot = Instruction::local(Iload, 0);
    let done = out.editor.label();
    out.push(&[get_table, slot, Instruction::plain(Baload), Instruction::jump(Ifne, done)]);
    out.push(&[get_table, slot, Instruction::plain(Iconst1), Instruction::plain(Bastore)]);
    out.editor.bind(done);
    out.editor.push(Instruction::plain(Return));
    Ok(())
}

fn write_initialiser(out: &mut Writer<'_, '_>, table: PoolIndex, slots: u32, data: &[u8]) -> Result<()> {
    let set_table = Instruction::constant(Putstatic, table);
    let slots = out.pool.push(Constant::Integer(slots as i32))?;
    let new_bytes = Instruction { opcode: Newarray, operand: Operand::Int(BYTE) };
    out.push(&[Instruction::constant(Ldc, slots), new_bytes, set_table]);

    let start = out.editor.label();
    fetch_table(out, data, Instruction::constant(Getstatic, table))?;
    out.push(&[set_table, Instruction::plain(Return)]);

    let target = out.editor.label();
    out.handler = Some(Handler { start, end: target, target, catches: None });
    warn_once(out)
}

/// The handler. A system property tells the other pages that the warning has been given.
fn warn_once(out: &mut Writer<'_, '_>) -> Result<()> {
    let done = out.editor.label();
    out.editor.push(Instruction::plain(Pop));
    out.string(WARNED)?;
    out.editor.push(Instruction::plain(Dup));
    let set_property = "(Ljava/lang/String;Ljava/lang/String;)Ljava/lang/String;";
    out.call(Invokestatic, "java/lang/System", "setProperty", set_property)?;
    out.editor.push(Instruction::jump(Ifnonnull, done));
    out.call(Getstatic, "java/lang/System", "err", "Ljava/io/PrintStream;")?;
    out.string(WARNING)?;
    out.call(Invokevirtual, "java/io/PrintStream", "println", "(Ljava/lang/String;)V")?;
    out.editor.bind(done);
    out.editor.push(Instruction::plain(Return));
    Ok(())
}

/// Leaves the table on the stack: the runtime's, or the page's own if the runtime has none to give.
fn fetch_table(out: &mut Writer<'_, '_>, data: &[u8], get_own: Instruction) -> Result<()> {
    const FUNCTION: &str = "java/util/function/BiFunction";
    out.string(RUNTIME)?;
    out.call(Invokestatic, "java/lang/Class", "forName", "(Ljava/lang/String;)Ljava/lang/Class;")?;
    out.call(Invokevirtual, "java/lang/Class", "newInstance", "()Ljava/lang/Object;")?;
    out.cast(FUNCTION)?;
    for (nth, chunk) in data.chunks(CHUNK).enumerate() {
        out.string(&chunk.iter().map(|byte| char::from(*byte)).collect::<String>())?;
        if nth > 0 {
            out.call(Invokevirtual, "java/lang/String", "concat", "(Ljava/lang/String;)Ljava/lang/String;")?;
        }
    }
    let apply = out.pool.push_member(
        MemberKind::InterfaceMethod,
        FUNCTION,
        "apply",
        "(Ljava/lang/Object;Ljava/lang/Object;)Ljava/lang/Object;",
    )?;
    out.push(&[get_own, Instruction { opcode: Invokeinterface, operand: Operand::Counted(apply, 3) }]);
    out.cast("[B")
}

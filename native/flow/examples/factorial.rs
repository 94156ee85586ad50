//! Builds a method in SSA form, prints it, and writes `Factorial.class`. Run it with `java Factorial 10`.
//!
//! `cargo run -p jripple-flow --example factorial`

use jripple_classfile::{Access, ClassFile, Hierarchy, Opcode};
use jripple_flow::ssa::{SsaBuilder, ValueType};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hierarchy = Hierarchy::installed()?;
    let mut class = ClassFile::new(52, "Factorial", "java/lang/Object")?;
    let mut main = SsaBuilder::new(
        &mut class,
        &hierarchy,
        Access::PUBLIC | Access::STATIC,
        "main",
        "([Ljava/lang/String;)V",
    )?;
    let arguments = main.parameters()[0];
    let zero = main.constant(0)?;
    let one = main.constant(1i64)?;
    main.declare("n", ValueType::Long, one)?;
    main.declare("product", ValueType::Long, one)?;
    main.try_catch(
        |body| {
            let text = body.compute(Opcode::Aaload, &[arguments, zero])?;
            let number = body.member_value(
                Opcode::Invokestatic,
                ["java/lang/Long", "parseLong", "(Ljava/lang/String;)J"],
                &[text],
            )?;
            body.set("n", number)
        },
        "java/lang/RuntimeException",
        |handler, _| handler.constant(5i64).and_then(|five| handler.set("n", five)),
    )?;
    main.while_loop(
        |test| {
            let n = test.get("n")?;
            Ok((Opcode::Ifgt, vec![test.compute(Opcode::Lcmp, &[n, one])?]))
        },
        |body| {
            let n = body.get("n")?;
            let product = body.get("product")?;
            let less = body.compute(Opcode::Lsub, &[n, one])?;
            let more = body.compute(Opcode::Lmul, &[product, n])?;
            body.set("n", less)?;
            body.set("product", more)
        },
    )?;
    let out =
        main.member_value(Opcode::Getstatic, ["java/lang/System", "out", "Ljava/io/PrintStream;"], &[])?;
    let product = main.get("product")?;
    main.member(Opcode::Invokevirtual, ["java/io/PrintStream", "println", "(J)V"], &[out, product])?;
    main.leave(None)?;

    let ssa = main.finish()?;
    for place in ssa.places() {
        println!("{}", ssa.describe(place, &class));
    }
    Ok(std::fs::write("Factorial.class", class.write())?)
}

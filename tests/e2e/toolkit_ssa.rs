//! SSA form: lifting, lowering, and building.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use jripple_classfile::{Access, ClassFile, Code, Error, FrameComputer, Hierarchy, Member, Opcode};
use jripple_flow::BlockId;
use jripple_flow::ssa::{Definition, Place, Ssa, SsaBuilder, Value, ValueType};
use rayon::prelude::*;

use crate::support::*;

/// Each use is dominated by its definition, and each phi has one input for each way in.
pub fn check_lifting(class: &ClassFile<'_>, method: &Member<'_>, code: &Code) {
    let name = || format!("{}.{:?}", class.name(), class.name_of(method));
    let ssa = Ssa::lift(class, method, code, &Hierarchy::default())
        .unwrap_or_else(|error| panic!("{}: {error}", name()));
    let graph = ssa.graph();
    let dominators = graph.dominators();
    let reaches = |value: Value, block: BlockId, before: usize| match ssa[value].definition {
        Definition::Parameter(_) => true,
        Definition::Caught(own) | Definition::At(Place::Phi(own, _)) => dominators.dominates(own, block),
        Definition::At(Place::Statement(own, at)) => {
            dominators.dominates(own, block) && (own != block || at < before)
        }
    };
    for (id, block) in ssa.blocks() {
        for phi in &block.phis {
            assert!(phi.inputs.iter().map(|input| &input.0).eq(graph.predecessors(id)), "{}", name());
            // An exception leaves before the last statement has its result.
            let end = |from: BlockId| ssa[from].statements.len() - usize::from(block.caught.is_some());
            assert!(phi.inputs.iter().all(|(from, value)| reaches(*value, *from, end(*from))), "{}", name());
        }
        assert!(
            block
                .statements
                .iter()
                .enumerate()
                .all(|(at, statement)| statement.operands.iter().all(|value| reaches(*value, id, at))),
            "{}",
            name()
        );
    }
}

/// The classes of `input`, each method lifted and lowered. One that would outgrow a class file stays as it is.
fn round_trip(
    sandbox: &Sandbox,
    input: &Path,
    hierarchy: &Hierarchy,
    [done, left]: &[AtomicUsize; 2],
) -> PathBuf {
    let convert = |bytes: &[u8]| {
        let mut class = ClassFile::read(bytes).unwrap();
        let mut computer = FrameComputer::new(&class, hierarchy);
        for at in 0..class.methods.len() {
            let Some(code) = Code::read(&class, &class.methods[at]).unwrap() else { continue };
            let lowered = Ssa::lift(&class, &class.methods[at], &code, hierarchy)
                .and_then(|ssa| ssa.lower(&class, &class.methods[at]))
                .unwrap();
            match computer.set_code(&mut class, at, lowered) {
                Ok(()) => done.fetch_add(1, Relaxed),
                Err(Error::InMethod { cause, .. }) if *cause == Error::CodeTooLarge => {
                    left.fetch_add(1, Relaxed)
                }
                Err(error) => panic!("{}: {error}", class.name()),
            };
        }
        class.write()
    };
    let classes: Vec<_> =
        base_classes(input).into_par_iter().map(|(name, bytes)| (name, convert(&bytes))).collect();
    let jar = sandbox.path(&format!("{}.jar", input.file_name().unwrap().display()));
    write_jar(&jar, classes);
    jar
}

#[test]
fn real_libraries_give_the_same_results_after_lifting_and_lowering() {
    let (sandbox, mut hierarchy, counts) =
        (Sandbox::new(), Hierarchy::of_jdk(&JDK25.home()).unwrap(), Default::default());
    let inputs =
        [library("rhino"), library("junit3"), fixture("constructs").remove(0), fixture("locks").remove(0)];
    inputs.iter().for_each(|path| hierarchy.add_path(path).unwrap());
    let lowered = inputs.each_ref().map(|input| round_trip(&sandbox, input, &hierarchy, &counts));
    let [done, left] = counts.map(AtomicUsize::into_inner);
    assert!(done > 7000 && left <= 2, "{done} {left}");
    for (before, after) in inputs.iter().zip(&lowered).take(2) {
        write_jar(
            &sandbox.path("before.jar"),
            base_classes(before).into_iter().filter(|(name, _)| name != "module-info.class"),
        );
        let verdict = sandbox.java(JDK25).args(tool("Verify")).arg("before.jar").arg(after).run().quiet();
        assert!(verdict.ends_with(" 0 0\n") && verdict.lines().count() == 1, "{verdict}");
    }
    // The lowered classes come first on the class path, and the originals give the resources.
    for main in ["Workload rhino 2", "Constructs"] {
        let run = |first: &[PathBuf]| {
            sandbox.run(JDK25, &[], &[first, &inputs, &workloads()].concat(), main).ok().out
        };
        assert_eq!(run(&lowered), run(&[]), "{main}");
    }
}

#[test]
fn values_have_types_names_and_origins() {
    let (bytes, hierarchy) = (
        std::fs::read(fixture("toolkit")[0].join("fixture/Sample.class")).unwrap(),
        Hierarchy::of_jdk(&JDK17.home()).unwrap(),
    );
    let class = ClassFile::read(&bytes).unwrap();
    let lift = |name: &str| {
        let method = class.methods.iter().find(|method| class.name_of(method).0 == name).unwrap();
        Ssa::lift(&class, method, &Code::read(&class, method).unwrap().unwrap(), &hierarchy).unwrap()
    };
    let phis = |ssa: &Ssa| {
        ssa.blocks()
            .flat_map(|(_, block)| &block.phis)
            .map(|phi| format!("{} {:?}", ssa[phi.result].value_type, ssa[phi.result].name))
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(Vec::from_iter(phis(&lift("pick"))), ["java.lang.Number None"]);
    let ssa = lift("slice");
    assert_eq!(
        Vec::from_iter(phis(&ssa)),
        [r#"int Some("i")"#, r#"int Some("product")"#, r#"int Some("sum")"#]
    );
    assert_eq!([ssa.calls().count(), ssa.allocations().count(), ssa.throwing().count()], [3, 1, 6]);
    let origin = ssa.allocations().next().unwrap().1.origin.unwrap();
    assert_eq!((origin.line, origin.offset.map(|offset| offset.0)), (Some(19), Some(11)));
    assert_eq!(ssa.uses()[ssa.parameters()[1].get()].len(), 2);

    let ssa = lift("parse");
    let caught = ssa.blocks().find_map(|(_, block)| block.caught).unwrap();
    assert_eq!(
        (&ssa[caught].value_type, ssa[caught].name.as_deref()),
        (&ValueType::reference("java/lang/NumberFormatException"), Some("e"))
    );
}

#[test]
fn the_builders_example_runs() {
    let sandbox = Sandbox::new();
    let listing = sandbox.command(example("factorial")).run().quiet();
    assert_eq!(listing.matches("= phi ").count(), 3, "{listing}");
    let run = |argument: &str| sandbox.java(JDK17).args(["-cp", ".", "Factorial", argument]).run().quiet();
    assert_eq!([run("10"), run("x")], ["3628800\n", "120\n"]);
}

#[test]
fn the_builder_checks_types_and_scopes_and_places_phis_after_branches() {
    let (hierarchy, mut class) =
        (Hierarchy::of_jdk(&JDK17.home()).unwrap(), ClassFile::new(52, "Built", "java/lang/Object").unwrap());
    let mut builder = SsaBuilder::new(&mut class, &hierarchy, Access::STATIC, "f", "(I)I").unwrap();
    let (number, text) = (builder.parameters()[0], builder.constant("text").unwrap());
    let said = |error: Error| error.to_string();
    assert_eq!(
        builder.compute(Opcode::Iadd, &[number, text]).map_err(said),
        Err("iadd needs int, and finds java.lang.String".into())
    );
    assert_eq!(
        builder.throw(text).map_err(said),
        Err("athrow needs java.lang.Throwable, and finds java.lang.String".into())
    );
    assert_eq!(
        builder.leave(Some(text)).map_err(said),
        Err("the return needs int, and finds java.lang.String".into())
    );
    let inner = builder
        .scope(|inner| inner.declare("x", ValueType::Int, number).and_then(|()| inner.constant(1)))
        .unwrap();
    assert!(
        said(builder.get("x").unwrap_err()).contains("no variable x in scope")
            && said(builder.leave(Some(inner)).unwrap_err()).contains("whose scope has ended")
    );

    builder.declare("size", ValueType::Int, number).unwrap();
    builder
        .if_else(
            (Opcode::Iflt, vec![number]),
            |then| then.compute(Opcode::Ineg, &[number]).and_then(|size| then.set("size", size)),
            |_| Ok(()),
        )
        .unwrap();
    builder.get("size").and_then(|size| builder.leave(Some(size))).unwrap();
    assert_eq!(builder.finish().unwrap().blocks().map(|(_, block)| block.phis.len()).sum::<usize>(), 1);
    let unfinished = SsaBuilder::new(&mut class, &hierarchy, Access::STATIC, "g", "()V").unwrap().finish();
    assert!(said(unfinished.unwrap_err()).contains("must end in a return") && class.methods.len() == 1);
}

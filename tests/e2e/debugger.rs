//! Lines and branches equal what a debugger sees.

use std::collections::BTreeSet;
use std::path::Path;

use jripple_classfile::{ClassFile, Code, Fingerprinter};
use jripple_coverage::{Coverage, MethodKey};
use jripple_flow::for_each_branch_target;

use crate::support::*;

fn debug(sandbox: &Sandbox, mode: &str, jdk: Jdk, classes: &Path, main: &str, options: &[&str]) -> String {
    let mut debugger = sandbox.java(JDK25);
    debugger.arg("-XX:TieredStopAtLevel=1").args(tool("Debugger")).arg(mode).arg(jdk.home()).arg(classes);
    debugger.arg(format!("fixture.{main}")).args(options).run().ok().out
}

/// What the data says, in the debugger's words.
fn facts(coverage: &Coverage, classes: &Path) -> BTreeSet<String> {
    let mut facts = BTreeSet::new();
    for bytes in read_classes(classes).values() {
        let class = ClassFile::read(bytes).unwrap();
        let mut fingerprinter = Fingerprinter::new(&class).unwrap();
        for member in &class.methods {
            let Some(code) = Code::read(&class, member).unwrap() else { continue };
            let key = MethodKey::of(&class, member, &code, &mut fingerprinter).unwrap();
            let Some(bits) = coverage.classes.get(&*class.name()).and_then(|methods| methods.get(&key))
            else {
                continue;
            };
            let method =
                format!("{} {}{}", class.name(), class.pool.text(member.name).unwrap(), key.descriptor);
            let offset = |index| code.original_offset(index).unwrap().0;
            let mut branch = 0;
            for ((index, _), line) in code.iter().zip(code.line_of_each_instruction()) {
                if bits.instruction(index) {
                    facts.insert(format!("instruction {method} {}", offset(index)));
                    facts.extend(line.map(|line| format!("line {method} {line}")));
                }
                for_each_branch_target(&code, index, |target| {
                    facts.extend(
                        bits.branch(branch)
                            .then(|| format!("branch {method} {} {}", offset(index), offset(target))),
                    );
                    branch += 1;
                });
            }
        }
    }
    facts
}

/// Returns the instructions that count as entered although the debugger did not stop at them:
/// those that follow, on the same line, one that threw or never returned.
pub fn agrees_with_the_debugger(jdk: Jdk, classes: &Path, main: &str) -> usize {
    let sandbox = Sandbox::new();
    let seen: BTreeSet<String> =
        debug(&sandbox, "instructions", jdk, classes, main, &[]).lines().map(Into::into).collect();
    sandbox.run_unchanged(jdk, &[], &[classes.into()], main).ok();
    let ours = facts(&sandbox.coverage("jripple.cov"), classes);
    assert!(
        seen.iter().any(|fact| fact.starts_with("branch"))
            && seen.iter().any(|fact| fact.starts_with("line"))
    );
    let lost: Vec<_> = seen.difference(&ours).collect();
    let (rest_of_line, invented): (Vec<_>, Vec<_>) =
        ours.difference(&seen).partition(|fact| fact.starts_with("instruction"));
    assert_eq!((lost, invented), (vec![], vec![]), "lost and invented in {main} on {jdk:?}");
    rest_of_line.len()
}

fn on_each_compiler(main: &str) -> Vec<usize> {
    let runs = [(JDK17, Compiler::Javac(JDK17)), (JDK25, Compiler::Ecj)];
    runs.map(|(jdk, compiler)| agrees_with_the_debugger(jdk, &compiled("stepping", compiler, &[])[0], main))
        .to_vec()
}

#[test]
fn exceptions_in_mid_block() {
    on_each_compiler("Exceptions");
}

#[test]
fn every_kind_of_switch() {
    assert_eq!(on_each_compiler("Switches"), [0, 0]);
    assert_eq!(
        agrees_with_the_debugger(JDK25, &compiled("modern", Compiler::Javac(JDK25), &[])[0], "Patterns"),
        0
    );
}

#[test]
fn loops() {
    assert_eq!(on_each_compiler("Loops"), [0, 0]);
}

#[test]
fn loops_that_throw_without_a_call() {
    on_each_compiler("Arrays");
    for jdk in JDKS {
        let output = Sandbox::new().run_unchanged(jdk, &[], &fixture("stepping"), "Arrays").quiet();
        assert_eq!(output.lines().count(), 6);
    }
}

#[test]
fn lambdas() {
    assert_eq!(on_each_compiler("Lambdas"), [0, 0]);
}

#[test]
fn initializers_and_constructors() {
    on_each_compiler("Initializers");
}

#[test]
fn threads_and_exit_in_mid_block() {
    on_each_compiler("Threads");
}

#[test]
fn the_report_shows_the_lines_and_branches_that_the_debugger_sees() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    let seen = debug(&sandbox, "instructions", JDK17, &classes[0], "Exceptions", &[]);
    let seen_lines = seen
        .lines()
        .filter(|fact| fact.starts_with("line"))
        .map(|fact| fact.rsplit(' ').next().unwrap().parse().unwrap());
    sandbox.run(JDK17, &[&agent("")], &classes, "Exceptions").quiet();
    let report = sandbox.report(&["--no-filters"]);
    let lines = report.lines["fixture/Exceptions.java"]
        .iter()
        .filter(|(_, line)| line.ci > 0)
        .map(|(number, _)| *number);
    assert_eq!(lines.collect::<BTreeSet<u32>>(), seen_lines.collect());
    assert_eq!(
        report.totals["BRANCH"].1 as usize,
        seen.lines().filter(|fact| fact.starts_with("branch")).count()
    );
}

#[test]
fn stepping_under_the_agent_shows_the_same_lines_and_variables() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    for main in ["Loops", "Switches", "Arrays"] {
        let plain = debug(&sandbox, "lines", JDK17, &classes[0], main, &[]);
        assert!(plain.lines().count() > 30);
        assert_eq!(debug(&sandbox, "lines", JDK17, &classes[0], main, &[&agent("")]), plain);
    }
}

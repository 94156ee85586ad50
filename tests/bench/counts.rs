//! How many probes and bytecodes a cold run executes. Counts do not depend on how busy the machine is.

use std::path::PathBuf;

use jripple_classfile::{ClassFile, Code, Editor, Instruction, MemberKind, Opcode};
use jripple_flow::Cfg;
use jripple_probes::{ProbeId, Sequential, Tables, instrument};
use rayon::prelude::*;

use crate::Settings;
use crate::agent::{all_workloads, chosen, workload_on};
use crate::measure::table;
use crate::support::*;

/// It stands in for every page, so its `hit` counts the probes. Those in clean-up code make no call, and are
/// counted only as bytecodes.
const COUNTER: &str = "public class Counter {
    public static final byte[] table = new byte[1 << 15];
    static long probes, bytecodes;
    static { Runtime.getRuntime().addShutdownHook(new Thread(() -> System.err.println(probes + \" \" + bytecodes))); }
    public static void hit(int slot) { probes++; }
    public static void ran(int count) { bytecodes += count; } }";
/// What the agent's `hit` executes once its probe has fired.
const BYTECODES_IN_HIT: f64 = 5.0;

struct Counting(Sequential);

impl Tables for Counting {
    fn reserve(&mut self, method: usize, count: u32) -> Option<ProbeId> {
        self.0.reserve(method, count)
    }

    fn page_class(&self, _: u32) -> String {
        "Counter".into()
    }
}

/// Has each basic block add its length. A method that this would make too long is not counted.
fn counting_bytecodes(bytes: &[u8]) -> Vec<u8> {
    let mut class = ClassFile::read(bytes).unwrap();
    let ran = class.pool.push_member(MemberKind::Method, "Counter", "ran", "(I)V").unwrap();
    for position in 0..class.methods.len() {
        let Some(mut code) = Code::read(&class, &class.methods[position]).unwrap() else { continue };
        let mut editor = Editor::new(&code);
        for block in Cfg::without_exceptions(&code).blocks() {
            editor.copy_to(block.start);
            editor.enter();
            editor.push(Instruction::int((block.end.0 - block.start.0) as i16));
            editor.push(Instruction::constant(Opcode::Invokestatic, ran));
        }
        code.apply(editor.finish());
        code.max_stack += 1;
        _ = class.set_code(position, code);
    }
    class.write()
}

/// The workloads with counters, and with probes if asked. The originals follow, for their resources.
fn counting_workloads(sandbox: &Sandbox, with_probes: bool) -> Vec<PathBuf> {
    let classes: Vec<_> = all_workloads().iter().flat_map(|path| base_classes(path)).collect();
    let rewrite = |(name, bytes): &(String, Vec<u8>)| {
        let probed =
            with_probes.then(|| instrument(bytes, &mut Counting(Sequential::default())).unwrap().bytes);
        (name.clone(), counting_bytecodes(probed.flatten().as_ref().unwrap_or(bytes)))
    };
    let counting: std::collections::BTreeMap<_, _> = classes.par_iter().map(rewrite).collect();
    let jar = sandbox.path(&format!("probes-{with_probes}.jar"));
    write_jar(&jar, counting);
    [vec![sandbox.path("counter"), jar], all_workloads()].concat()
}

pub fn executed(settings: &Settings) {
    let columns = [
        "program",
        "million bytecodes",
        "million probes",
        "probes for 100 bytecodes",
        "bytecodes with probes",
    ];
    table("Executed in a cold run", &columns);
    let sandbox = Sandbox::new();
    sandbox.javac("counter", &[], &[("Counter.java", COUNTER)]);
    let paths = [false, true].map(|with_probes| counting_workloads(&sandbox, with_probes));
    for (name, _) in chosen(settings) {
        let [[_, plain], [probes, probed]] = paths.each_ref().map(|path| {
            let counts = sandbox.java(JDK17).args(workload_on(path, name, 1)).run().ok().err;
            let (probes, bytecodes) = counts.trim().split_once(' ').unwrap();
            [probes, bytecodes].map(|count| count.parse::<f64>().unwrap() / 1e6)
        });
        let (density, ratio) = (100.0 * probes / plain, (probed + BYTECODES_IN_HIT * probes) / plain);
        println!("| {name} | {plain:.0} | {probes:.1} | {density:.1} | {ratio:.2} |");
    }
}

//! Frames from scratch, beside ASM.

use std::time::Instant;

use jripple_classfile::{ClassFile, Hierarchy};

use crate::Settings;
use crate::measure::{Figure, interleaved, table};
use crate::support::*;

pub fn frames(settings: &Settings) {
    table(
        "Reading, computing frames and writing, on one core, warmed up",
        &["jar", "ASM, MB/s", "jripple, MB/s", "times as fast"],
    );
    let (sandbox, [_, tools, main]) = (Sandbox::new(), tool("AsmFrames"));
    for name in SELF_CONTAINED {
        let mut classes = base_classes(&library(name));
        classes.retain(|name, _| !name.ends_with("module-info.class"));
        write_jar(&sandbox.path("classes.jar"), &classes);
        let mut hierarchy = Hierarchy::of_jdk(&JDK25.home()).unwrap();
        hierarchy.add_path(&sandbox.path("classes.jar")).unwrap();
        let ours = || {
            let start = Instant::now();
            for bytes in classes.values() {
                let mut class = ClassFile::read(bytes).unwrap();
                class.recompute_frames(&hierarchy).unwrap();
                std::hint::black_box(class.write());
            }
            start.elapsed().as_secs_f64()
        };
        let path = class_path(&[tools.clone().into(), library("suite-asm")]);
        let theirs = || own_time(&sandbox, &path, &main);
        let megabytes = classes.values().map(Vec::len).sum::<usize>() as f64 / 1e6;
        let runs: [_; 2] = interleaved(settings.runs, |variant| {
            megabytes / if variant == 0 { theirs() } else { (0..12).map(|_| ours()).fold(f64::MAX, f64::min) }
        });
        let [theirs, ours] = runs.map(Figure::of);
        println!("| {name} | {theirs:.0} | {ours:.0} | {:.1} |", ours.median / theirs.median);
    }
}

/// The seconds that a Java tool says it takes over `classes.jar`.
pub fn own_time(sandbox: &Sandbox, class_path: &str, main: &str) -> f64 {
    sandbox.java(JDK25).args(["-cp", class_path, main, "classes.jar"]).run().quiet().trim().parse().unwrap()
}

//! The data file under kills, many writers, resets, a full disk and damage.

use std::collections::BTreeSet;
use std::process::Command;
use std::time::{Duration, SystemTime};

use jripple_classfile::Opcode;
use rand::prelude::*;

use crate::support::*;

/// A sandbox with the class `Many`, whose methods `fixture.Steps` calls.
fn with_methods(count: usize) -> Sandbox {
    let (sandbox, mut class) = (Sandbox::new(), assemble::class(52, "Many"));
    (0..count).for_each(|n| {
        _ = assemble::method(&mut class, &format!("m{n}"), "()V", 0, |out| out.op(&[Opcode::Return]))
    });
    sandbox.write("classes/Many.class", class.write());
    sandbox
}

fn steps(sandbox: &Sandbox, options: &str, arguments: [usize; 4]) -> Live {
    let path = class_path(&[fixture("steps").remove(0), sandbox.path("classes")]);
    let mut java = sandbox.java(JDK17);
    java.args([
        &agent(options),
        "-XX:TieredStopAtLevel=1",
        "-XX:+UseSerialGC",
        "-XX:-UsePerfData",
        "-cp",
        &path,
        "fixture.Steps",
    ]);
    Live::spawn(java.args(arguments.map(|number| number.to_string())))
}

fn numbers(sandbox: &Sandbox, file: &str) -> BTreeSet<usize> {
    sandbox.methods(file, "Many").iter().map(|name| name[1..].parse().unwrap()).collect()
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn two_hundred_kills_lose_no_more_than_the_last_quarter_second() {
    let sandbox = with_methods(400);
    let kill = |seed: u64| {
        let file = format!("{seed}.cov");
        let mut live = steps(&sandbox, &format!("destfile={file}"), [0, 1, 400, 10]);
        let first = live.line();
        std::thread::sleep(Duration::from_millis(
            rand_chacha::ChaCha8Rng::seed_from_u64(seed).random_range(0..700),
        ));
        let killed = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as usize;
        let ran: Vec<(usize, usize)> = [first]
            .into_iter()
            .chain(live.kill())
            .filter_map(|line| {
                line.split_once(' ').map(|(n, time)| (n.parse().unwrap(), time.parse().unwrap()))
            })
            .collect();
        let (kept, due) = (numbers(&sandbox, &file), ran.iter().filter(|(_, time)| time + 250 < killed));
        assert!(
            due.clone().all(|(n, _)| kept.contains(n)) && kept.len() <= ran.len() + 1,
            "seed {seed}: {kept:?} of {ran:?} at {killed}"
        );
        due.count()
    };
    let checked: usize = std::thread::scope(|scope| {
        let lanes: Vec<_> =
            (0..5).map(|lane| scope.spawn(move || (lane..200).step_by(5).map(kill).sum::<usize>())).collect();
        lanes.into_iter().map(|lane| lane.join().unwrap()).sum()
    });
    assert!(checked > 500);
    sandbox.jripple(&["dump"]).ok();
}

#[test]
fn no_hit_is_lost_across_dumps_with_reset_while_the_program_runs() {
    let sandbox = with_methods(3000);
    let mut live = steps(&sandbox, "", [0, 1, 3000, 1]);
    live.line();
    let mut dumps = 0;
    while sandbox.jripple(&["dump", &live.pid, "--reset", "--destfile", &format!("dumps/{dumps}.cov")]).status
        == Some(0)
    {
        dumps += 1;
    }
    assert_eq!(live.finish(), "");
    sandbox.jripple(&["merge", "dumps", "--destfile", "all.cov"]).quiet();
    let (dumped, left) = (numbers(&sandbox, "all.cov"), numbers(&sandbox, "jripple.cov"));
    assert!(dumps > 10 && left.len() < 1500);
    assert_eq!(&dumped | &left, (0..3000).collect());
}

#[test]
fn sixteen_jvms_append_to_one_file() {
    let sandbox = with_methods(640);
    let jvms: Vec<_> = (0..16).map(|n| steps(&sandbox, "", [n, 16, 40, 30])).collect();
    jvms.into_iter().for_each(|live| assert_eq!(live.finish(), ""));
    assert_eq!(
        (numbers(&sandbox, "jripple.cov"), sandbox.coverage("jripple.cov").sessions.len()),
        ((0..640).collect(), 16)
    );
}

#[test]
fn placeholders_give_each_jvm_its_own_file_and_folders_combine() {
    let sandbox = with_methods(2);
    let host = sandbox.shell("uname -n");
    for n in 0..2 {
        let live = steps(&sandbox, "destfile=shards/{host}/{pid}-{time}.cov", [n, 1, 1, 0]);
        let start = format!("{}-20", live.pid);
        live.finish();
        let mut files = sandbox
            .path("shards")
            .join(host.trim())
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        assert!(files.any(|name| name.starts_with(&start) && name.ends_with("Z.cov")));
    }
    assert_eq!(sandbox.report(&["shards"]).classes["Many"]["METHOD"], (0, 2));
}

#[test]
fn an_idle_jvm_does_not_write_and_a_removed_file_comes_back_whole() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent("")]);
    live.tell("call a, dump");
    let state =
        || sandbox.path("jripple.cov").metadata().map(|file| (file.len(), file.modified().unwrap())).unwrap();
    std::thread::sleep(Duration::from_millis(1000));
    let before = state();
    std::thread::sleep(Duration::from_millis(1000));
    assert_eq!(state(), before);
    std::fs::remove_file(sandbox.path("jripple.cov")).unwrap();
    live.tell("call b");
    eventually(|| sandbox.path("jripple.cov").exists() && sandbox.features("jripple.cov") == "a b");
}

#[test]
fn the_file_is_bounded_by_the_code_and_not_by_the_number_of_dumps() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent(&format!("sessionid={}", "long".repeat(200)))]);
    (0..1000).for_each(|_| live.tell("call a, call b, dump"));
    assert!(sandbox.path("jripple.cov").metadata().unwrap().len() < 300_000);
    assert_eq!(sandbox.features("jripple.cov"), "a b");
}

#[test]
fn a_full_disk_gives_one_warning_and_nothing_is_lost_once_there_is_room() {
    let sandbox = Sandbox::new();
    let script = "mkdir disk && mount -t tmpfs -o size=16k none disk && head -c 16k /dev/zero >disk/ballast && exec \"$@\"";
    let mut command = sandbox.command(Command::new("unshare"));
    command.args(["--mount", "--map-root-user", "sh", "-c", script, "sh"]).arg(JDK17.home().join("bin/java"));
    let mut live = Live::spawn(command.args([
        &agent("destfile=disk/jripple.cov"),
        "-cp",
        text(&Live::classes()),
        "fixture.Live",
    ]));
    assert_eq!(live.line(), "ready");
    live.tell("call a");
    eventually(|| !live.err().is_empty());
    live.tell("call b");
    std::thread::sleep(Duration::from_millis(1500));

    let disk = format!("/proc/{}/cwd/disk", live.pid);
    std::fs::remove_file(format!("{disk}/ballast")).unwrap();
    eventually(|| sandbox.features(&format!("{disk}/jripple.cov")) == "a b");
    let warning = live.finish();
    assert!(warning.lines().count() == 1 && warning.contains("No space left on device"), "{warning}");
}

#[test]
fn damage_is_reported_with_its_offset_and_the_rest_is_used() {
    let sandbox = Sandbox::shop();
    sandbox.jripple(&["convert", "--destfile", "sound.cov"]).quiet();
    let sound = std::fs::read(sandbox.path("sound.cov")).unwrap();
    let starts: Vec<_> = (0..sound.len()).filter(|at| sound[*at..].starts_with(b"\xf5jrC")).collect();
    let mut bytes = sound[..sound.len() - 3].to_vec();
    bytes[starts[0] + 40] ^= 1;
    sandbox.write("bad.cov", bytes);
    let outcome = sandbox.jripple(&["report", "bad.cov", "--xml", "-"]).ok();
    let (damaged, torn) = (
        format!("skipped {} damaged bytes at offset {}", starts[1] - starts[0], starts[0]),
        (0..sound.len()).rfind(|at| sound[*at..].starts_with(b"\xf5jr")).unwrap(),
    );
    assert_eq!(
        outcome.err,
        format!(
            "jripple: warning: bad.cov: {damaged}\njripple: warning: bad.cov: skipped an unfinished last record at offset {torn}\n"
        )
    );
    assert!(xml::Report::parse(&outcome.out).ran("shop/Main.main"));
}

#[test]
fn a_reset_empties_a_file_that_cannot_be_renamed_over() {
    let sandbox = Sandbox::new();
    sandbox.write("jripple.cov.tmp/in the way", "");
    let mut live = Live::start(&sandbox, JDK17, &[&agent("")]);
    live.tell("call a, reset, call b");
    assert_eq!((live.finish(), sandbox.features("jripple.cov")), ("".into(), "b".into()));
}

#[test]
fn merges_into_one_file_at_once_lose_nothing() {
    let sandbox = with_methods(8);
    (0..8).for_each(|n| _ = steps(&sandbox, &format!("destfile={n}.cov"), [n, 1, 1, 0]).finish());
    std::thread::scope(|scope| {
        for n in 0..8 {
            let sandbox = &sandbox;
            scope.spawn(move || {
                sandbox.jripple(&["merge", &format!("{n}.cov"), "--destfile", "all.cov"]).quiet()
            });
        }
    });
    assert_eq!(numbers(&sandbox, "all.cov"), (0..8).collect());
}

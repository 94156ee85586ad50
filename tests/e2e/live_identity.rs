//! A command reaches the JVM that it names, and no other.

use std::process::Command;

use crate::support::*;

/// Two JVMs that each are process 1 of a namespace of their own. They share a `/tmp` that no other test has.
struct Twins {
    jvms: [Live; 2],
    /// Their numbers here.
    pids: [String; 2],
}

impl Twins {
    fn start(sandbox: &Sandbox, options: [&[&str]; 2]) -> Twins {
        // The mount may hide the checkout, so what the JVMs need lies in the folder that is mounted.
        let shared = sandbox.path("shared");
        std::fs::create_dir_all(&shared).unwrap();
        Command::new("cp").arg("-R").arg(Live::classes()).arg(shared.join("classes")).run().quiet();
        std::fs::copy(dist("jripple.jar"), shared.join("jripple.jar")).unwrap();
        let jvms = options.map(|options| {
            let mut command = Command::new("unshare");
            command.args([
                "--mount",
                "--pid",
                "--kill-child",
                "--mount-proc",
                "--map-current-user",
                "--keep-caps",
            ]);
            command.args(["sh", "-c", "mount --bind \"$0\" /tmp && cd /tmp && exec \"$@\""]).arg(&shared);
            command.arg(JDK17.home().join("bin/java")).args(options).env("JRIPPLE_CACHE", "/tmp/cache");
            let mut live =
                Live::spawn(command.args(["-XX:-UsePerfData", "-cp", "/tmp/classes", "fixture.Live"]));
            assert_eq!(live.line(), "ready");
            live
        });
        let child_of = |live: &Live| {
            let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", live.pid));
            children.unwrap().trim().to_owned()
        };
        Twins { pids: jvms.each_ref().map(child_of), jvms }
    }
}

const MEASURED: &[&str] = &["-javaagent:/tmp/jripple.jar=output=none"];

#[test]
fn each_of_two_jvms_with_one_number_is_dumped_and_reset_by_itself() {
    let sandbox = Sandbox::new();
    let mut twins = Twins::start(&sandbox, [MEASURED, MEASURED]);
    twins.jvms[0].tell("call a");
    twins.jvms[1].tell("call b");
    sandbox.jripple(&["dump", &twins.pids[1], "--reset", "--destfile", "second.cov"]).quiet();
    sandbox.jripple(&["dump", &twins.pids[0], "--reset", "--destfile", "first.cov"]).quiet();
    assert_eq!(["first.cov", "second.cov"].map(|file| sandbox.features(file)), ["a", "b"]);
}

#[test]
fn the_twin_of_a_jvm_without_an_agent_does_not_answer_for_it() {
    let sandbox = Sandbox::new();
    let listening = [MEASURED, &["-XX:+StartAttachListener"]].concat();
    let mut twins = Twins::start(&sandbox, [&[], &listening]);
    twins.jvms[1].tell("call a");
    let belongs = format!("belongs to process {}", twins.pids[1]);
    sandbox.jripple(&["dump", &twins.pids[0], "--reset"]).refused(&[&belongs]);
    sandbox.jripple(&["attach", &twins.pids[0]]).refused(&["cannot attach", &belongs]);
    sandbox.jripple(&["dump", &twins.pids[1]]).quiet();
    assert_eq!(sandbox.features("jripple.cov"), "a");
}

#[test]
fn with_the_socket_turned_off_the_process_holds_none() {
    let sandbox = Sandbox::new();
    let sockets = |live: &Live| {
        let links = std::fs::read_dir(format!("/proc/{}/fd", live.pid)).unwrap();
        let targets = links.filter_map(|link| link.unwrap().path().read_link().ok());
        targets.filter(|target| text(target).starts_with("socket:")).count()
    };
    let usual = Live::start(&sandbox, JDK17, &[&agent("output=none")]);
    let mut closed = Live::start(&sandbox, JDK17, &[&agent("socket=false")]);
    assert_eq!([sockets(&usual), sockets(&closed)], [1, 0]);
    sandbox.jripple(&["dump", &closed.pid]).refused(&["socket=false"]);
    closed.tell("call a");
    assert_eq!(closed.finish(), "");
    assert_eq!(sandbox.features("jripple.cov"), "a");
}

//! What JaCoCo's users have built on: its files, its protocol and its API, with JaCoCo's own tools as clients.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;

use jripple_coverage::{Coverage, exec};

use crate::support::*;

/// The methods of `fixture.Features` that ran, as JaCoCo's reporter reads a file.
fn features(sandbox: &Sandbox, file: &str) -> String {
    let report = sandbox.jacoco_report(file, text(&Live::classes()));
    let ran = ["a", "b", "c"].into_iter().filter(|name| report.ran(&format!("fixture/Features.{name}(")));
    ran.collect::<Vec<_>>().join(" ")
}

/// A file that must be whole, whenever it is read.
fn read_exec(sandbox: &Sandbox, file: &str) -> Coverage {
    let mut coverage = Coverage::default();
    assert_eq!(exec::decode(&std::fs::read(sandbox.path(file)).unwrap(), &mut coverage), Ok(Vec::new()));
    coverage
}

fn fired_features(sandbox: &Sandbox, file: &str) -> usize {
    read_exec(sandbox, file).exec_versions("fixture/Features").map(|(_, probes)| probes.count_ones()).sum()
}

fn port_of(sandbox: &Sandbox, live: &Live) -> String {
    let listing = sandbox.jripple(&["dump"]).ok().out;
    let line = listing.lines().find(|line| line.starts_with(&format!("{}  ", live.pid))).unwrap();
    line.rsplit(':').next().unwrap().into()
}

fn free_port() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string()
}

#[test]
fn an_exec_file_has_jacocos_numbers_and_our_report_on_it_stays_exact() {
    let (sandbox, classes) = (Sandbox::new(), fixture("constructs"));
    sandbox.run(JDK17, &[&agent("destfile=ours.exec")], &classes, "Constructs").quiet();
    sandbox.run(JDK17, &[&jacoco_agent("destfile=theirs.exec")], &classes, "Constructs").quiet();
    let report = |file| sandbox.jacoco_report(file, text(&classes[0]));
    report("ours.exec").assert_same(&report("theirs.exec"));

    let classes = fixture("stepping");
    sandbox.run(JDK17, &[&agent("destfile=ours.exec,append=false")], &classes, "Exceptions").quiet();
    sandbox.run(JDK17, &[&agent("")], &classes, "Exceptions").quiet();
    sandbox.report(&["ours.exec"]).assert_same(&sandbox.report(&[]));
    assert!(sandbox.jripple(&["info", "ours.exec"]).quiet().starts_with("Sessions: 1\n"));

    // What is left of a file that was deleted does not come back.
    std::fs::remove_file(sandbox.path("ours.exec")).unwrap();
    sandbox.run(JDK17, &[&agent("destfile=ours.exec")], &classes, "Loops").quiet();
    assert!(!sandbox.report(&["ours.exec"]).ran("fixture/Exceptions.main("));
}

#[test]
fn an_exec_file_is_shared_follows_a_reset_and_outlasts_a_kill() {
    let sandbox = Sandbox::new();
    let [mut one, mut two] =
        [(); 2].map(|()| Live::start(&sandbox, JDK17, &[&agent("destfile=jacoco.exec")]));
    one.tell("call a");
    two.tell("call b");
    eventually(|| fired_features(&sandbox, "jacoco.exec") == 2);
    one.tell("reset");
    assert_eq!(fired_features(&sandbox, "jacoco.exec"), 1);
    one.tell("call c");
    eventually(|| fired_features(&sandbox, "jacoco.exec") == 2);
    one.kill();
    two.kill();
    assert_eq!(features(&sandbox, "jacoco.exec"), "b c");
    assert_eq!(read_exec(&sandbox, "jacoco.exec").sessions.len(), 2);
}

#[test]
fn a_file_of_ours_that_has_jacocos_name_loses_nothing() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    sandbox.run(JDK17, &[&agent("")], &classes, "Exceptions").quiet();
    std::fs::copy(sandbox.path("jripple.cov"), sandbox.path("jacoco.exec")).unwrap();
    sandbox.run(JDK17, &[&agent("destfile=jacoco.exec")], &classes, "Loops").quiet();
    sandbox.run(JDK17, &[&agent("")], &classes, "Loops").quiet();
    sandbox.report(&["jacoco.exec"]).assert_same(&sandbox.report(&[]));
    let theirs = sandbox.jacoco_report("jacoco.exec", text(&classes[0]));
    assert!(theirs.ran("fixture/Exceptions.main(") && theirs.ran("fixture/Loops.main("));
}

#[test]
fn instrumented_classes_take_jacocos_settings_and_need_no_originals_for_its_format() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    write_jar(&sandbox.path("app.jar"), read_classes(&classes[0]));
    sandbox.jripple(&["instrument", "app.jar", "--dest", "out.jar"]).ok();
    std::fs::remove_file(sandbox.path("app.jar")).unwrap();
    sandbox.write("settings/jacoco-agent.properties", "destfile=${folder}/jacoco.exec\nsessionid=file");
    let path = [sandbox.path("out.jar"), sandbox.path("settings"), dist("jripple.jar")];
    sandbox.run(JDK17, &["-Dfolder=data", "-Djacoco-agent.sessionid=property"], &path, "Loops").quiet();
    assert!(sandbox.jacoco_report("data/jacoco.exec", text(&classes[0])).ran("fixture/Loops.main("));
    assert!(sandbox.jacoco(&["execinfo", "data/jacoco.exec"]).out.contains("Session \"property\""));
}

#[test]
fn jacocos_client_and_ours_share_a_port() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent("output=tcpserver,port=0")]);
    let port = port_of(&sandbox, &live);
    live.tell("call a");
    sandbox.jacoco(&["dump", "--port", &port, "--destfile", "first.exec", "--reset"]);
    live.tell("call b");
    sandbox.jacoco(&["dump", "--port", &port, "--destfile", "second.exec"]);
    sandbox.jripple(&["dump", "--port", &port, "--destfile", "ours.cov"]).quiet();
    live.tell("call c");
    sandbox.jripple(&["dump", "--port", &port, "--destfile", "first.exec", "--reset"]).quiet();
    sandbox.jripple(&["dump", "--port", &port, "--destfile", "after.cov"]).quiet();
    assert_eq!([features(&sandbox, "first.exec"), features(&sandbox, "second.exec")], ["a b c", "b"]);
    assert_eq!([sandbox.features("ours.cov"), sandbox.features("after.cov")], ["b", ""]);
    assert_eq!(live.finish(), "");
}

#[test]
fn jacocos_protocol_needs_a_word_to_leave_loopback_and_never_passes_a_token() {
    let sandbox = Sandbox::new();
    let start = |options: &str| sandbox.run(JDK17, &[&agent(options)], &fixture("hello"), "Hello");
    start("output=tcpserver,address=*,port=0").refused(&["token=", "tokenless=true"]);
    // The name stands for this machine, but not for loopback. Nothing connects to it.
    start(&format!("output=tcpclient,address=0.0.0.0,port={}", free_port()))
        .refused(&["not on loopback", "tokenless=true"]);

    let open = Live::start(&sandbox, JDK17, &[&agent("output=tcpserver,address=*,port=0,tokenless=true")]);
    sandbox.jacoco(&["dump", "--port", &port_of(&sandbox, &open), "--destfile", "open.exec"]);
    assert!(read_exec(&sandbox, "open.exec").has_hits("fixture/Live"));

    let mut guarded =
        Live::start(&sandbox, JDK17, &[&agent("output=tcpserver,port=0,token=secret,tokenless=true")]);
    guarded.tell("call a");
    let port = port_of(&sandbox, &guarded);
    let mut socket = TcpStream::connect(format!("127.0.0.1:{port}")).unwrap();
    socket.write_all(&[&exec::HEADER_BLOCK[..], &[0x40, 1, 1]].concat()).unwrap();
    assert_eq!(socket.read(&mut [0]).unwrap_or(0), 0);
    sandbox
        .jripple(&["dump", "--port", &port, "--destfile", "x.exec"])
        .refused(&["the token is wrong or missing"]);
    sandbox.jripple(&["dump", "--port", &port, "--token", "secret"]).quiet();
    assert_eq!(sandbox.features("jripple.cov"), "a");
}

#[test]
fn as_a_client_the_agent_obeys_and_sends_its_dumps_and_its_last_hits() {
    let sandbox = Sandbox::new();
    let [flag, classes, main] = tool("JaCoCoServer");
    let path = class_path(&[classes.into(), library("jacoco-cli")]);
    let mut ide = Live::spawn(sandbox.java(JDK25).args([flag, path, main]));
    let mut live = Live::start(&sandbox, JDK17, &[&agent(&format!("output=tcpclient,port={}", ide.line()))]);
    live.tell("call a");
    ide.tell("asked.exec reset");
    live.tell("call b, dump reset, call c");
    ide.tell("sent.exec");
    assert_eq!(live.finish(), "");
    ide.tell("last.exec");
    assert_eq!(
        ["asked.exec", "sent.exec", "last.exec"].map(|file| features(&sandbox, file)),
        ["a", "b", "c"]
    );
}

#[test]
fn as_a_client_the_agent_waits_for_a_server_that_is_late() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let live = Live::start(&sandbox, JDK17, &[&agent(&format!("output=tcpclient,port={port}"))]);
    let (mut socket, _) = TcpListener::bind(format!("127.0.0.1:{port}")).unwrap().accept().unwrap();
    let mut header = [0; exec::HEADER_BLOCK.len()];
    socket.read_exact(&mut header).unwrap();
    assert_eq!(header, exec::HEADER_BLOCK);
    assert!(live.finish().starts_with(&format!("jripple: cannot connect to 127.0.0.1:{port}")));
}

#[test]
fn our_dump_reads_jacocos_agent_without_disturbing_it() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let mut live = Live::start(&sandbox, JDK17, &[&jacoco_agent(&format!("output=tcpserver,port={port}"))]);
    live.tell("call a");
    sandbox
        .jripple(&["dump", "--port", &port, "--reset", "--destfile", "/dev/full"])
        .refused(&["cannot write"]);
    sandbox.jripple(&["dump", "--port", &port, "--reset", "--destfile", "first.exec"]).quiet();
    live.tell("call b");
    sandbox.jripple(&["dump", "--port", &port]).quiet();
    assert_eq!(features(&sandbox, "first.exec"), "a");
    let report = sandbox.report(&["--classfiles", text(&Live::classes())]);
    assert!(report.ran("fixture/Features.b(") && !report.ran("fixture/Features.a("));
    sandbox.jripple(&["dump", "--port", &port, "--replace", "--destfile", "first.exec"]).quiet();
    assert_eq!(features(&sandbox, "first.exec"), "b");
    assert_eq!(live.finish(), "");
}

/// The program and JaCoCo's jar, against which it is compiled.
fn api() -> Vec<PathBuf> {
    compiled("jacoco-api", Compiler::JavacForJava8, &["jacoco-agent"])
}

#[test]
fn programs_that_use_jacocos_api_or_mbean_keep_working() {
    let (with_its_jar, without) = (api(), vec![api().remove(0)]);
    let ours = format!("two {}\n", env!("CARGO_PKG_VERSION"));
    for (jdk, options, classes, way) in [
        (JDK17, "destfile=jacoco.exec", &with_its_jar, "rt"),
        (JDK8, "", &without, "rt"),
        (JDK25, "output=none", &with_its_jar, "rt"),
        (JDK17, "jmx=true", &without, "jmx"),
    ] {
        let sandbox = Sandbox::new();
        assert_eq!(sandbox.run(jdk, &[&agent(options)], classes, &format!("Api {way}")).quiet(), ours);
        let report = sandbox.jacoco_report("snapshot.exec", text(&classes[0]));
        assert!(report.ran("fixture/Api.second("));
        // Without an output JaCoCo's dump does nothing, and so does not reset either.
        assert_eq!(report.ran("fixture/Api.first("), options == "output=none");
        if options.ends_with(".exec") {
            let info = sandbox.jacoco(&["execinfo", "jacoco.exec"]).out;
            let blocks = info
                .lines()
                .filter_map(|line| line.split('"').nth(1).or(line.strip_suffix("/Api").map(|_| "hits")));
            assert_eq!(Vec::from_iter(blocks), ["one", "hits", "two", "hits"], "{info}");
        }
    }
}

#[test]
fn where_jacoco_runs_too_the_api_and_the_mbean_are_its_own() {
    let (ours, theirs) = (agent("jmx=true"), jacoco_agent("jmx=true"));
    for agents in [[&ours, &theirs], [&theirs, &ours]] {
        for way in ["Api rt", "Api jmx"] {
            let output = Sandbox::new().run(JDK17, &agents.map(String::as_str), &api()[..1], way).quiet();
            assert!(output.starts_with("two 0.8."), "{output}");
        }
    }
}

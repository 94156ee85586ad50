//! Dumps on demand: by the command, the Java API, JMX and TCP.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Duration;

use jripple_control::{Reply, Request, local};

use crate::support::*;

/// Dumps into a fresh file, and returns the features in it.
fn dump(sandbox: &Sandbox, arguments: &[&str]) -> String {
    _ = std::fs::remove_file(sandbox.path("dump.cov"));
    sandbox.jripple(&[&["dump", "--destfile", "dump.cov"], arguments].concat()).quiet();
    sandbox.features("dump.cov")
}

fn listing(sandbox: &Sandbox, live: &Live) -> Option<String> {
    sandbox
        .jripple(&["dump"])
        .ok()
        .out
        .lines()
        .find_map(|line| line.strip_prefix(&format!("{}  ", live.pid)))
        .map(Into::into)
}

#[test]
fn a_dump_needs_no_option_and_a_reset_moves_the_hits() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let mut live = Live::start(&sandbox, jdk, &[&agent(""), "-Xcheck:jni"]);
        let pid = live.pid.clone();
        assert_eq!(
            listing(&sandbox, &live).unwrap(),
            format!("fixture.Live  {}", sandbox.path("jripple.cov").display())
        );
        assert_eq!(
            local::own_socket().parent().unwrap().metadata().unwrap().permissions().mode() & 0o777,
            0o700
        );

        live.tell("call a");
        assert_eq!(dump(&sandbox, &[&pid]), "a");
        live.tell("call b");
        assert_eq!(dump(&sandbox, &[&pid, "--reset"]), "a b");
        assert!(sandbox.report(&["dump.cov"]).ran("fixture/Features.a("));
        assert_eq!((dump(&sandbox, &[&pid]), sandbox.features("jripple.cov")), ("".into(), "".into()));

        live.tell("call b, call c");
        sandbox.jripple(&["dump", &pid, "--destfile", "dump.exec"]).quiet();
        assert!(
            sandbox.report(&["dump.exec", "--classfiles", text(&Live::classes())]).ran("fixture/Features.c(")
        );
        // Into the JVM's own file: the reset must not take them out of it again.
        sandbox.jripple(&["dump", &pid, "--reset"]).quiet();
        assert_eq!(live.finish(), "");
        assert_eq!(sandbox.features("jripple.cov"), "b c");
        sandbox.jripple(&["dump", &pid]).refused(&["no JVM of this user runs the agent as process"]);
    }
}

#[test]
fn hits_that_do_not_reach_the_client_are_not_reset() {
    let sandbox = Sandbox::new();
    read_classes(&Live::classes())
        .iter()
        .for_each(|(name, bytes)| _ = sandbox.write(&format!("classes/{name}"), bytes));
    let mut live = Live::spawn(sandbox.java(JDK17).args([&agent(""), "-cp", "classes", "fixture.Live"]));
    live.line();
    live.tell("call a");
    sandbox
        .jripple(&["dump", &live.pid, "--reset", "--destfile", "/dev/full"])
        .refused(&["cannot write /dev/full"]);
    eventually(|| dump(&sandbox, &[&live.pid]) == "a");
    std::fs::remove_file(sandbox.path("classes/fixture/Features.class")).unwrap();
    sandbox
        .jripple(&["dump", &live.pid, "--reset", "--destfile", "x.exec"])
        .refused(&["cannot hold 1 classes"]);
    eventually(|| dump(&sandbox, &[&live.pid]) == "a" && !sandbox.path("x.exec").exists());
    live.kill();
    assert_eq!(sandbox.features("jripple.cov"), "a");
    assert_eq!(listing(&sandbox, &live), None);
    assert!(!local::own_socket().with_file_name(&live.pid).exists());
}

#[test]
fn compiled_code_is_seen_again_after_each_reset() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let mut live =
            Live::start(&sandbox, jdk, &[&agent(""), "-Xbatch", "-Xlog:jit+compilation=debug:file=jit.log"]);
        live.tell("spin");
        for round in 1..=8 {
            // C2 has compiled the method again since the last reset, and so has dropped its probes.
            let compilations = || {
                sandbox
                    .read("jit.log")
                    .lines()
                    .filter(|l| {
                        l.contains(" 4   ") && l.contains("Features::inner") && !l.contains("made not")
                    })
                    .count()
            };
            eventually(|| compilations() >= round);
            assert_eq!(dump(&sandbox, &[&live.pid.clone(), "--reset"]), "hot inner");
            live.tell("turn");
        }
        assert_eq!(sandbox.report(&["dump.cov"]).methods["fixture/Features.inner(I)I"].1["BRANCH"], (0, 2));
    }
}

#[test]
fn the_java_api_and_the_mbean_dump_reset_and_name_sessions() {
    for (jdk, options) in [(JDK17, "jmx=true"), (JDK25, "jmx=true,dumponexit=false")] {
        let sandbox = Sandbox::new();
        let mut live = Live::start(&sandbox, jdk, &[&agent(options)]);
        assert_eq!(live.ask("active"), "true");
        live.tell("session first, call a, dump reset, session second, call b, snapshot one.cov, reset, call c, snapshot two.cov");
        assert_eq!(
            ["jripple.cov", "one.cov", "two.cov"].map(|file| sandbox.features(file).replace("a c", "a")),
            ["a", "b", "c"]
        );
        assert_eq!(live.ask("jmx three.cov"), format!("{} by jmx", env!("CARGO_PKG_VERSION")));
        live.tell("call late, dump, reset");
        assert_eq!(live.finish(), "");
        assert_eq!(["three.cov", "jripple.cov"].map(|file| sandbox.features(file)), ["c", "a late"]);
        let mut names: Vec<_> =
            sandbox.coverage("jripple.cov").sessions.into_values().map(|session| session.name).collect();
        names.sort();
        assert_eq!(names, ["by jmx", "first"]);
    }
}

#[test]
fn the_java_api_says_what_it_cannot_do() {
    let sandbox = Sandbox::new();
    let mut full = Live::start(&sandbox, JDK17, &[&agent("destfile=/dev/full,dumponexit=false")]);
    full.tell("call a");
    assert!(full.ask("dump reset").starts_with("java.io.IOException: cannot write /dev/full"));
    full.tell("snapshot kept.cov");
    assert_eq!(sandbox.features("kept.cov"), "a");

    let mut plain =
        Live::start(&sandbox, JDK17, &[&format!("-Xbootclasspath/a:{}", dist("jripple.jar").display())]);
    assert_eq!(plain.ask("active"), "false");
    assert!(plain.ask("reset").starts_with("java.lang.IllegalStateException: jripple does not measure"));
}

fn listen(sandbox: &Sandbox, options: &str) -> (Live, String) {
    let mut live = Live::start(sandbox, JDK17, &[&agent(options)]);
    live.tell("call a");
    let address = listing(sandbox, &live).unwrap().rsplit(' ').next().unwrap().to_owned();
    (live, address)
}

#[test]
fn tcp_is_on_loopback_unless_a_token_guards_it() {
    let sandbox = Sandbox::new();
    let (_live, address) = listen(&sandbox, "output=tcpserver,port=0");
    let port = address.strip_prefix("127.0.0.1:").unwrap();
    assert_eq!(dump(&sandbox, &["--port", port]), "a");
    assert!(!sandbox.path("jripple.cov").exists());

    let start = |options: &str| sandbox.run(JDK17, &[&agent(options)], &fixture("hello"), "Hello");
    start(&format!("port={port}")).refused(&["cannot listen", port]);
    start("address=*,port=0").refused(&["needs token="]);
    sandbox.write("token.txt", "\u{feff}open sesame\r\n");
    let (_live, address) = listen(&sandbox, "address=*,port=0,tokenfile=token.txt");
    let port = address.strip_prefix("0.0.0.0:").unwrap();
    for token in ["", "open sesam"] {
        sandbox
            .jripple(&["dump", "--address", "127.0.0.1", "--port", port, "--token", token])
            .refused(&["the token is wrong"]);
    }
    assert_eq!(dump(&sandbox, &["--address", "127.0.0.1", "--port", port, "--token", "open sesame"]), "a");
}

#[test]
fn silent_slow_and_garbled_clients_block_nobody_and_are_cut_off() {
    let sandbox = Sandbox::new();
    let (mut live, address) = listen(&sandbox, "port=0");
    let connect = || TcpStream::connect(&address).unwrap();
    let is_cut_off = |mut client: TcpStream| {
        client.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        client
            .read(&mut [0])
            .map_or_else(|error| error.kind() == std::io::ErrorKind::ConnectionReset, |length| length == 0)
    };
    let silent: Vec<_> = (0..100).map(|_| connect()).collect();
    for garbage in [&b"GET / HTTP/1.1\r\n\r\n"[..], b"jripple1\xff\xff\xff\xff", b"jripple1\x01\0\0\0\x63"] {
        let mut client = connect();
        client.write_all(garbage).unwrap();
        assert!(is_cut_off(client));
    }
    assert_eq!(dump(&sandbox, &["--port", address.rsplit(':').next().unwrap()]), "a");

    let mut slow = connect();
    slow.write_all(b"jripple1\0\x04\0\0").unwrap();
    eventually(|| slow.write_all(b"\0").is_err());
    assert!(silent.into_iter().all(is_cut_off));

    let mut client = connect();
    Request { command: jripple_control::Command::Detach, token: String::new() }.send(&mut client).unwrap();
    assert_eq!(
        Reply::receive(&mut client).unwrap(),
        Reply::Refused("detaching is not possible over TCP".into())
    );
    live.tell("call b");
    assert_eq!(live.finish(), "");
}

#[test]
fn watch_shows_each_method_the_first_time_it_runs() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent("")]);
    live.tell("call a");
    let mut watch =
        Live::spawn(Command::new(dist("jripple")).args(["watch", &live.pid, "--includes", "*Features*"]));
    eventually(|| watch.err().contains("watching fixture.Live"));
    live.tell("call a, call late, call late, call hot");
    let shown = [(); 4].map(|()| watch.line());
    assert_eq!(
        shown,
        ["late()", "$Late.run()", "hot()", "inner(int)"]
            .map(|name| format!("fixture.Features.{name}").replace(".$", "$"))
    );
    live.finish();
    assert!(watch.finish().contains("the JVM has ended"));
}

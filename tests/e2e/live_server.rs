//! A real server: measured while it runs and then killed, and rid of what it does not use.

use std::io::{Read, Write};

use crate::support::*;

fn get(port: &str, path: &str) -> String {
    let (mut stream, mut answer) =
        (std::net::TcpStream::connect(format!("127.0.0.1:{port}")).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n").and_then(|()| stream.read_to_string(&mut answer)).unwrap();
    answer.split_once("\r\n\r\n").unwrap().1.to_owned()
}

#[test]
fn spring_boot_requests_a_dump_with_reset_more_requests_and_a_kill() {
    let sandbox = Sandbox::new();
    let mut server = Live::spawn(sandbox.java(JDK25).args([&agent(""), "-jar"]).arg(server_jar()));
    let port = server.line();
    assert_eq!(get(&port, "/price/2"), r#"{"price":20}"#);
    sandbox.jripple(&["dump", &server.pid, "--destfile", "first.cov", "--reset"]).quiet();
    assert_eq!(get(&port, "/stock"), "plenty");
    eventually(|| !sandbox.methods("jripple.cov", "server/Shop").is_empty());
    server.kill();
    assert_eq!(server.err(), "");

    for (file, expected) in [("first.cov", [true, false, false]), ("jripple.cov", [false, true, false])] {
        let report = sandbox.report(&[file]);
        assert_eq!(
            ["price", "stock", "refund"].map(|handler| report.ran(&format!("server/Shop.{handler}("))),
            expected
        );
        assert!(report.ran("org/springframework/web/servlet/DispatcherServlet.doDispatch("));
    }
}

#[test]
fn spring_boot_answers_the_same_without_what_can_go_as_it_stands() {
    let sandbox = Sandbox::new();
    let answers = |options: &[&str], jar: &str| {
        let mut java = sandbox.java(JDK17);
        let mut server = Live::spawn(java.args(options).args(["-XX:TieredStopAtLevel=1", "-jar", jar]));
        let port = server.line();
        let answers = ["/price/2", "/price/20", "/stock"].map(|path| get(&port, path));
        if !options.is_empty() {
            sandbox.jripple(&["dump", &server.pid]).quiet();
        }
        answers
    };
    std::fs::copy(server_jar(), sandbox.path("server.jar")).unwrap();
    let before = answers(&[&agent("granularity=method,output=none")], "server.jar");

    let found = sandbox.unused("--classfiles server.jar");
    let removable = found.names("removable");
    assert!(removable.iter().any(|name| name.starts_with("commons-lang3-")), "{removable:?}");
    assert!(
        removable.contains(&"server.legacy") && removable.contains(&"server.Shop#oldBanner()"),
        "{removable:?}"
    );
    for name in ["server.Shop#refund()", "server.Refunds"] {
        assert_eq!(found.entry(name)["verdict"], "check-first");
    }
    found.prune(&sandbox.path("server.jar"), &sandbox.path("less.jar"));
    assert_eq!(answers(&[], "less.jar"), before);
    assert_eq!(before, [r#"{"price":20}"#, r#"{"price":180}"#, "plenty"]);
}

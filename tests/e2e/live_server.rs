//! A real server, measured while it runs and then killed.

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

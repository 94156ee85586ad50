//! `jripple explore`, by commands and in a real browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::support::app::App;
use crate::support::*;

fn names(nodes: &Value) -> String {
    let name = |node: &Value| {
        node["name"].as_str().unwrap().trim_start_matches("app.").to_owned()
            + &node["mark"].as_str().map_or(String::new(), |mark| format!("={mark}"))
    };
    nodes.as_array().unwrap().iter().map(name).collect::<Vec<_>>().join(" ")
}

/// Takes a step, and returns what is next, in the order of its rank.
fn next(app: &App, step: &str) -> String {
    names(&app.json(&format!("explore {step} --json"))["next"])
}

fn marked(app: &App) -> String {
    names(&app.json("explore --json")["marked"])
}

#[test]
fn a_change_is_located_analysed_and_propagated() {
    let app = App::new();
    assert_eq!(next(&app, "start target/classes"), "Main");
    assert_eq!(next(&app, "mark propagating Main"), "Cart Cart$Item Receipt Discount Pricing");
    app.jripple("explore mark impacted Cart").refused(&["impacted is no mark of concept location"]);
    app.jripple("explore stage impact").refused(&["nothing is marked as located"]);
    assert_eq!(next(&app, "mark unchanged Receipt Item"), "Cart Discount Pricing");
    assert_eq!(next(&app, "mark located Discount#price"), "");
    assert_eq!(marked(&app), "Discount=located Main=propagating Cart$Item=unchanged Receipt=unchanged");

    assert_eq!(next(&app, "stage impact"), "Pricing Cart");
    assert_eq!(next(&app, "mark unchanged Cart"), "Pricing");
    assert_eq!(next(&app, "mark impacted Pricing"), "Regular Main");
    // Changing one's mind takes back what the mark had put up.
    assert_eq!([next(&app, "mark unchanged Pricing"), next(&app, "undo")], ["", "Regular Main"]);

    assert_eq!(next(&app, "stage change"), "Discount Pricing");
    assert_eq!(next(&app, "mark changed Discount"), "Pricing Main Cart Seasonal");
    assert_eq!(next(&app, "mark unchanged Cart Main Seasonal"), "Pricing");
    assert_eq!(next(&app, "mark changed Pricing"), "Cart Main Regular");
    assert_eq!(next(&app, "mark unchanged Cart Main Regular"), "");
    assert!(app.jripple("explore").quiet().contains("The change has been carried through."));
    assert_eq!(
        [next(&app, "undo"), next(&app, "undo"), next(&app, "redo")],
        ["Cart Main Regular", "Pricing", "Cart Main Regular"]
    );

    // A batch with a mistake in it changes nothing.
    app.jripple("explore mark unchanged Cart Regulr").refused(&["did you mean\n  app.Regular"]);
    app.jripple("explore start target/classes").refused(&["--force"]);
    assert_eq!(next(&app, "next"), "Cart Main Regular");
}

#[test]
fn it_starts_at_a_search_or_at_what_only_one_run_entered() {
    let app = App::new();
    app.jripple("explore next").refused(&["jripple explore start"]);
    app.jripple("explore start old --search prise").refused(&["no name matches 'prise'; did you mean"]);
    assert_eq!(
        next(&app, "start old --search PRICE --level member"),
        "Discount#price(int) Pricing#price(int) Regular#price(int)"
    );
    for (data, arguments) in [("with.cov", &["x"][..]), ("without.cov", &[])] {
        app.0
            .java(JDK17)
            .args([&agent(&format!("destfile={data}")), "-cp", "old", "app.Main"])
            .args(arguments)
            .run()
            .quiet();
    }
    assert_eq!(next(&app, "start old --entered with.cov --not-in without.cov --force"), "Discount Main");
    assert_eq!(next(&app, "level member"), "Discount#<init>() Discount#price(int) Main#main(String[])");
}

#[test]
fn scores_are_explained_and_can_be_steered() {
    let app = App::new();
    app.test("jripple.cov");
    next(&app, "start old --at Cart#total --level member --data jripple.cov");
    let status = app.json("explore mark propagating total --json");
    assert!(!status["next"].as_array().unwrap().is_empty());
    for node in status["next"].as_array().unwrap() {
        let sum: f64 =
            node["reasons"].as_array().unwrap().iter().map(|reason| reason[0].as_f64().unwrap()).sum();
        assert!((sum - node["score"].as_f64().unwrap()).abs() < 1e-6, "{node}");
    }
    assert!(app.jripple("explore next").quiet().contains(
        "   2.50  app.Regular#price(int)\n          0.50  from Cart#total(): may call\n          2.00  1 of its 1 tests also run marked code, which has 1\n"
    ));
    assert!(next(&app, "score Discount#price 9").starts_with("Discount#price(int) "));
    assert!(next(&app, "edge total Cart#items --score 100").starts_with("Cart#items "));
    assert!(!next(&app, "edge Cart#items total --mark unchanged").contains("items"));
    app.jripple("explore edge Main Regular --score 2").refused(&["no edge between app.Main and app.Regular"]);
    app.jripple("explore score total NaN").refused(&["a score lies between"]);
    assert_eq!(
        [
            next(&app, "undo").starts_with("Cart#items "),
            next(&app, "undo").starts_with("Discount"),
            next(&app, "undo").starts_with("Discount")
        ],
        [true, true, false]
    );
    assert!(app.jripple("explore show Cart").quiet().starts_with("app.Cart: propagating\nMembers\n"));
}

#[test]
fn it_survives_a_rebuild_and_refuses_files_that_it_cannot_read() {
    let app = App::new();
    next(&app, "start target/classes --at Cart#total --at Receipt --level member");
    next(&app, "mark unchanged Receipt");
    next(&app, "mark propagating total");
    app.edit(
        "Cart",
        "int total() {\n    return",
        "static int fee() { return 1; }\n  int total(int more) {\n    return fee() +",
    );
    app.edit("Receipt", "total()", "total(0)");
    app.edit("Pricing", "class Regular", "class Usual");
    app.edit("Cart", "Regular", "Usual");
    app.build();
    let status = app.json("explore --json");
    assert_eq!(
        [names(&status["marked"]), names(&status["gone"])],
        ["Cart#total(int)=propagating Receipt=unchanged", "Regular#price(int)=next"]
    );
    assert!(["Cart#fee()", "Usual#price(int)"].iter().all(|name| names(&status["next"]).contains(name)));

    let (file, saved) = (".jripple/exploration.json", app.0.read(".jripple/exploration.json"));
    app.0.write(".jripple/exploration.json.graph", "damaged");
    assert_eq!(app.json("explore --json")["next"], status["next"]);
    app.0.write(file, saved.replace(r#""version":1"#, r#""version":2"#));
    app.jripple("explore undo").refused(&["exploration format 2 is newer"]);
    app.0.write(file, &saved[..saved.len() / 2]);
    app.jripple("explore undo").refused(&["not a readable exploration"]);
    assert_eq!(app.0.read(file), saved[..saved.len() / 2]);
}

struct Server(Child, String);

impl Server {
    fn start(app: &App) -> Server {
        let mut command = app.0.command(Command::new(dist("jripple")));
        let mut child = command
            .args(["explore", "--open"])
            .env("BROWSER", "true")
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Server(child, url)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = (self.0.kill(), self.0.wait());
    }
}

#[test]
fn the_server_demands_its_token_its_host_and_its_origin() {
    let app = App::new();
    next(&app, "start old");
    let server = Server::start(&app);
    let (host, token) = server.1.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
    assert!(host.starts_with("127.0.0.1:") && token.len() == 32);
    let status = |token: &str, headers: &str| {
        let (mut stream, mut answer, body) = (
            std::net::TcpStream::connect(host).unwrap(),
            String::new(),
            r#"{"do":"mark","mark":"located","names":["Main"]}"#,
        );
        write!(stream, "POST /step?token={token} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        answer[9..12].to_owned()
    };
    let own = format!("Host: {host}");
    for (token, headers) in [
        ("", own.clone()),
        (&token[1..], own.clone()),
        (token, "Host: example.test".into()),
        (token, format!("{own}\r\nOrigin: http://example.test")),
        (token, format!("{own}\r\nOrigin: null")),
    ] {
        assert_eq!(status(token, &headers), "403", "{headers}");
    }
    assert_eq!(marked(&app), "");
    assert_eq!(status(token, &format!("{own}\r\nOrigin: http://{host}")), "200");
    // The step was saved before it was answered, so a kill loses nothing.
    drop(server);
    assert_eq!(marked(&app), "Main=located");
}

#[test]
fn the_page_is_worked_by_keyboard() {
    let app = App::new();
    next(&app, "start target/classes");
    let server = Server::start(&app);
    app.0
        .command(Command::new("node"))
        .arg(root().join("tests/browser/explore.js"))
        .arg(&server.1)
        .arg(dist("jripple"))
        .run()
        .ok();
    assert_eq!(marked(&app), "Discount=impacted Pricing=impacted Cart=unchanged");
}

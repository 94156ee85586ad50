//! The dependency graph, as a library and as `jripple graph`.

use std::collections::BTreeSet;
use std::process::Command;

use jripple_classfile::ClassFile;
use jripple_ripple::graph::{Direction, EdgeKind, Graph, Grouping, Level, Node, NodeKind};
use jripple_ripple::{Build, Program};

use crate::support::app::App;
use crate::support::*;

fn graph_of(path: std::path::PathBuf) -> Graph {
    Graph::of(&Program::new(&Build::read_classes(&[path]).unwrap().0))
}

#[test]
fn type_level_edges_are_those_of_jdeps() {
    for name in ["commons-lang3", "commons-math3", "jackson-core", "rhino", "xz"] {
        let (sandbox, mut classes) = (Sandbox::new(), base_classes(&library(name)));
        classes.retain(|name, _| !name.ends_with("-info.class"));
        write_jar(&sandbox.path("plain.jar"), &classes);
        let top = |name: &str| name.split('$').next().unwrap().to_owned();
        let listing = sandbox
            .command(JDK17.tool("jdeps"))
            .args(["-J-XX:TieredStopAtLevel=1", "-v", "-filter:none", "plain.jar"])
            .run()
            .ok()
            .out;
        let pairs = listing
            .lines()
            .filter(|line| line.starts_with(' '))
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        let theirs: BTreeSet<_> =
            pairs.map(|words| (top(words[0]), top(words[2]))).filter(|(from, to)| from != to).collect();
        let graph = graph_of(sandbox.path("plain.jar"));
        let flat = graph.flatten(Grouping::TopTypes);
        let ours: BTreeSet<_> = flat
            .stated_edges()
            .map(|edge| (top(&flat[edge.from].name), top(&flat[edge.to].name)))
            .filter(|(from, to)| from != to)
            .collect();
        assert!(theirs.len() > 500);
        assert_eq!(theirs.difference(&ours).collect::<Vec<_>>(), Vec::<&(String, String)>::new(), "{name}");

        // jdeps does not resolve members, and passes over the values of annotations, those that the JVM does not keep, and some generic types.
        let pair = |edge: &jripple_ripple::graph::Edge| {
            (top(&graph[graph.top_type(edge.from)].name), top(&graph[graph.top_type(edge.to)].name))
        };
        let further: Vec<_> = graph
            .stated_edges()
            .filter(|edge| pair(edge).0 != pair(edge).1 && !theirs.contains(&pair(edge)))
            .collect();
        for edge in &further {
            let class = graph.outwards(edge.from).find(|id| !graph[*id].is_member()).unwrap();
            let bytes = &classes[&format!("{}.class", graph[class].name.replace('.', "/"))];
            let (file, wanted) =
                (ClassFile::read(bytes).unwrap(), format!("L{}", graph[edge.to].name.replace('.', "/")));
            let is_named = (1..file.pool.count()).any(|index| {
                file.pool
                    .text(jripple_classfile::PoolIndex(index as u16))
                    .is_ok_and(|text| text.contains(&wanted))
            });
            assert!(
                graph[edge.to].is_member() || is_named,
                "{name}: {} -> {}",
                graph[edge.from].name,
                graph[edge.to].name
            );
        }
        assert!(ours.len() * 100 < theirs.len() * 108, "{name}: {} and {}", ours.len(), theirs.len());
    }
}

#[test]
fn nodes_nest_as_in_the_source_and_can_be_added_and_removed() {
    let mut graph = graph_of(App::new().0.path("old"));
    let [total, item, anonymous] =
        ["Cart#total", "Cart.Item", "Receipt$1#toString"].map(|name| graph.find(name).unwrap());
    let names = |graph: &Graph, nodes: &[_]| {
        nodes
            .iter()
            .map(|id: &jripple_ripple::graph::NodeId| graph[*id].short_name().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        names(&graph, &graph.outwards(anonymous).collect::<Vec<_>>()),
        "Receipt$1#toString() Receipt$1 Receipt#print(Cart) Receipt"
    );
    assert_eq!(
        names(&graph, graph.members(graph.top_type(item))),
        "Cart#<init>() Cart#add(Cart.Item) Cart#add(int) Cart#total() Cart#items Cart#pricing Cart$Item"
    );
    // The bridge of compareTo is no node, and neither is the lambda of total.
    assert_eq!(graph.members(graph.find("Discount").unwrap()).len(), 3);

    graph.remove_external();
    let around = |graph: &Graph, direction, level| {
        names(
            graph,
            &graph.neighbours(total, direction, level).iter().map(|found| found.node).collect::<Vec<_>>(),
        )
    };
    assert_eq!(
        around(&graph, Direction::Out, Level::Member),
        "Cart#items Cart#pricing Cart$Item#cents Discount#price(int) Pricing#price(int) Regular#price(int)"
    );
    assert_eq!(around(&graph, Direction::Both, Level::Type), "Cart$Item Discount Pricing Receipt Regular");
    assert_eq!(
        [around(&graph, Direction::In, Level::Both), around(&graph, Direction::In, Level::Type)],
        ["Receipt$1#toString()", "Receipt"]
    );

    let script = graph.add_node(Node::new("scripts.Checkout", NodeKind::Type, None));
    assert!([2, 3].into_iter().all(|count| graph.add_edge(script, total, EdgeKind::Call, count)));
    let packages = graph.flatten(Grouping::Packages);
    assert_eq!(
        packages
            .stated_edges()
            .map(|edge| (packages[edge.from].name.as_str(), edge.count))
            .collect::<Vec<_>>(),
        [("scripts", 5)]
    );
    graph.remove_node(graph.find("Receipt").unwrap());
    assert!(graph.find("toString").is_err() && !graph.add_edge(anonymous, total, EdgeKind::Call, 1));
    assert_eq!(around(&graph, Direction::In, Level::Both), "Checkout");
    graph.remove_edge(script, total, EdgeKind::Call);
    assert_eq!(around(&graph, Direction::In, Level::Both), "");
}

#[test]
fn accessors_of_old_compilers_stand_for_the_private_members() {
    let sandbox = Sandbox::new();
    let source = "class Outer { private int n; private void f() {} class Inner { void g() { f(); n = 1; } int h() { return n; } } }";
    sandbox
        .command(JDK17.tool("javac"))
        .args(["--release", "8", "-d", "."])
        .arg(sandbox.write("Outer.java", source))
        .run()
        .ok();
    let users = |name: &str| sandbox.jripple(&["graph", ".", name, "--direction=in"]).quiet();
    assert_eq!(users("n"), "Outer#n is used by\n  Outer$Inner#g()  (writes)\n  Outer$Inner#h()  (reads)\n");
    assert_eq!(users("f"), "Outer#f() is used by\n  Outer$Inner#g()  (calls)\n");
}

#[test]
fn the_command_answers_in_every_format() {
    let app = App::new();
    assert_eq!(
        app.jripple("graph old Discount#price --depth 2 --level member").quiet(),
        "app.Discount#price(int) is used by\n  app.Cart#total()  (may call)\n    app.Receipt$1#toString()  (calls)\n\
         app.Discount#price(int) uses\n  app.Pricing#price(int)  (overrides)\n"
    );
    assert_eq!(
        app.jripple("graph old Discount --direction out").quiet(),
        "app.Discount uses\n  app.Pricing  (inherits from, overrides)\n  app.Seasonal  (is annotated with)\n"
    );
    assert_eq!(
        app.jripple("graph old --kinds creation,inheritance")
            .quiet()
            .lines()
            .filter(|line| line.starts_with("app.Main -> "))
            .count(),
        4
    );
    assert!(
        app.jripple("graph old --level package --external")
            .quiet()
            .contains("app -> java.util.stream  (calls ×2, uses the type")
    );
    assert!(
        app.jripple("graph old ArrayList --direction in").quiet().ends_with("  app.Cart  (calls, creates)\n")
    );
    let json = app.json("graph old Cart#pricing --direction in --format json --kinds write");
    assert_eq!(
        json["edges"][1],
        serde_json::json!({"from": "app.Main#main(String[])", "to": "app.Cart#pricing", "kind": "write", "count": 1, "throughOverride": false})
    );

    app.jripple("graph old --format dot --output all.dot").quiet();
    assert!(
        app.0.command(Command::new("dot")).args(["-Tplain", "all.dot"]).run().quiet().contains("Receipt")
    );
    let svg = app.jripple("graph old Cart --format svg").quiet();
    assert_eq!(
        roxmltree::Document::parse(&svg)
            .unwrap()
            .descendants()
            .filter(|node| node.attribute("class") == Some("node"))
            .count(),
        7
    );

    app.jripple("graph old add")
        .refused(&["add could be any of\n  app.Cart#add(Cart.Item)\n  app.Cart#add(int)"]);
    app.jripple("graph old Reciept").refused(&["no type or member Reciept; did you mean\n  app.Receipt"]);
    app.jripple("graph src Cart").refused(&["no class in src"]);
    app.0.jripple(&["graph", text(&library("guava")), "--format=svg"]).refused(&["ask for less"]);
}

//! An exploration's answers, for a terminal.

use jripple_render::printable;
use jripple_ripple::explore::Stage;
use serde_json::Value;

fn word(value: &Value) -> String {
    printable(value.as_str().unwrap_or_default())
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

/// A title and a line for each node, or nothing if there is no node.
fn marked(title: &str, nodes: &Value) -> Vec<String> {
    if list(nodes).is_empty() {
        return Vec::new();
    }
    let mut lines = vec![title.to_owned()];
    for node in list(nodes) {
        let edges = node.get("edges").map_or(String::new(), |edges| format!("  ({})", word(edges)));
        lines.push(format!("  {:<11}  {}{edges}", word(&node["mark"]), word(&node["name"])));
    }
    lines
}

/// Whether a status lists the nodes that are marked already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marks {
    Listed,
    LeftOut,
}

pub fn status(status: &Value, stage: Stage, marks: Marks) -> Vec<String> {
    let next = list(&status["next"]);
    let count = status["nextCount"].as_u64().unwrap_or(0) as usize;
    let mut lines =
        vec![format!("Stage: {}, at {} level. {count} next.", stage.title(), word(&status["level"]))];
    for node in next {
        lines.push(format!("  {:>5.2}  {}", number(&node["score"]), word(&node["name"])));
        for reason in list(&node["reasons"]) {
            lines.push(format!("         {:>5.2}  {}", number(&reason[0]), word(&reason[1])));
        }
    }
    if count > next.len() {
        lines.push(format!("  and {} more", count - next.len()));
    }
    if count == 0 {
        lines.push(advice(status, stage).into());
    }
    if marks == Marks::Listed {
        lines.extend(marked("Marked", &status["marked"]));
    }
    lines.extend(marked("Marked, and no longer in the classes", &status["gone"]));
    lines
}

/// What to do when no node is next.
fn advice(status: &Value, stage: Stage) -> &'static str {
    let has_found = list(&status["marked"]).iter().any(|node| node["mark"] == status["goal"]);
    if !has_found {
        return "Undo a step, or put a node up with `jripple explore mark next NAME`.";
    }
    match stage {
        Stage::Location => "Go on with `jripple explore stage impact`.",
        Stage::Impact => "Go on with `jripple explore stage change`.",
        Stage::Change => "The change has been carried through.",
    }
}

pub fn node(node: &Value) -> Vec<String> {
    let mut lines = vec![format!("{}: {}", word(&node["name"]), word(&node["mark"]))];
    lines.extend(marked("Members", &node["members"]));
    lines.extend(marked("Used by", &node["users"]));
    lines.extend(marked("Uses", &node["uses"]));
    let tests = list(&node["tests"]);
    if !tests.is_empty() {
        lines.push("Tests".to_owned());
        lines.extend(tests.iter().map(|test| format!("  {}", word(test))));
    }
    lines
}

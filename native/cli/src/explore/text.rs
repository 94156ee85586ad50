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

fn marked(title: &str, nodes: &Value) -> Vec<String> {
    let line = |node: &Value| {
        let edges = node.get("edges").map_or(String::new(), |edges| format!("  ({})", word(edges)));
        format!("  {:<11}  {}{edges}", word(&node["mark"]), word(&node["name"]))
    };
    (!list(nodes).is_empty())
        .then(|| title.to_owned())
        .into_iter()
        .chain(list(nodes).iter().map(line))
        .collect()
}

pub fn status(status: &Value, stage: Stage, lists_marks: bool) -> Vec<String> {
    let (next, count) = (list(&status["next"]), status["nextCount"].as_u64().unwrap_or(0) as usize);
    let mut lines =
        vec![format!("Stage: {}, at {} level. {count} next.", stage.title(), word(&status["level"]))];
    for node in next {
        lines.push(format!("  {:>5.2}  {}", node["score"].as_f64().unwrap_or(0.0), word(&node["name"])));
        lines.extend(list(&node["reasons"]).iter().map(|reason| {
            format!("         {:>5.2}  {}", reason[0].as_f64().unwrap_or(0.0), word(&reason[1]))
        }));
    }
    lines.extend((count > next.len()).then(|| format!("  and {} more", count - next.len())));
    let has_found = list(&status["marked"]).iter().any(|node| node["mark"] == status["goal"]);
    lines.extend((count == 0).then(|| match (stage, has_found) {
        (Stage::Location, true) => "Go on with `jripple explore stage impact`.".into(),
        (Stage::Impact, true) => "Go on with `jripple explore stage change`.".into(),
        (Stage::Change, true) => "The change has been carried through.".into(),
        _ => "Undo a step, or put a node up with `jripple explore mark next NAME`.".into(),
    }));
    lines.extend(marked("Marked", &status["marked"]).into_iter().filter(|_| lists_marks));
    lines.extend(marked("Marked, and no longer in the classes", &status["gone"]));
    lines
}

pub fn node(node: &Value) -> Vec<String> {
    let mut lines = vec![format!("{}: {}", word(&node["name"]), word(&node["mark"]))];
    lines.extend(
        [("Members", "members"), ("Used by", "users"), ("Uses", "uses")]
            .into_iter()
            .flat_map(|(title, key)| marked(title, &node[key])),
    );
    lines.extend((!list(&node["tests"]).is_empty()).then(|| "Tests".to_owned()));
    lines.extend(list(&node["tests"]).iter().map(|test| format!("  {}", word(test))));
    lines
}

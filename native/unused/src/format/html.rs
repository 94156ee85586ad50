//! One page that needs no other file.

use std::io::{self, Result, Write};

use askama::Template;
use jripple_render::{STYLE, THEME_SCRIPT, script_data};
use serde_json::{Value, json};

use super::wording;
use crate::{Entry, Findings, Verdict};

const SCRIPT: &str = include_str!("../../templates/unused.js");
const MOST_REASONS: usize = 5;

struct Card {
    title: &'static str,
    lines: usize,
    entries: String,
}

#[derive(Template)]
#[template(path = "unused.html")]
struct Page<'f> {
    findings: &'f Findings,
    summary: String,
    /// One for each verdict.
    cards: [Card; Verdict::ALL.len()],
    data: String,
}

/// The `Row` of `unused.js`.
fn row(entry: &Entry) -> Value {
    let reasons = wording::reasons(entry, MOST_REASONS);
    json!([entry.name, entry.kind.name(), entry.place, entry.lines, wording::observed(entry), reasons])
}

/// Writes the page.
pub fn write(findings: &Findings, out: &mut dyn Write) -> Result<()> {
    let card = |verdict: Verdict| {
        let entries = findings.with(verdict);
        let lines = entries.iter().map(|entry| entry.lines).sum();
        Card { title: verdict.title(), lines, entries: wording::counted(entries.len(), "entry", "entries") }
    };
    let rows = Verdict::ALL.map(|verdict| findings.with(verdict).iter().map(row).collect::<Value>());
    let page = Page {
        findings,
        summary: wording::summary(findings),
        cards: Verdict::ALL.map(card),
        data: script_data(json!(rows)),
    };
    out.write_all(page.render().map_err(io::Error::other)?.as_bytes())
}

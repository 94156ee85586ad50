//! All findings as JSON. `docs/unused.md` describes it.

use std::io::{Result, Write};

use serde::Serialize;

use crate::Findings;

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Document<'f> {
    version: u32,
    #[serde(flatten)]
    findings: &'f Findings,
}

/// Writes the findings.
pub fn write(findings: &Findings, out: &mut dyn Write) -> Result<()> {
    serde_json::to_writer(&mut *out, &Document { version: VERSION, findings })?;
    writeln!(out)
}

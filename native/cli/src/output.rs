//! Results go to standard output or to files, and all else to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use jripple_files::{buffered, replace};
use jripple_render::printable;

/// More warnings than this are only counted, unless `JRIPPLE_LOG` is set.
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum GraphFormat {
    Text,
    Json,
    Dot,
    Svg,
}

impl GraphFormat {
    pub fn is_picture(self) -> bool {
        matches!(self, GraphFormat::Dot | GraphFormat::Svg)
    }
}

/// Prints a message on standard error.
pub fn say(message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(printable).collect();
    _ = writeln!(io::stderr(), "jripple: {}", lines.join("\n"));
}

pub fn warn(warnings: &[String]) {
    let shown = if std::env::var_os("JRIPPLE_LOG").is_some() { warnings.len() } else { MOST_WARNINGS };
    for warning in warnings.iter().take(shown) {
        say(format_args!("warning: {warning}"));
    }
    if warnings.len() > shown {
        say(format_args!("{} more warnings; JRIPPLE_LOG=warn shows them all", warnings.len() - shown));
    }
}

/// Whether anyone still reads standard output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    There,
    /// As after `| head`.
    Gone,
}

fn reader_after(writing: io::Result<()>) -> Result<Reader> {
    match writing {
        Ok(()) => Ok(Reader::There),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Reader::Gone),
        Err(error) => Err(error).context("cannot write to standard output"),
    }
}

/// Writes to standard output, dropping colour where it is not a terminal. That the reader has gone is
/// no error: the command goes on, so that its files and its status do not depend on who reads.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    reader_after(buffered(anstream::stdout().lock(), write)).map(drop)
}

/// Writes bytes to standard output as they are, for a caller that must know whether they were taken.
pub fn deliver(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Reader> {
    reader_after(buffered(io::stdout().lock(), write))
}

/// The number of columns that text should keep to, if `COLUMNS` or a terminal sets one.
pub fn width() -> Option<usize> {
    let stated = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    stated.or_else(|| terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into()))
}

/// Prints each item on a line of its own.
pub fn print_lines(lines: impl IntoIterator<Item = impl Display>) -> Result<()> {
    print(|out| write_lines(out, lines))
}

pub fn write_lines(out: &mut dyn Write, lines: impl IntoIterator<Item = impl Display>) -> io::Result<()> {
    for line in lines {
        writeln!(out, "{line}")?;
    }
    Ok(())
}

/// Writes a file whole or not at all, creating its folder. `-` is standard output.
pub fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if path == Path::new("-") {
        return deliver(write).map(drop);
    }
    replace(path, write).with_context(|| format!("cannot write {}", path.display()))
}

pub fn save_text(path: &Path, text: &str) -> Result<()> {
    save(path, |out| out.write_all(text.as_bytes()))
}

/// A line on standard error that shows long work going on, if that is a terminal. It is wiped when dropped.
pub struct Progress {
    bar: ProgressBar,
    count: Arc<AtomicU64>,
}

impl Progress {
    pub fn new(what: &'static str) -> Progress {
        Progress::start("{spinner} {count} {msg}", what)
    }

    pub fn without_count(what: &'static str) -> Progress {
        Progress::start("{spinner} {msg}", what)
    }

    fn start(template: &str, what: &'static str) -> Progress {
        let bar = ProgressBar::new_spinner();
        let count = Arc::<AtomicU64>::default();
        if !bar.is_hidden()
            && let Ok(style) = ProgressStyle::with_template(template)
        {
            let shown = count.clone();
            let write = move |_: &ProgressState, out: &mut dyn std::fmt::Write| {
                _ = write!(out, "{}", shown.load(Ordering::Relaxed))
            };
            bar.set_style(style.with_key("count", write));
            bar.set_message(what);
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Progress { bar, count }
    }

    pub fn counter(&self) -> Arc<AtomicU64> {
        self.count.clone()
    }

    pub fn advance(&self) {
        self.count.fetch_add(1, Ordering::Relaxed);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

//! `jripple report`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jripple_report::Report;
use jripple_report::format::table::Level;
use jripple_report::format::{cobertura, csv, html, json, lcov, markdown, table, xml};

use jripple_changes::Program;
use jripple_ripple::impact::Impact;

use super::impact::{DEPTH, LIMIT};
use crate::classes::read_build;
use crate::inputs::Inputs;
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    formats: Formats,
    /// What a row of the table or of Markdown stands for [default: files, or packages if there are many]
    #[arg(long, value_enum)]
    by: Option<By>,
    /// Text for the foot of each HTML page
    #[arg(long, value_name = "TEXT")]
    footer: Option<String>,
    /// The classes before a change, for a section in the HTML report on what it touches
    #[arg(long, value_name = "CLASSES")]
    before: Vec<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Formats (a FILE may be '-', for standard output)")]
struct Formats {
    /// Print the table, as happens anyway when no other format is named
    #[arg(long)]
    table: bool,
    /// Pages for a browser
    #[arg(long, value_name = "DIR")]
    html: Option<PathBuf>,
    /// JaCoCo's XML
    #[arg(long, value_name = "FILE")]
    xml: Option<PathBuf>,
    /// JaCoCo's CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// LCOV's tracefile
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
    /// Cobertura's XML
    #[arg(long, value_name = "FILE")]
    cobertura: Option<PathBuf>,
    /// Everything, as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// A summary for a pull request
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    Package,
    File,
    Class,
}

type Writer<'a> = &'a dyn Fn(&Report, &mut dyn Write) -> io::Result<()>;

impl Formats {
    fn names_no_file(&self) -> bool {
        let Formats { html, xml, csv, lcov, cobertura, json, markdown, table: _ } = self;
        [html, xml, csv, lcov, cobertura, json, markdown].iter().all(|path| path.is_none())
    }
}

pub fn run(Arguments { inputs, mut formats, by, footer, before }: Arguments) -> Result<()> {
    let config = &mut inputs.config()?.report;
    if !formats.table && formats.names_no_file() {
        let [html, xml, csv, lcov, cobertura, json, markdown] = [
            &config.html,
            &config.xml,
            &config.csv,
            &config.lcov,
            &config.cobertura,
            &config.json,
            &config.markdown,
        ]
        .map(Clone::clone);
        formats = Formats { table: config.table, html, xml, csv, lcov, cobertura, json, markdown };
    }
    let level = by.map(|by| [Level::Package, Level::File, Level::Class][by as usize]);
    ensure!(
        before.is_empty() || formats.html.is_some(),
        "--before adds to the HTML report; for other formats use `jripple impact`"
    );
    let (coverage, mut section) = (inputs.coverage(config)?, None);
    if !before.is_empty() {
        let (before, mut after) = (read_build(&before)?, read_build(&inputs.class_paths(config, &coverage))?);
        if !inputs.names_classes(config) {
            after.retain_packages_of(&before);
        }
        section = Some(
            Impact::between(&Program::new(&before), &Program::new(&after), Some(&coverage), DEPTH)
                .section(LIMIT),
        );
    }
    let report = inputs.analyze_data(
        &coverage,
        config,
        formats.html.is_some() || formats.lcov.is_some() || formats.json.is_some(),
    )?;

    let files: [(&Option<PathBuf>, Writer<'_>); 6] = [
        (&formats.xml, &xml::write),
        (&formats.csv, &csv::write),
        (&formats.lcov, &lcov::write),
        (&formats.cobertura, &cobertura::write),
        (&formats.json, &json::write),
        (&formats.markdown, &|report, out| markdown::write(report, level, out)),
    ];
    for (path, write) in files {
        path.iter().try_for_each(|path| output::save(path, |out| write(&report, out)))?;
    }
    if let Some(folder) = &formats.html {
        let progress = output::Progress::without_count("writing pages");
        let footer = footer.or(config.footer.take()).unwrap_or_default();
        let warnings = html::write(&report, &footer, section.as_ref(), folder)
            .with_context(|| format!("cannot write {}", folder.display()))?;
        drop(progress);
        output::warn(&warnings);
    }
    if formats.table || formats.names_no_file() {
        output::print(|out| table::write(&report, level, out))?;
    }
    // The process ends here, and freeing a large report piece by piece takes a while.
    std::mem::forget((report, coverage));
    Ok(())
}

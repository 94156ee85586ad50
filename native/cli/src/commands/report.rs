//! `jripple report`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jripple_changes::Program;
use jripple_coverage::Coverage;
use jripple_report::Report;
use jripple_report::format::table::Level;
use jripple_report::format::{cobertura, csv, html, json, lcov, markdown, table, xml};
use jripple_ripple::impact::Impact;

use super::impact::{DEPTH, LIMIT};
use crate::classes::read_build;
use crate::config::ReportSettings;
use crate::inputs::{Detail, Inputs};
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

impl From<By> for Level {
    fn from(by: By) -> Level {
        match by {
            By::Package => Level::Package,
            By::File => Level::File,
            By::Class => Level::Class,
        }
    }
}

type Writer<'a> = &'a dyn Fn(&Report, &mut dyn Write) -> io::Result<()>;

impl Formats {
    fn names_no_file(&self) -> bool {
        let Formats { html, xml, csv, lcov, cobertura, json, markdown, table: _ } = self;
        [html, xml, csv, lcov, cobertura, json, markdown].iter().all(|path| path.is_none())
    }

    /// One format on the command line replaces all those of `jripple.toml`.
    fn or_configured(self, config: &ReportSettings) -> Formats {
        if self.table || !self.names_no_file() {
            return self;
        }
        Formats {
            table: config.table,
            html: config.html.clone(),
            xml: config.xml.clone(),
            csv: config.csv.clone(),
            lcov: config.lcov.clone(),
            cobertura: config.cobertura.clone(),
            json: config.json.clone(),
            markdown: config.markdown.clone(),
        }
    }

    fn detail(&self) -> Detail {
        if self.html.is_some() || self.lcov.is_some() || self.json.is_some() {
            Detail::Decisions
        } else {
            Detail::Counters
        }
    }

    /// Writes the formats that are one file each.
    fn write_files(&self, report: &Report, level: Option<Level>) -> Result<()> {
        let files: [(&Option<PathBuf>, Writer<'_>); 6] = [
            (&self.xml, &xml::write),
            (&self.csv, &csv::write),
            (&self.lcov, &lcov::write),
            (&self.cobertura, &cobertura::write),
            (&self.json, &json::write),
            (&self.markdown, &|report, out| markdown::write(report, level, out)),
        ];
        for (path, write) in files {
            if let Some(path) = path {
                output::save(path, |out| write(report, out))?;
            }
        }
        Ok(())
    }
}

/// What the change from the classes in `before` to those of the report touches.
fn impact_since(
    before: &[PathBuf],
    inputs: &Inputs,
    config: &ReportSettings,
    coverage: &Coverage,
) -> Result<Impact> {
    let before = read_build(before)?;
    let mut after = read_build(&inputs.class_paths(config, coverage))?;
    // The places that the run loaded classes from include libraries, which would all look new.
    if !inputs.names_classes(config) {
        after.retain_packages_of(&before);
    }
    Ok(Impact::between(&Program::new(&before), &Program::new(&after), Some(coverage), DEPTH))
}

pub fn run(Arguments { inputs, formats, by, footer, before }: Arguments) -> Result<()> {
    let config = inputs.config()?.report;
    let formats = formats.or_configured(&config);
    let level = by.map(Level::from);
    ensure!(
        before.is_empty() || formats.html.is_some(),
        "--before adds to the HTML report; for other formats use `jripple impact`"
    );
    let coverage = inputs.coverage(&config)?;
    let section = if before.is_empty() {
        None
    } else {
        Some(impact_since(&before, &inputs, &config, &coverage)?.section(LIMIT))
    };
    let report = inputs.analyze(&coverage, &config, formats.detail())?;

    ensure!(
        !report.has_only_methods() || (formats.lcov.is_none() && formats.cobertura.is_none()),
        "the data is of granularity=method, and LCOV and Cobertura are made of lines; choose another format"
    );
    formats.write_files(&report, level)?;
    if let Some(folder) = &formats.html {
        let progress = output::Progress::without_count("writing pages");
        let footer = footer.or(config.footer).unwrap_or_default();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parsing::parse;

    #[test]
    fn a_format_on_the_command_line_replaces_all_configured_ones() {
        let config = ReportSettings { html: Some("pages".into()), ..ReportSettings::default() };
        let formats = |line| parse::<Formats>(line).unwrap().or_configured(&config);
        assert_eq!(formats("").html, config.html);
        assert_eq!(formats("--xml report.xml").html, None);
        assert_eq!(formats("--table").html, None);
    }
}

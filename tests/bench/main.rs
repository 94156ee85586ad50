//! The benchmark behind `scripts/bench`. Each figure is a median over runs in which all variants
//! take turns, and is only compared with others of the same run.

mod agent;
mod counts;
mod live;
mod measure;
mod report;
mod ripple;
mod selection;
#[path = "../e2e/support/mod.rs"]
mod support;
mod toolkit;
mod unused;

use support::{JDKS, Jdk};

pub struct Settings {
    pub runs: usize,
    pub jdks: Vec<Jdk>,
    /// Parts of the names of the only programs and suites to measure, separated by commas.
    pub only: Option<String>,
}

impl Settings {
    pub fn wants(&self, program: &str) -> bool {
        self.only.as_ref().is_none_or(|parts| parts.split(',').any(|part| program.contains(part)))
    }
}

type Part = fn(&Settings);

const PARTS: &[(&str, Part)] = &[
    ("hello", agent::hello),
    ("cold", agent::cold),
    ("counts", counts::executed),
    ("warm", agent::warm),
    ("threads", agent::threads),
    ("report", report::xml),
    ("rewrite", report::rewrite),
    ("server", live::server),
    ("reload", live::reload),
    ("merge", live::merge),
    ("frames", toolkit::frames),
    ("graph", ripple::graph),
    ("unused", unused::fleet),
    ("suite", selection::cost),
    ("safety", selection::safety),
];

fn main() {
    let mut settings = Settings { runs: 5, jdks: JDKS.to_vec(), only: None };
    let mut chosen = Vec::new();
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut number =
            || arguments.next().and_then(|text| text.parse().ok()).expect("a number after the option");
        match argument.as_str() {
            "--bench" => {}
            "--runs" => settings.runs = number() as usize,
            "--only" => settings.only = arguments.next(),
            "--jdk" => settings.jdks = vec![Jdk(number())],
            name => chosen.push(*PARTS.iter().find(|part| part.0 == name).unwrap_or_else(|| {
                eprintln!(
                    "no part {name}; there are {:?}",
                    PARTS.iter().map(|part| part.0).collect::<Vec<_>>()
                );
                std::process::exit(2)
            })),
        }
    }
    for (_, part) in if chosen.is_empty() { PARTS } else { &chosen } {
        part(&settings);
    }
}

//! Timing, and the statistics of it.

use std::fmt;
use std::process::Command;
use std::time::Instant;

/// One whole process.
pub struct Measured {
    pub milliseconds: f64,
    pub peak_megabytes: f64,
    pub err: String,
}

pub fn process(command: &Command) -> Measured {
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["-f", "%M"]).arg(command.get_program()).args(command.get_args());
    timed.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    timed.current_dir(command.get_current_dir().unwrap());
    let start = Instant::now();
    let output = timed.output().unwrap();
    let milliseconds = start.elapsed().as_secs_f64() * 1e3;
    let err = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {err}{}", String::from_utf8_lossy(&output.stdout));
    let (err, kilobytes) = err.trim_end().rsplit_once('\n').unwrap_or(("", err.trim_end()));
    Measured { milliseconds, peak_megabytes: kilobytes.parse::<f64>().unwrap() / 1024.0, err: err.into() }
}

/// Runs each of `N` variants `runs` times, taking turns, and starting with another one each time.
pub fn interleaved<T, const N: usize>(runs: usize, mut run: impl FnMut(usize) -> T) -> [Vec<T>; N] {
    let mut results = [const { Vec::new() }; N];
    for turn in 0..runs * N {
        let variant = (turn + turn / N) % N;
        results[variant].push(run(variant));
    }
    results
}

pub fn times(runs: &[Measured]) -> Vec<f64> {
    runs.iter().map(|run| run.milliseconds).collect()
}

/// A median, and half the distance between the quartiles.
#[derive(Clone, Copy)]
pub struct Figure {
    pub median: f64,
    spread: f64,
}

impl Figure {
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Figure {
        let mut samples: Vec<f64> = samples.into_iter().collect();
        samples.sort_by(f64::total_cmp);
        let at = |share: f64| {
            let place = share * (samples.len() - 1) as f64;
            (samples[place.floor() as usize] + samples[place.ceil() as usize]) / 2.0
        };
        Figure { median: at(0.5), spread: (at(0.75) - at(0.25)) / 2.0 }
    }

    pub fn time(runs: &[Measured]) -> Figure {
        Figure::of(times(runs))
    }

    pub fn memory(runs: &[Measured]) -> Figure {
        Figure::of(runs.iter().map(|run| run.peak_megabytes))
    }

    /// The ratios of samples that were taken in the same turn, so that a slow spell of the machine
    /// cancels out.
    pub fn ratio(samples: &[f64], bases: &[f64]) -> Figure {
        Figure::of(samples.iter().zip(bases).map(|(sample, base)| sample / base))
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = f.precision().unwrap_or(2);
        write!(f, "{:.digits$} ±{:.digits$}", self.median, self.spread)
    }
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Starts a Markdown table.
pub fn table(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n{}|", columns.join(" | "), "|---".repeat(columns.len()));
}

//! The text after `-javaagent:jripple.jar=`.

use std::path::PathBuf;

use jripple_control::{DEFAULT_PORT, MAX_TOKEN_BYTES};
use jripple_coverage::{Patterns, Scope};
use jripple_hooks::Rules;

use crate::filter::{Locations, real_path};
use crate::jvm::locale::system_path;

/// The agent's options. `docs/agent.md` describes each.
#[derive(Debug)]
pub struct Options {
    pub destfile: PathBuf,
    pub append: bool,
    pub scope: Scope,
    pub excluded_loaders: Patterns,
    pub locations: Locations,
    pub boot_classes: bool,
    pub classes_without_location: bool,
    pub session: Option<String>,
    pub dump_on_exit: bool,
    pub class_dump: Option<PathBuf>,
    pub compile_huge: bool,
    pub jmx: bool,
    pub per_test: bool,
    pub hooks: Option<Rules>,
    pub output: Output,
    pub address: Option<String>,
    port: Option<u16>,
    pub token: Option<Token>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Output {
    File,
    TcpServer,
    None,
}

/// A secret, which stays out of logs.
pub struct Token(String);

impl std::fmt::Debug for Token {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("(secret)")
    }
}

impl Token {
    fn new(text: &str) -> Result<Token, String> {
        let token = text.trim_start_matches('\u{feff}').trim();
        let fits = (1..=MAX_TOKEN_BYTES).contains(&token.len());
        fits.then(|| Token(token.into())).ok_or_else(|| format!("a token of 1 to {MAX_TOKEN_BYTES} bytes"))
    }

    pub fn is(&self, offered: &str) -> bool {
        constant_time_eq::constant_time_eq(self.0.as_bytes(), offered.as_bytes())
    }
}

impl Default for Options {
    fn default() -> Self {
        Options {
            destfile: "jripple.cov".into(),
            append: true,
            scope: Scope::default(),
            excluded_loaders: Patterns::default(),
            locations: Locations::default(),
            boot_classes: false,
            classes_without_location: false,
            session: None,
            dump_on_exit: true,
            class_dump: None,
            compile_huge: true,
            jmx: false,
            per_test: false,
            hooks: None,
            output: Output::File,
            address: None,
            port: None,
            token: std::env::var("JRIPPLE_TOKEN").ok().and_then(|token| Token::new(&token).ok()),
        }
    }
}

/// Stores a value, or says what was expected instead.
type Setter = fn(&mut Options, &str) -> Result<(), String>;

const SETTERS: &[(&str, Setter)] = &[
    ("destfile", |o, v| path(&fill_in(v)).map(|v| o.destfile = v)),
    // `FailureFile.java` writes it, when this library cannot be loaded.
    ("failurefile", |_, v| text(v).map(drop)),
    ("append", |o, v| flag(v).map(|v| o.append = v)),
    ("includes", |o, v| patterns(v).map(|v| o.scope.includes = v)),
    ("excludes", |o, v| patterns(v).map(|v| o.scope.excludes = v)),
    ("exclclassloader", |o, v| patterns(v).map(|v| o.excluded_loaders = v)),
    ("incllocations", |o, v| folders(v).map(|v| o.locations.included = v)),
    ("excllocations", |o, v| folders(v).map(|v| o.locations.excluded = v)),
    ("inclbootstrapclasses", |o, v| flag(v).map(|v| o.boot_classes = v)),
    ("inclnolocationclasses", |o, v| flag(v).map(|v| o.classes_without_location = v)),
    ("sessionid", |o, v| text(&fill_in(v)).map(|v| o.session = Some(v))),
    ("dumponexit", |o, v| flag(v).map(|v| o.dump_on_exit = v)),
    ("classdumpdir", |o, v| path(v).map(|v| o.class_dump = Some(v))),
    ("compilehuge", |o, v| flag(v).map(|v| o.compile_huge = v)),
    ("pertest", |o, v| flag(v).map(|v| o.per_test = v)),
    ("hooks", |o, v| {
        Rules::read(&system_path(v))
            .map(|v| o.hooks = Some(v))
            .map_err(|problem| format!("a file of rules ({problem})"))
    }),
    ("jmx", |o, v| flag(v).map(|v| o.jmx = v)),
    ("output", |o, v| output(v).map(|v| o.output = v)),
    ("address", |o, v| text(v).map(|v| o.address = Some(v))),
    ("port", |o, v| v.parse().map(|v| o.port = Some(v)).map_err(|_| "a number from 0 to 65535".into())),
    ("token", |o, v| Token::new(v).map(|v| o.token = Some(v))),
    ("tokenfile", |o, v| token_file(v).map(|v| o.token = Some(v))),
];

pub fn host() -> String {
    gethostname::gethostname().to_string_lossy().into_owned()
}

/// Replaces `{pid}`, `{host}` and `{time}`.
fn fill_in(value: &str) -> String {
    if !value.contains('{') {
        return value.into();
    }
    let time = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ").to_string();
    value
        .replace("{pid}", &std::process::id().to_string())
        .replace("{host}", &host())
        .replace("{time}", &time)
}

fn output(value: &str) -> Result<Output, String> {
    match value {
        "file" => Ok(Output::File),
        "tcpserver" => Ok(Output::TcpServer),
        "none" => Ok(Output::None),
        _ => Err("file, tcpserver or none".into()),
    }
}

fn token_file(path: &str) -> Result<Token, String> {
    let text = std::fs::read_to_string(system_path(path))
        .map_err(|error| format!("a readable UTF-8 file ({error})"))?;
    Token::new(&text).map_err(|expected| format!("a file with {expected}"))
}

fn flag(value: &str) -> Result<bool, String> {
    value.trim().to_ascii_lowercase().parse().map_err(|_| "true or false".into())
}

fn text(value: &str) -> Result<String, String> {
    if value.is_empty() { Err("a value".into()) } else { Ok(value.into()) }
}

fn path(value: &str) -> Result<PathBuf, String> {
    text(value).map(system_path)
}

fn folders(value: &str) -> Result<Vec<PathBuf>, String> {
    Ok(std::env::split_paths(&text(value)?).map(|folder| real_path(&folder)).collect())
}

/// No class has a comma in its name, so a list with commas would silently match nothing.
fn patterns(value: &str) -> Result<Patterns, String> {
    if value.contains(',') { Err("patterns separated by ':'".into()) } else { Ok(Patterns::new(value)) }
}

impl Options {
    /// Parses `key=value,...`. The error is one line for the user. Of repeated keys the last counts.
    pub fn parse(text: &str) -> Result<Options, String> {
        let mut options = Options::default();
        for item in split(text) {
            let (key, value) = item.split_once('=').map_or((item, None), |(key, value)| (key, Some(value)));
            let key = key.trim();
            let (_, set) = SETTERS.iter().find(|(name, _)| *name == key).ok_or_else(|| unknown(key))?;
            let value = value.ok_or_else(|| format!("option '{key}' needs a value, as in {key}=..."))?;
            set(&mut options, value)
                .map_err(|expected| format!("option '{key}' takes {expected}, not '{value}'"))?;
        }
        Ok(options)
    }

    /// The TCP port to listen on, if any option asks for one.
    pub fn tcp_port(&self) -> Option<u16> {
        self.port.or((self.output == Output::TcpServer || self.address.is_some()).then_some(DEFAULT_PORT))
    }
}

/// A comma ends an option only before `name=` or a bare option name, so most commas in paths are safe.
fn split(text: &str) -> Vec<&str> {
    let starts_option = |rest: &str| {
        let rest = rest.trim_start();
        let end =
            rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-').unwrap_or(rest.len());
        let known = SETTERS.iter().any(|(name, _)| *name == &rest[..end]);
        rest[end..].starts_with('=')
            || ((known || end == 0) && (rest[end..].is_empty() || rest[end..].starts_with(',')))
    };
    let ends = text.match_indices(',').map(|(at, _)| at).filter(|at| starts_option(&text[at + 1..]));
    let mut start = 0;
    let items = ends.chain([text.len()]).map(|end| &text[std::mem::replace(&mut start, end + 1)..end]);
    items.filter(|item| !item.trim().is_empty()).collect()
}

fn unknown(key: &str) -> String {
    let likeness = |name: &str| strsim::jaro_winkler(&key.to_ascii_lowercase(), name);
    let nearest = SETTERS.iter().map(|(name, _)| *name).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    format!("unknown option '{key}'; did you mean '{}'?", nearest.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_paths_are_kept() {
        let options = Options::parse("destfile=a,b/c=d.cov, append=FALSE,includes=a.*:b.*,").unwrap();
        assert_eq!(options.destfile, PathBuf::from("a,b/c=d.cov"));
        assert!(!options.append);
        assert!(options.scope.contains("b/C") && !options.scope.contains("c/C"));
    }

    #[test]
    fn the_last_of_two_counts() {
        assert_eq!(Options::parse("destfile=a,destfile=b").unwrap().destfile, PathBuf::from("b"));
    }

    #[test]
    fn mistakes_are_named() {
        for (text, message) in [
            ("destFile=x", "unknown option 'destFile'; did you mean 'destfile'?"),
            ("append=true,exclude=x", "unknown option 'exclude'; did you mean 'excludes'?"),
            ("append=yes", "option 'append' takes true or false, not 'yes'"),
            ("destfile=x,append", "option 'append' needs a value, as in append=..."),
            ("destfile=", "option 'destfile' takes a value, not ''"),
            ("includes=a.*,b.*", "option 'includes' takes patterns separated by ':', not 'a.*,b.*'"),
        ] {
            assert_eq!(Options::parse(text).unwrap_err(), message);
        }
    }
}

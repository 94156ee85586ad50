//! The text after `-javaagent:jripple.jar=`.

use std::path::PathBuf;

use jripple_control::{DEFAULT_PORT, MAX_TOKEN_BYTES};
use jripple_coverage::{Patterns, Scope};
use jripple_hooks::Rules;
use jripple_probes::Granularity;

use crate::jvm::locale::system_path;
use crate::locations::{Locations, real_path};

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
    pub local_socket: bool,
    pub per_test: bool,
    pub granularity: Granularity,
    inventory: Option<bool>,
    pub hooks: Option<Rules>,
    pub output: Output,
    pub address: Option<String>,
    port: Option<u16>,
    pub token: Option<Token>,
    /// Whether TCP may leave this machine without a token.
    pub tokenless: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Output {
    File,
    TcpServer,
    TcpClient,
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
        if token.is_empty() || token.len() > MAX_TOKEN_BYTES {
            return Err(format!("a token of 1 to {MAX_TOKEN_BYTES} bytes"));
        }
        Ok(Token(token.into()))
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
            local_socket: true,
            per_test: false,
            granularity: Granularity::Line,
            inventory: None,
            hooks: None,
            output: Output::File,
            address: None,
            port: None,
            token: std::env::var("JRIPPLE_TOKEN").ok().and_then(|token| Token::new(&token).ok()),
            tokenless: false,
        }
    }
}

/// Every option, for telling a comma that ends one from a comma in a path, and for "did you mean".
const NAMES: [&str; 26] = [
    "destfile",
    "failurefile",
    "append",
    "includes",
    "excludes",
    "exclclassloader",
    "incllocations",
    "excllocations",
    "inclbootstrapclasses",
    "inclnolocationclasses",
    "sessionid",
    "dumponexit",
    "classdumpdir",
    "compilehuge",
    "pertest",
    "granularity",
    "inventory",
    "hooks",
    "jmx",
    "socket",
    "output",
    "address",
    "port",
    "token",
    "tokenfile",
    "tokenless",
];

const NO_SETTER: &str = "nothing in this build";

pub fn host() -> String {
    gethostname::gethostname().to_string_lossy().into_owned()
}

/// Replaces `{pid}`, `{host}` and `{time}`.
fn fill_in(value: &str) -> String {
    if !value.contains('{') {
        return value.into();
    }
    // A general formatter of times would add a thirtieth to the library's size.
    let now = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now());
    let day = format!("{:04}{:02}{:02}", now.year(), now.month(), now.day());
    let time = format!("{day}T{:02}{:02}{:02}Z", now.hour(), now.minute(), now.second());
    value
        .replace("{pid}", &std::process::id().to_string())
        .replace("{host}", &host())
        .replace("{time}", &time)
}

fn output(value: &str) -> Result<Output, String> {
    match value {
        "file" => Ok(Output::File),
        "tcpserver" => Ok(Output::TcpServer),
        "tcpclient" => Ok(Output::TcpClient),
        "none" => Ok(Output::None),
        _ => Err("file, tcpserver, tcpclient or none".into()),
    }
}

fn granularity(value: &str) -> Result<Granularity, String> {
    match value.trim().to_ascii_lowercase().as_str() {
        "line" => Ok(Granularity::Line),
        "method" => Ok(Granularity::Method),
        _ => Err("line or method".into()),
    }
}

fn rules(path: &str) -> Result<Rules, String> {
    Rules::read(&system_path(path)).map_err(|problem| format!("a file of rules ({problem})"))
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

impl Options {
    /// Parses `key=value,...`. The error is one line for the user. Of repeated keys the last counts.
    pub fn parse(text: &str) -> Result<Options, String> {
        let mut options = Options::default();
        for item in split(text) {
            let (key, value) = match item.split_once('=') {
                Some((key, value)) => (key.trim(), Some(value)),
                None => (item.trim(), None),
            };
            if !NAMES.contains(&key) {
                return Err(unknown(key));
            }
            let value = value.ok_or_else(|| format!("option '{key}' needs a value, as in {key}=..."))?;
            options
                .set(key, value)
                .map_err(|expected| format!("option '{key}' takes {expected}, not '{value}'"))?;
        }
        match options.what_needs_lines() {
            Some(what) if options.granularity == Granularity::Method => {
                Err(format!("granularity=method measures no lines, and {what} needs them"))
            }
            _ => Ok(options),
        }
    }

    fn what_needs_lines(&self) -> Option<&'static str> {
        if self.per_test {
            Some("pertest=true")
        } else if self.writes_exec() {
            Some("an .exec file")
        } else {
            (self.output == Output::TcpClient).then_some("output=tcpclient")
        }
    }

    /// Whether to list the code that is there to run. A run of tests says nothing about what is in use.
    pub fn takes_inventory(&self) -> bool {
        self.inventory.unwrap_or(!self.per_test)
    }

    /// Stores the value of one of the [`NAMES`]. The error says what was expected instead.
    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "destfile" => self.destfile = path(&fill_in(value))?,
            // `FailureFile.java` writes it, when this library cannot be loaded.
            "failurefile" => _ = text(value)?,
            "append" => self.append = flag(value)?,
            "includes" => self.scope.includes = Patterns::new(value),
            "excludes" => self.scope.excludes = Patterns::new(value),
            "exclclassloader" => self.excluded_loaders = Patterns::new(value),
            "incllocations" => self.locations.included = folders(value)?,
            "excllocations" => self.locations.excluded = folders(value)?,
            "inclbootstrapclasses" => self.boot_classes = flag(value)?,
            "inclnolocationclasses" => self.classes_without_location = flag(value)?,
            "sessionid" => self.session = Some(text(&fill_in(value))?),
            "dumponexit" => self.dump_on_exit = flag(value)?,
            "classdumpdir" => self.class_dump = Some(path(value)?),
            "compilehuge" => self.compile_huge = flag(value)?,
            "pertest" => self.per_test = flag(value)?,
            "granularity" => self.granularity = granularity(value)?,
            "inventory" => self.inventory = Some(flag(value)?),
            "hooks" => self.hooks = Some(rules(value)?),
            "jmx" => self.jmx = flag(value)?,
            "socket" => self.local_socket = flag(value)?,
            "output" => self.output = output(value)?,
            "address" => self.address = Some(text(value)?),
            "port" => self.port = Some(value.parse().map_err(|_| "a number from 0 to 65535")?),
            "token" => self.token = Some(Token::new(value)?),
            "tokenfile" => self.token = Some(token_file(value)?),
            "tokenless" => self.tokenless = flag(value)?,
            _ => return Err(NO_SETTER.into()),
        }
        Ok(())
    }

    /// The TCP port to listen on or to connect to, if any option asks for one.
    pub fn tcp_port(&self) -> Option<u16> {
        let wants_tcp =
            matches!(self.output, Output::TcpServer | Output::TcpClient) || self.address.is_some();
        self.port.or(wants_tcp.then_some(DEFAULT_PORT))
    }

    /// Whether the data file is in JaCoCo's format.
    pub fn writes_exec(&self) -> bool {
        self.output == Output::File && jripple_files::has_extension(&self.destfile, "exec")
    }

    /// Whether the options open a way to get the hits in JaCoCo's format.
    pub fn offers_exec(&self) -> bool {
        self.granularity == Granularity::Line && (self.writes_exec() || self.jmx || self.tcp_port().is_some())
    }
}

/// Whether the text after a comma is `name=`, a bare option name, or an empty option.
fn starts_option(text: &str) -> bool {
    let text = text.trim_start();
    let after_name = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    let name = &text[..text.len() - after_name.len()];
    let stands_alone = after_name.is_empty() || after_name.starts_with(',');
    after_name.starts_with('=') || (stands_alone && (name.is_empty() || NAMES.contains(&name)))
}

/// A comma ends an option only where another starts, so most commas in paths are safe.
fn split(text: &str) -> Vec<&str> {
    let mut items = Vec::new();
    let mut start = 0;
    for (comma, _) in text.match_indices(',') {
        if starts_option(&text[comma + 1..]) {
            items.push(&text[start..comma]);
            start = comma + 1;
        }
    }
    items.push(&text[start..]);
    items.retain(|item| !item.trim().is_empty());
    items
}

fn unknown(key: &str) -> String {
    let likeness = |name: &str| strsim::jaro_winkler(&key.to_ascii_lowercase(), name);
    let nearest = NAMES.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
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
    fn commas_may_separate_patterns() {
        let options = Options::parse("includes=a.*,b.*, c.D,append=false").unwrap();
        assert!(["a/X", "b/X", "c/D"].iter().all(|name| options.scope.contains(name)));
        assert!(!options.scope.contains("c/X") && !options.append);
    }

    #[test]
    fn every_name_can_be_set() {
        for name in NAMES {
            assert_ne!(Options::default().set(name, "1"), Err(NO_SETTER.into()), "{name}");
        }
    }

    #[test]
    fn only_a_run_of_recorded_tests_takes_no_inventory_unasked() {
        let texts = ["", "inventory=false", "pertest=true", "pertest=true,inventory=true"];
        assert_eq!(
            texts.map(|text| Options::parse(text).unwrap().takes_inventory()),
            [true, false, false, true]
        );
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
            ("granularity=class", "option 'granularity' takes line or method, not 'class'"),
            (
                "destfile=a.exec,granularity=method",
                "granularity=method measures no lines, and an .exec file needs them",
            ),
            (
                "granularity=method,pertest=true",
                "granularity=method measures no lines, and pertest=true needs them",
            ),
            ("destfile=", "option 'destfile' takes a value, not ''"),
        ] {
            assert_eq!(Options::parse(text).unwrap_err(), message);
        }
    }
}

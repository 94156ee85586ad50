//! The text after `-javaagent:jripple.jar=`.

use std::path::PathBuf;

use jripple_coverage::{Patterns, Scope};

/// The agent's options. `docs/agent.md` describes each.
#[derive(Debug)]
pub struct Options {
    pub destfile: PathBuf,
    pub append: bool,
    pub scope: Scope,
    pub excluded_loaders: Patterns,
    pub boot_classes: bool,
    pub classes_without_location: bool,
    pub session: Option<String>,
    pub dump_on_exit: bool,
    pub class_dump: Option<PathBuf>,
    pub compile_huge: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            destfile: "jripple.cov".into(),
            append: true,
            scope: Scope::default(),
            excluded_loaders: Patterns::default(),
            boot_classes: false,
            classes_without_location: false,
            session: None,
            dump_on_exit: true,
            class_dump: None,
            compile_huge: true,
        }
    }
}

/// Stores a value, or says what was expected instead.
type Setter = fn(&mut Options, &str) -> Result<(), String>;

const SETTERS: &[(&str, Setter)] = &[
    ("destfile", |o, v| path(v).map(|v| o.destfile = v)),
    ("append", |o, v| flag(v).map(|v| o.append = v)),
    ("includes", |o, v| patterns(v).map(|v| o.scope.includes = v)),
    ("excludes", |o, v| patterns(v).map(|v| o.scope.excludes = v)),
    ("exclclassloader", |o, v| patterns(v).map(|v| o.excluded_loaders = v)),
    ("inclbootstrapclasses", |o, v| flag(v).map(|v| o.boot_classes = v)),
    ("inclnolocationclasses", |o, v| flag(v).map(|v| o.classes_without_location = v)),
    ("sessionid", |o, v| text(v).map(|v| o.session = Some(v))),
    ("dumponexit", |o, v| flag(v).map(|v| o.dump_on_exit = v)),
    ("classdumpdir", |o, v| path(v).map(|v| o.class_dump = Some(v))),
    ("compilehuge", |o, v| flag(v).map(|v| o.compile_huge = v)),
];

fn flag(value: &str) -> Result<bool, String> {
    value.trim().to_ascii_lowercase().parse().map_err(|_| "true or false".into())
}

fn text(value: &str) -> Result<String, String> {
    if value.is_empty() { Err("a value".into()) } else { Ok(value.into()) }
}

fn path(value: &str) -> Result<PathBuf, String> {
    text(value).map(PathBuf::from)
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

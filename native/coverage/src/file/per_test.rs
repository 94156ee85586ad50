//! The stored form of inputs and conditions.

use super::wire::{WireReader, WireWriter};
use crate::per_test::{Condition, Dependency, Digest, Entries, Input, View};

// The stored numbers of inputs. Format 1 gave a path the number of its `View`, which is below these.
const REFLECTED: u64 = 3;
const NAMED: u64 = 4;
const PROCESS: u64 = 5;
const PATH: u64 = 6;
const RESOURCE: u64 = 7;
const LIBRARY: u64 = 8;
const ENVIRONMENT: u64 = 9;
const PROPERTIES: u64 = 10;
const SHARED: u64 = 11;
const DOUBT: u64 = 12;
const UNWATCHED: u64 = 13;

// The stored numbers of `Entries`.
const ONE_ENTRY: u64 = 0;
const ALL_NAMES: u64 = 1;
const ALL_ENTRIES: u64 = 2;

// The stored numbers of conditions.
const JDK: u64 = 0;
const ARGUMENTS: u64 = 1;
const CLASS_PATH: u64 = 2;
const DEPENDENCY: u64 = 3;
const CLASS: u64 = 4;
const WATCHED: u64 = 5;
const REFERENCE: u64 = 6;

fn write_entry(out: &mut Vec<u8>, kind: u64, texts: &[&str], digests: &[Digest]) {
    out.number(kind);
    for text in texts {
        out.text(text);
    }
    for digest in digests {
        out.hash(digest.0);
    }
}

fn digest(input: &mut WireReader<'_>) -> Option<Digest> {
    input.hash().map(Digest)
}

fn view(number: u64) -> Option<View> {
    View::ALL.get(usize::try_from(number).ok()?).copied()
}

fn write_entries(entries: &Entries, out: &mut Vec<u8>) {
    match entries {
        Entries::One(name) => write_entry(out, ONE_ENTRY, &[name], &[]),
        Entries::Names => out.number(ALL_NAMES),
        Entries::All => out.number(ALL_ENTRIES),
    }
}

fn read_entries(input: &mut WireReader<'_>) -> Option<Entries> {
    match input.number::<u64>()? {
        ONE_ENTRY => Some(Entries::One(input.text()?.into())),
        ALL_NAMES => Some(Entries::Names),
        ALL_ENTRIES => Some(Entries::All),
        _ => None,
    }
}

pub fn write_input(input: &Input, out: &mut Vec<u8>) {
    match input {
        Input::Path(view, path, digest) => {
            out.number(PATH);
            write_entry(out, *view as u64, &[path], &[*digest]);
        }
        Input::Resource(view, name) => {
            out.number(RESOURCE);
            write_entry(out, *view as u64, &[name], &[]);
        }
        Input::Environment(entries, digest) => {
            out.number(ENVIRONMENT);
            write_entries(entries, out);
            out.hash(digest.0);
        }
        Input::Properties(entries) => {
            out.number(PROPERTIES);
            write_entries(entries, out);
        }
        Input::Library(library) => write_entry(out, LIBRARY, &[], &[*library]),
        Input::Shared(work) => write_entry(out, SHARED, &[], &[*work]),
        Input::Doubt(reason) => write_entry(out, DOUBT, &[reason], &[]),
        Input::Unwatched => write_entry(out, UNWATCHED, &[], &[]),
        Input::Reflected(class) => write_entry(out, REFLECTED, &[], &[*class]),
        Input::Named(class) => write_entry(out, NAMED, &[], &[*class]),
        Input::Process => write_entry(out, PROCESS, &[], &[]),
    }
}

pub fn read_input(input: &mut WireReader<'_>) -> Option<Input> {
    Some(match input.number::<u64>()? {
        REFLECTED => Input::Reflected(digest(input)?),
        NAMED => Input::Named(digest(input)?),
        PROCESS => Input::Process,
        PATH => Input::Path(view(input.number()?)?, input.text()?.into(), digest(input)?),
        RESOURCE => Input::Resource(view(input.number()?)?, input.text()?.into()),
        LIBRARY => Input::Library(digest(input)?),
        ENVIRONMENT => Input::Environment(read_entries(input)?, digest(input)?),
        PROPERTIES => Input::Properties(read_entries(input)?),
        SHARED => Input::Shared(digest(input)?),
        DOUBT => Input::Doubt(input.text()?.into()),
        UNWATCHED => Input::Unwatched,
        format_1 => Input::Path(view(format_1)?, input.text()?.into(), digest(input)?),
    })
}

pub fn write_condition(condition: &Condition, out: &mut Vec<u8>) {
    match condition {
        Condition::Jdk(home, release) => write_entry(out, JDK, &[home], &[*release]),
        Condition::Arguments(arguments) => write_entry(out, ARGUMENTS, &[], &[*arguments]),
        Condition::ClassPath(paths) => {
            out.number(CLASS_PATH);
            out.number(paths.len() as u64);
            for path in paths {
                out.text(path);
            }
        }
        Condition::Dependency(Dependency { path, digest, resources }) => {
            write_entry(out, DEPENDENCY, &[path], &[*digest, *resources])
        }
        Condition::Class { name, source, bytes } => write_entry(out, CLASS, &[], &[*name, *source, *bytes]),
        Condition::Watched => out.number(WATCHED),
        Condition::Reference { from, to } => write_entry(out, REFERENCE, &[], &[*from, *to]),
    }
}

pub fn read_condition(input: &mut WireReader<'_>) -> Option<Condition> {
    Some(match input.number::<u64>()? {
        JDK => Condition::Jdk(input.text()?.into(), digest(input)?),
        ARGUMENTS => Condition::Arguments(digest(input)?),
        CLASS_PATH => Condition::ClassPath(
            (0..input.number::<u32>()?).map(|_| input.text().map(Into::into)).collect::<Option<_>>()?,
        ),
        DEPENDENCY => Condition::Dependency(Dependency {
            path: input.text()?.into(),
            digest: digest(input)?,
            resources: digest(input)?,
        }),
        CLASS => Condition::Class { name: digest(input)?, source: digest(input)?, bytes: digest(input)? },
        WATCHED => Condition::Watched,
        REFERENCE => Condition::Reference { from: digest(input)?, to: digest(input)? },
        _ => return None,
    })
}

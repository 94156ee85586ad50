//! The stored form of inputs and conditions.

use super::wire::{WireReader, WireWriter};
use crate::per_test::{Condition, Dependency, Digest, Input, View};

// The stored numbers of inputs. A path has the number of its `View`, which is below these.
const REFLECTED: u64 = 3;
const NAMED: u64 = 4;
const PROCESS: u64 = 5;

// The stored numbers of conditions.
const JDK: u64 = 0;
const ARGUMENTS: u64 = 1;
const CLASS_PATH: u64 = 2;
const DEPENDENCY: u64 = 3;
const CLASS: u64 = 4;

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

pub fn write_input(input: &Input, out: &mut Vec<u8>) {
    match input {
        Input::Path(view, path, digest) => write_entry(out, *view as u64, &[path], &[*digest]),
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
        view => {
            Input::Path(*View::ALL.get(usize::try_from(view).ok()?)?, input.text()?.into(), digest(input)?)
        }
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
        _ => return None,
    })
}

//! The stored form of inputs and conditions.

use super::{WireReader, WireWriter};
use crate::{Condition, Dependency, Digest, Input, View};

fn write_entry(out: &mut Vec<u8>, kind: u64, texts: &[&str], digests: &[Digest]) {
    out.number(kind);
    texts.iter().for_each(|text| out.text(text));
    digests.iter().for_each(|digest| out.hash(digest.0));
}

fn digest(input: &mut WireReader<'_>) -> Option<Digest> {
    input.hash().map(Digest)
}

pub fn write_input(input: &Input, out: &mut Vec<u8>) {
    match input {
        Input::Path(view, path, digest) => write_entry(out, *view as u64, &[path], &[*digest]),
        Input::Reflected(class) => write_entry(out, 3, &[], &[*class]),
        Input::Named(class) => write_entry(out, 4, &[], &[*class]),
        Input::Process => write_entry(out, 5, &[], &[]),
    }
}

pub fn read_input(input: &mut WireReader<'_>) -> Option<Input> {
    Some(match input.number::<usize>()? {
        3 => Input::Reflected(digest(input)?),
        4 => Input::Named(digest(input)?),
        5 => Input::Process,
        view => Input::Path(*View::ALL.get(view)?, input.text()?.into(), digest(input)?),
    })
}

pub fn write_condition(condition: &Condition, out: &mut Vec<u8>) {
    match condition {
        Condition::Jdk(home, release) => write_entry(out, 0, &[home], &[*release]),
        Condition::Arguments(arguments) => write_entry(out, 1, &[], &[*arguments]),
        Condition::ClassPath(paths) => {
            out.number(2);
            out.number(paths.len() as u64);
            paths.iter().for_each(|path| out.text(path));
        }
        Condition::Dependency(Dependency { path, digest, resources }) => {
            write_entry(out, 3, &[path], &[*digest, *resources])
        }
        Condition::Class { name, source, bytes } => write_entry(out, 4, &[], &[*name, *source, *bytes]),
    }
}

pub fn read_condition(input: &mut WireReader<'_>) -> Option<Condition> {
    Some(match input.number::<u8>()? {
        0 => Condition::Jdk(input.text()?.into(), digest(input)?),
        1 => Condition::Arguments(digest(input)?),
        2 => Condition::ClassPath(
            (0..input.number::<u32>()?).map(|_| input.text().map(Into::into)).collect::<Option<_>>()?,
        ),
        3 => Condition::Dependency(Dependency {
            path: input.text()?.into(),
            digest: digest(input)?,
            resources: digest(input)?,
        }),
        4 => Condition::Class { name: digest(input)?, source: digest(input)?, bytes: digest(input)? },
        _ => return None,
    })
}

//! Whether a JVM on Linux runs with `-XX:+DisableAttachMechanism`.

use std::fs;
use std::io::Result;
use std::path::{Path, PathBuf};

use crate::local::Process;

/// The counter in HotSpot's performance data whose first character says whether it can be attached to.
const CAPABILITIES: &[u8] = b"sun.rt.jvmCapabilities\0";
/// A counter's name follows a head of this size, whose last four bytes say where its value starts.
const HEAD_BYTES: usize = 20;
/// A file of arguments may name a file of options, and that a file of flags.
const MAX_NESTING: u32 = 3;

/// The JVM's own word counts. One that publishes no performance data is judged by its options.
pub(crate) fn forbids_attaching(pid: u32, process: &Process) -> Result<bool> {
    let read = |name: &str| fs::read(format!("/proc/{pid}/{name}")).map(|bytes| text_of(&bytes));
    let maps = read("maps")?;
    let counters = maps.lines().find(|line| line.contains("/hsperfdata_")).and_then(|line| {
        let path = &line[line.find('/')?..];
        fs::read(process.path(Path::new(path))).ok()
    });
    if let Some(allowed) = counters.and_then(|bytes| allows_attaching(&bytes)) {
        return Ok(!allowed);
    }
    let read_file = |name: &str| {
        let working_folder = PathBuf::from(format!("/proc/{pid}/cwd"));
        let path =
            if name.starts_with('/') { process.path(name.as_ref()) } else { working_folder.join(name) };
        // Reading a pipe would take what is in it away from the program.
        path.is_file().then(|| fs::read(path).ok()).flatten().map(|bytes| text_of(&bytes))
    };
    let options = all_options(&read("cmdline")?, &read("environ")?);
    Ok(last_setting(&options, &read_file, MAX_NESTING).unwrap_or(false))
}

fn text_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn allows_attaching(counters: &[u8]) -> Option<bool> {
    let name = memchr::memmem::find(counters, CAPABILITIES)?;
    let start = name.checked_sub(HEAD_BYTES)?;
    let value = start + u32::from_ne_bytes(*counters[..name].last_chunk()?) as usize;
    Some(*counters.get(value)? == b'1')
}

/// The options in the order in which the JVM applies them. Both texts have a zero after each entry.
fn all_options(command_line: &str, environment: &str) -> String {
    let variable = |name: &str| {
        environment
            .split('\0')
            .find_map(|entry| entry.strip_prefix(name)?.strip_prefix('='))
            .unwrap_or_default()
    };
    [variable("JAVA_TOOL_OPTIONS"), variable("JDK_JAVA_OPTIONS"), command_line, variable("_JAVA_OPTIONS")]
        .join(" ")
}

/// What the last option that names the flag sets it to.
fn last_setting(options: &str, read_file: &dyn Fn(&str) -> Option<String>, nesting: u32) -> Option<bool> {
    let words = options.split(|c: char| c.is_whitespace() || c == '\0');
    words.rev().map(|word| word.replace(['"', '\''], "")).find_map(|word| {
        // A file of flags has them without the prefix.
        match word.strip_prefix("-XX:").unwrap_or(&word) {
            "+DisableAttachMechanism" => Some(true),
            "-DisableAttachMechanism" => Some(false),
            other => {
                let file =
                    ["@", "VMOptionsFile=", "Flags="].iter().find_map(|start| other.strip_prefix(start))?;
                last_setting(&read_file(file)?, read_file, nesting.checked_sub(1)?)
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setting(command_line: &str, environment: &str) -> Option<bool> {
        let read_file = |name: &str| match name {
            "arguments" => Some("-Xmx1g\n\"-XX:Flags=flags\"\n".to_owned()),
            "flags" => Some("+DisableAttachMechanism\n".to_owned()),
            "itself" => Some("@itself".to_owned()),
            _ => None,
        };
        last_setting(&all_options(command_line, environment), &read_file, MAX_NESTING)
    }

    #[test]
    fn the_flag_is_found_in_variables_and_files_and_the_last_one_counts() {
        let tool_options = "A=b\0JAVA_TOOL_OPTIONS=-Xss1m -XX:+DisableAttachMechanism\0";
        assert_eq!(setting("java\0Main\0", tool_options), Some(true));
        assert_eq!(setting("java\0-XX:-DisableAttachMechanism\0Main\0", tool_options), Some(false));
        assert_eq!(setting("java\0@arguments\0Main\0", ""), Some(true));
        assert_eq!(setting("java\0@itself\0@missing\0Main\0", "OTHER=-XX:+DisableAttachMechanism\0"), None);
    }
}

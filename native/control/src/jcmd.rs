//! Attaching through the JDK's `jcmd`, which is the way on systems other than Linux.

use std::io::{Error, ErrorKind, Result};
use std::path::Path;
use std::process::Command;

/// Has a running JVM load a Java agent. `jcmd` is the path of that program, or its bare name.
pub fn load_agent(jcmd: &Path, pid: u32, jar: &Path, argument: &str) -> Result<()> {
    let mut command = Command::new(jcmd);
    command.args([
        &pid.to_string(),
        "JVMTI.agent_load",
        &quoted(&jar.to_string_lossy())?,
        &quoted(argument)?,
    ]);
    let output = command.output().map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::other("attaching needs the JDK's jcmd, which is not on the PATH"),
        _ => error,
    })?;
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    match complaint(pid, &said) {
        None if output.status.success() => Ok(()),
        problem => {
            let problem = problem.unwrap_or_else(|| format!("jcmd ended with {}", output.status));
            Err(Error::other(format!("the JVM did not load the agent: {problem}")))
        }
    }
}

/// The JVM gets all arguments as one line, and splits it at spaces and at `=` outside quotes.
fn quoted(text: &str) -> Result<String> {
    let quote = ['"', '\''].into_iter().find(|quote| !text.contains(*quote));
    let quote = quote
        .ok_or_else(|| Error::other(format!("jcmd cannot pass on {text}, which has both kinds of quote")))?;
    Ok(format!("{quote}{text}{quote}"))
}

/// What went wrong, if anything did. `jcmd` succeeds as soon as the JVM has answered at all.
fn complaint(pid: u32, said: &str) -> Option<String> {
    let heading = format!("{pid}:");
    let is_noise = |line: &str| {
        line.is_empty() || line == heading || line.starts_with("at ") || line.contains("Picked up ")
    };
    let lines: Vec<&str> = said.lines().map(str::trim).filter(|line| !is_noise(line)).collect();
    let is_loaded = lines.is_empty() || lines.contains(&"return code: 0");
    (!is_loaded).then(|| lines.join("; "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_argument_gets_the_quotes_that_it_does_not_hold() {
        assert_eq!(quoted("C:\\Jo's files\\a.jar").unwrap(), "\"C:\\Jo's files\\a.jar\"");
        assert_eq!(quoted("a \"b\"").unwrap(), "'a \"b\"'");
        assert!(quoted("'\"").is_err());
    }

    #[test]
    fn all_but_a_return_code_of_zero_is_a_complaint() {
        assert_eq!(complaint(7, "7:\r\nreturn code: 0\r\n"), None);
        assert_eq!(complaint(7, "7:\nreturn code: 100\n").unwrap(), "return code: 100");
        assert_eq!(complaint(7, "7:\nIOException: no\n\tat a.B(B.java)\n").unwrap(), "IOException: no");
    }
}

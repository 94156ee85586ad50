//! `jripple completions`.

use anyhow::Result;
use clap_complete::Shell;

use crate::output;

pub fn run(shell: Shell, mut command_line: clap::Command) -> Result<()> {
    // The generator panics if a write fails, as it does on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command_line, "jripple", &mut script);
    output::print(|out| out.write_all(&script))
}

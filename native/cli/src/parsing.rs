//! Lets a unit test parse the arguments of one command.

use clap::error::ErrorKind;

/// Parses `line`, whose arguments are separated by spaces.
pub fn parse<T: clap::Args>(line: &str) -> Result<T, ErrorKind> {
    let command = T::augment_args(clap::Command::new("test").no_binary_name(true));
    let matches = command.try_get_matches_from(line.split_whitespace()).map_err(|error| error.kind())?;
    T::from_arg_matches(&matches).map_err(|error| error.kind())
}

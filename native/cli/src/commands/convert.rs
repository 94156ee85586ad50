//! `jripple convert`.

use anyhow::Result;

use super::merge::Arguments;
use crate::data::{self, Saving};

/// Unlike `merge`, this replaces what the destination holds.
pub fn run(Arguments { data, destfile, classfiles }: Arguments) -> Result<()> {
    data::save(data::load(&data)?, &classfiles, &destfile, Saving::Replace)
}

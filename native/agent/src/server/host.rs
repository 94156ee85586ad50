//! What the server needs of the agent.

use std::io;
use std::sync::Arc;

use crossbeam_channel::Receiver;
use jripple_control::Status;

use crate::collector::Ticket;
use crate::options::Options;

/// The format of a data file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Jripple,
    JaCoCo,
}

/// The hits up to a reset, as a data file, and the ticket by which they are settled.
pub struct Handover {
    pub data: Vec<u8>,
    pub ticket: Ticket,
}

/// The error for a `None` from a [`Host`].
pub fn stopped() -> io::Error {
    io::Error::other("the agent has stopped")
}

/// Any thread may call these. They give `None` once the recording has ended.
pub trait Host: Sync {
    fn options(&self) -> Option<Arc<Options>>;

    fn status(&'static self) -> Option<Status>;

    /// A data file with every hit since the last reset.
    fn snapshot(&'static self, format: Format) -> Option<Vec<u8>>;

    /// A snapshot and a reset.
    fn hand_over(&'static self, format: Format) -> Option<Handover>;

    /// Forgets hits that were handed over, or takes them back if they did not arrive.
    fn settle(&'static self, ticket: Ticket, arrived: bool);

    /// The status, and the class, name and descriptor of each method that starts to run from now on.
    fn watch(&'static self) -> Option<(Status, Receiver<[String; 3]>)>;

    /// Restores the original bytecode, and ends the recording. The error is one line for the user.
    fn detach(&'static self) -> Result<(), String>;
}

//! What program threads tell the collector.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use jripple_coverage::{Condition, Digest, Gap, Input};
use jripple_probes::{ClassMap, ProbeId};

use crate::originals::Arrival;
use crate::per_test::Credit;
use crate::survey::{Findings, Sighting};

/// One channel carries them all, so that a class always arrives before its hits.
pub enum Message {
    Hit(ProbeId),
    Class(Arc<ClassMap>, Box<Arrival>),
    /// The URL of a code source.
    Location(String),
    Gap(Box<Gap>),
    /// For the survey, which answers with findings.
    Sighting(Box<Sighting>),
    Findings(Box<Findings>),
    /// The class whose name has this digest may run without probes.
    PassedOver(Digest),
    Condition(Box<Condition>),
    Input(Box<(Input, Credit)>),
    /// This probe stands for the library with this digest.
    LibraryProbe(ProbeId, Digest),
    /// The program has written to this path, so it is no input.
    Written(String),
}

/// The sending end of the channel. Sending takes no lock and never waits.
#[derive(Clone)]
pub struct Outbox(Sender<Message>);

impl Outbox {
    pub fn channel() -> (Outbox, Receiver<Message>) {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (Outbox(sender), receiver)
    }

    /// The collector lasts as long as the JVM, so the channel is never closed.
    #[inline]
    pub fn send(&self, message: Message) {
        _ = self.0.send(message);
    }
}

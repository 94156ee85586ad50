//! Incremental change, step by step: concept location, impact analysis and change propagation.
//!
//! An [`Exploration`] holds marks and scores, with undo and redo. [`Walk`] has the rules by which
//! marks spread over a [`Graph`](crate::graph::Graph). A [`Session`] keeps both in a file.

mod history;
mod listener;
mod ranking;
mod rules;
mod server;
mod session;
mod views;

pub use history::{Batch, Edit, Event, Exploration, Key, Value};
pub use ranking::Ranked;
pub use rules::Walk;
use serde::{Deserialize, Serialize};
pub use server::PageServer;
pub use session::{Inputs, Session, Start};
pub use views::Request;

use crate::graph::LookupError;

/// What has been found out about a node. Of the marks in a type, the latest in this order shows on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mark {
    /// Not looked at.
    #[default]
    Blank,
    /// Looked at, and of no concern. The ripple stops here.
    Unchanged,
    /// To be looked at.
    Next,
    /// Needs no change itself, but passes one on.
    Propagating,
    /// Holds the concept that was looked for.
    Located,
    /// Will have to change.
    Impacted,
    /// Has been changed.
    Changed,
}

impl Mark {
    /// All marks, in order.
    pub const ALL: [Mark; 7] = [
        Mark::Blank,
        Mark::Unchanged,
        Mark::Next,
        Mark::Propagating,
        Mark::Located,
        Mark::Impacted,
        Mark::Changed,
    ];

    /// In lower case.
    pub fn name(self) -> &'static str {
        ["blank", "unchanged", "next", "propagating", "located", "impacted", "changed"][self as usize]
    }

    /// Whether it puts a node's neighbours up as next.
    pub fn spreads(self) -> bool {
        matches!(self, Mark::Propagating | Mark::Impacted | Mark::Changed)
    }
}

/// The three stages, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// Concept location: where is the thing to change?
    #[default]
    Location,
    /// Impact analysis: what else will have to change?
    Impact,
    /// Change propagation: what does each change that is made leave inconsistent?
    Change,
}

impl Stage {
    /// What it is called.
    pub fn title(self) -> &'static str {
        ["concept location", "impact analysis", "change propagation"][self as usize]
    }

    /// The mark for what the stage is looking for.
    pub fn goal(self) -> Mark {
        [Mark::Located, Mark::Impacted, Mark::Changed][self as usize]
    }
}

/// Why a step cannot be taken. Nothing has changed then.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A name is unknown or ambiguous.
    #[error(transparent)]
    Lookup(#[from] LookupError),
    /// The step does not fit the exploration as it stands.
    #[error("{0}")]
    Refused(String),
    /// A file cannot be read or written.
    #[error(transparent)]
    Input(#[from] jripple_classfile::archive::InputError),
}

/// The outcome of a step.
pub type Result<T> = std::result::Result<T, Error>;

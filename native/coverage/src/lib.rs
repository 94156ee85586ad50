//! What ran: per-method bitsets, their algebra, and the data file that holds them.
//!
//! The data states facts about the original bytecode, never about probes, so it stays valid
//! whatever way the probes were placed.
//!
//! ```
//! use jripple_classfile::{Fingerprint, InsnIndex};
//! use jripple_coverage::{Coverage, MethodBits, MethodKey, file};
//!
//! let mut bits = MethodBits::new(4, 2);
//! bits.set_instructions(InsnIndex(0)..InsnIndex(3));
//! bits.set_branch(1);
//! let key = MethodKey { name: "run".into(), descriptor: "()V".into(), fingerprint: Fingerprint(7) };
//! let mut coverage = Coverage::default();
//! coverage.add_method("app/Main", key, bits);
//!
//! let mut again = Coverage::default();
//! let damage = file::decode(&file::encode(&coverage), &mut again)?;
//! assert!(damage.is_empty());
//! assert_eq!(again, coverage);
//! # Ok::<(), file::FormatError>(())
//! ```

mod bits;
pub mod companion;
pub mod exec;
pub mod file;
mod load;
mod model;
mod observation;
mod per_test;

pub use bits::MethodBits;
pub use jripple_names::{Patterns, Scope};
pub use load::{LoadError, add_file, data_files, is_data_file_name, load, load_file};
pub use model::{ClassHits, Coverage, ExecKey, ExecProbes, Gap, GapKind, MethodKey, RunId, Session};
pub use observation::{ClassVersion, Inventory, MethodTag, Observations, Period};
pub use per_test::{
    Condition, Dependency, Digest, Entries, Input, MethodId, Outcome, Runner, TestRecord, View, Work,
    is_incidental,
};

//! Files of any kind: writing one whole, locking one, and reading a list of paths.
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! jripple_files::replace(&folder.path().join("lib/a.jar"), |out| out.write_all(b"PK"))?;
//! assert_eq!(jripple_files::class_path(&[folder.path().join("lib/*")]), [folder.path().join("lib/a.jar")]);
//! # Ok::<(), std::io::Error>(())
//! ```

pub mod lock;
mod paths;
mod replace;

pub use paths::{class_path, has_extension};
pub use replace::{buffered, replace, replace_durably};

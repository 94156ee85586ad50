//! Finds the class files in folders, jars, wars and the archives nested in them.

mod classes;
mod code_source;
mod directory;
mod files;
mod input;
mod location;
mod rewrite;
mod zipped;

pub use classes::{Found, MAX_RESOURCE_BYTES, map_classes, map_classes_and_resources, map_code_source};
pub use code_source::CodeSource;
pub use directory::{Directory, unfold_manifest};
pub use files::{file_names, map_files};
pub use input::{
    InputError, MAX_ARCHIVE_BYTES, MAX_CLASS_BYTES, MAX_NESTING, MAX_UNPACKED_BYTES, is_archive_name,
    read_file_limited, read_limited,
};
pub use location::parse_location;
pub use rewrite::{Files, Rewrite, rewrite_classes};

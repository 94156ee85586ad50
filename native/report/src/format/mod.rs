//! The forms that a report can take. Each format is one file with a `write` function; `html` is a folder.

pub mod cobertura;
pub mod csv;
pub mod html;
pub mod json;
pub mod lcov;
pub mod markdown;
mod rows;
pub mod table;
pub mod xml;

//! The findings as a table, as Markdown, as JSON and as a page.

pub mod html;
pub mod json;
pub mod markdown;
pub mod table;
mod wording;

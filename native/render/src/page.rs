//! What all HTML pages share.

/// The style sheet.
pub const STYLE: &str = include_str!("../assets/style.css");

/// The script behind a page's button `theme`. It belongs in the head.
pub const THEME_SCRIPT: &str = include_str!("../assets/theme.js");

/// JSON for a script element, which only `<` can end early.
pub fn script_data(json: impl ToString) -> String {
    json.to_string().replace('<', "\\u003c")
}

/// A part of a report's front page that is not about coverage.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Section {
    pub title: String,
    pub summary: String,
    /// From [`Picture::svg`](crate::picture::Picture::svg).
    pub svg: Option<String>,
    pub tables: Vec<Table>,
}

/// A table of texts.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Table {
    pub title: String,
    pub columns: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
    /// The number of rows that were left out.
    pub more: usize,
}

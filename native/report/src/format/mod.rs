//! The forms that a report can take.

pub mod cobertura;
pub mod csv;
pub mod html;
pub mod json;
pub mod lcov;
pub mod markdown;
pub mod table;
pub mod xml;

use jripple_render::printable;

use crate::Lines;

/// Missed lines as `3, 7-9`, cut short after about `width` characters.
fn missed_lines(lines: &Lines, width: usize) -> String {
    let mut text = String::new();
    for range in lines.missed_ranges() {
        let separator = if text.is_empty() { "" } else { ", " };
        if text.len() > width {
            return text + ", ...";
        }
        text += &match range.into_inner() {
            (first, last) if first == last => format!("{separator}{first}"),
            (first, last) => format!("{separator}{first}-{last}"),
        };
    }
    text
}

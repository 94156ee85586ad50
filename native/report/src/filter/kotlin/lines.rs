//! Code that has no line of this file: what comes before a method's first line, such as the checks
//! of its parameters, and what was inlined from elsewhere.

use crate::filter::pattern::prelude::*;

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    // Without a source file's name, debug information was stripped and lines prove nothing.
    if method.class.has_attribute("SourceFile") {
        effects.ignore(0..method.lines.iter().take_while(|line| line.is_none()).count());
    }
    let first_inlined =
        method.class.smap.iter().flat_map(|smap| &smap.inlined).map(|inlined| inlined.start).min();
    for (at, line) in method.lines.iter().enumerate() {
        if line.zip(first_inlined).is_some_and(|(line, first)| u32::from(line) >= first) {
            effects.ignore_one(at);
        }
    }
}

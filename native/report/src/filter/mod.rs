//! Takes out of a report the code that a compiler wrote and a person did not.
//!
//! Each filter knows one construct. They are held to JaCoCo's results by a differential test, so
//! where a filter is stricter or looser than it could be, that is the reason.
//!
//! A filter is one file in `java/` or `kotlin/`, listed in the `FILTERS` of that folder's `mod.rs`. It
//! looks at a [`Subject`], usually through the steps in `pattern.rs`, and notes its [`Effects`].

mod effects;
mod enhancers;
mod java;
mod kotlin;
mod pattern;
mod string_decision;
mod subject;

pub(crate) use effects::{Effects, Outcome, Way};
pub(crate) use subject::{ClassFacts, Subject};

/// Runs every filter on one method.
pub(crate) fn apply(method: &Subject<'_>, effects: &mut Effects) {
    if java::generated_method::is_generated(method)
        || enhancers::is_added(method)
        || (method.class.is_kotlin && kotlin::generated_method::is_generated(method))
    {
        effects.ignore(0..method.len());
        return;
    }
    for filter in java::FILTERS {
        filter(method, effects);
    }
    if method.class.is_kotlin {
        for filter in kotlin::FILTERS {
            filter(method, effects);
        }
    }
}

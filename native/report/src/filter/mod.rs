//! Takes out of a report the code that a compiler wrote and a person did not.
//!
//! Each filter knows one construct. They are held to JaCoCo's results by a differential test, so
//! where a filter is stricter or looser than it could be, that is the reason.

mod effects;
mod java;
mod kotlin;
mod pattern;
mod string_decision;
mod subject;

pub(crate) use effects::{Effects, Outcome, Way};
pub(crate) use kotlin::smap::Smap;
pub(crate) use subject::{ClassFacts, Subject};

/// Runs every filter on one method.
pub(crate) fn apply(method: &Subject<'_>, effects: &mut Effects) {
    if java::generated_method::is_generated(method)
        || (method.class.is_kotlin && kotlin::generated_method::is_generated(method))
    {
        return effects.ignore(0..method.len());
    }
    let kotlin: &[Filter] = if method.class.is_kotlin { kotlin::FILTERS } else { &[] };
    java::FILTERS.iter().chain(kotlin).for_each(|filter| filter(method, effects));
}

type Filter = fn(&Subject<'_>, &mut Effects);

//! What kotlinc and its plugins generate. These filters run on classes with `@kotlin.Metadata`.

mod compose;
mod coroutine;
mod default_arguments;
pub(super) mod generated_method;
mod lines;
mod null_checks;
mod safe_call;
pub(super) mod smap;
mod when;

use super::pattern::Filter;

pub(super) const FILTERS: &[Filter] = &[
    lines::filter,
    safe_call::filter,
    null_checks::filter,
    when::filter,
    default_arguments::filter,
    coroutine::filter,
    compose::filter,
];

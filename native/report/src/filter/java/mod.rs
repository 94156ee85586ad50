//! What javac and ecj generate. These filters run on every class.

mod assert;
mod exhaustive_switch;
mod finally;
pub(super) mod generated_method;
mod resources_ecj;
mod resources_javac;
mod string_switch;
mod synchronized;

use super::pattern::Filter;
use super::string_decision;

pub(super) const FILTERS: &[Filter] = &[
    synchronized::filter,
    resources_javac::filter,
    resources_ecj::filter,
    finally::filter,
    assert::filter,
    string_switch::filter,
    string_decision::filter,
    exhaustive_switch::filter,
];

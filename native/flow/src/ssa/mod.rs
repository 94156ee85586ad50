//! A method in static single assignment form: no operand stack and no local variables, but typed
//! values that are each defined once.

mod builder;
mod construction;
mod form;
mod lift;
mod listing;
mod lower;
mod slice;
mod value_type;

pub use builder::{Condition, SsaBuilder};
pub use form::{Block, Definition, Operation, Origin, Phi, Place, Ssa, Statement, Value, ValueInfo};
pub use slice::Dependences;
pub use value_type::ValueType;

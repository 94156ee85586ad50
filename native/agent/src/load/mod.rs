//! What happens to a class as it loads.

mod filter;
mod jacoco;
mod offline;
mod registry;
mod transform;

pub use offline::OfflinePages;
pub use transform::Transformer;

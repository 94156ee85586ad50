//! What happens to a class as it loads.

mod filter;
pub mod jacoco;
mod offline;
mod registry;
mod transform;

pub use offline::OfflinePages;
pub use transform::Transformer;

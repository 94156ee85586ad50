//! Shows things to people: text made safe for markup, pictures of graphs, and the pages' shared look.
//!
//! ```
//! use jripple_render::{Escaped, markdown_escaped};
//!
//! assert_eq!(Escaped("List<T>").to_string(), "List&lt;T&gt;");
//! assert_eq!(markdown_escaped("Cart#add"), r"Cart\#add");
//! ```

mod page;
pub mod picture;
mod text;

pub use page::{STYLE, Section, THEME_SCRIPT, Table, script_data};
pub use text::{Escaped, markdown_escaped, printable};

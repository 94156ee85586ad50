//! How people name code: patterns, members such as `Cart#add`, names to display, and "did you mean".
//!
//! ```
//! use jripple_names::{MemberName, Patterns, member_name};
//!
//! assert!(Patterns::new("shop.*").matches("shop/tax/Rates"));
//! assert_eq!(member_name("shop/Cart", "add", "(Lshop/Item;I)V"), "shop.Cart#add(Item, int)");
//! assert_eq!(MemberName::parse("Cart#add(int)").member, Some("add"));
//! ```

mod display;
mod member;
mod method_pattern;
mod pattern;
mod suggest;

pub use display::{class_name, member_name, method_name, parameters};
pub use member::{MemberName, class_of_test, outermost_class, split_parameters, split_test};
pub use method_pattern::MethodPatterns;
pub use pattern::{Patterns, Scope};
pub use suggest::suggestions;

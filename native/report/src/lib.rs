//! Turns coverage data and class files into counters, reports and checks.
//!
//! [`analyze`] matches the data to each class file, and counts what ran into a [`Report`]. On the way,
//! the filters in `filter/` take out the code that a compiler wrote, and [`source`] finds the lines that
//! a comment or a diff leaves out. A report is then written in a [`format`](mod@format), or held to the
//! rules in [`check`]. [`exec`] translates to and from JaCoCo's data.
//!
//! ```
//! use jripple_classfile::{Access, ClassFile, Code, Editor, Instruction, Opcode};
//! use jripple_coverage::Coverage;
//! use jripple_report::{ClassSource, Counter, CounterKind, Settings, analyze, format};
//!
//! // A folder with the class `shop.Cart`, whose one method only returns.
//! let folder = tempfile::tempdir()?;
//! # let mut class = ClassFile::new(52, "shop/Cart", "java/lang/Object")?;
//! # let method = class.add_method(Access::STATIC, "clear", "()V")?;
//! # let mut code = Code::new(&class, &class.methods[method])?;
//! # let mut editor = Editor::new(&code);
//! # editor.push(Instruction::plain(Opcode::Return));
//! # code.apply(editor.finish());
//! # class.set_code(method, code)?;
//! std::fs::write(folder.path().join("Cart.class"), class.write())?;
//!
//! let nothing_ran = Coverage::default();
//! let report = analyze(&nothing_ran, &[ClassSource::Path(folder.path().into())], &Settings::default())?;
//! assert_eq!(report.counters[CounterKind::Method], Counter { missed: 1, covered: 0 });
//!
//! let mut xml = Vec::new();
//! format::xml::write(&report, &mut xml)?;
//! assert!(String::from_utf8(xml)?.contains(r#"<method name="clear" desc="()V">"#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
pub mod check;
mod class_source;
mod counter;
#[cfg(test)]
mod example;
pub mod exec;
mod filter;
pub mod format;
mod lines;
mod model;
mod settings;
pub mod source;

pub use analysis::{analyze, analyze_with};
pub use class_source::ClassSource;
pub use counter::{Counter, CounterKind, Counters};
pub use lines::{Line, Lines};
pub use model::{Branch, Class, Decision, Method, Package, Report, RunnerSummary, SourceFile};
pub use settings::{Refinements, Settings};

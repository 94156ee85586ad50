//! Calls a static method of yours before or after methods, blocks, calls or chosen instructions, and
//! redirects calls. `docs/toolkit.md` describes the rules.
//!
//! A hook takes only constants and leaves the stack as it was, so no frame needs computing and no
//! other class is looked at. That makes it safe while a class loads.
//!
//! [`Rules`] are the usual way in. A program that knows better where its calls go makes a [`Plan`] itself.
//!
//! ```
//! use jripple_classfile::{Access, ClassEditor, ClassFile, Code, Hierarchy, InsnIndex};
//! use jripple_hooks::Rules;
//!
//! let hierarchy = Hierarchy::default();
//! let mut editor = ClassEditor::new(ClassFile::new(52, "app/Main", "java/lang/Object")?, &hierarchy);
//! editor.add_method(Access::STATIC, "run", "()V", |body| body.leave().map(drop))?;
//!
//! let rules = Rules::parse("before method in app.* call trace.Log#enter(method)")?;
//! let hooked = rules.apply(&editor.write())?.expect("a method matches");
//! let class = ClassFile::read(&hooked)?;
//! let code = Code::read(&class, &class.methods[0])?.expect("it has a body");
//! assert_eq!(class.describe_instruction(&code, InsnIndex(1)), "invokestatic trace.Log.enter:(Ljava/lang/String;)V");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod parse;
mod plan;
mod planner;
mod rules;

pub use parse::SyntaxError;
pub use plan::{Call, Plan, Value, apply_plans, apply_plans_by_name};
pub use rules::{Argument, Hook, MethodPattern, Place, Redirect, Rules, Target, When};

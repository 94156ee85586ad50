//! Makes a class call `hooks.Comparisons#count` before each comparison.
//!
//! `cargo run -p jripple-hooks --example count_comparisons IN.class OUT.class`

use jripple_hooks::{Argument, Hook, MethodPattern, Place, Rules, Target, When};
use jripple_names::Patterns;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, input, output] =
        <[String; 3]>::try_from(Vec::from_iter(std::env::args())).map_err(|_| "usage: IN.class OUT.class")?;
    let hook = Hook {
        when: When::Before,
        place: Place::Instruction(Patterns::new("if_?cmp*:?cmp*")),
        within: MethodPattern::new("*"),
        target: Target { class: "hooks/Comparisons".into(), method: "count".into() },
        arguments: vec![Argument::Method],
    };
    let original = std::fs::read(input)?;
    let hooked = Rules { hooks: vec![hook], redirects: Vec::new() }.apply(&original)?;
    Ok(std::fs::write(output, hooked.unwrap_or(original))?)
}

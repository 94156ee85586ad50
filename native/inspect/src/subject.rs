//! The method that is inspected, and what all views of it share.

use jripple_classfile::{ClassFile, Code, HUGE_METHOD_BYTES, InsnIndex, Member};
use jripple_coverage::MethodBits;
use jripple_render::printable;
use serde_json::{Value, json};

/// One view of a method, in both forms.
pub struct View {
    /// For people.
    pub lines: Vec<String>,
    /// For programs. It always has `class`, `method` and `descriptor`.
    pub json: Value,
}

/// A method with code.
pub struct Subject<'s, 'a> {
    pub(crate) class: &'s ClassFile<'a>,
    pub(crate) method: &'s Member<'a>,
    pub(crate) code: Code,
    /// The source line of each instruction.
    pub(crate) lines: Vec<Option<u16>>,
    /// What ran, if there is data on this very code.
    pub hits: Option<MethodBits>,
}

impl<'s, 'a> Subject<'s, 'a> {
    /// `None` for a method without code. Stale frames do no harm.
    pub fn read(class: &'s ClassFile<'a>, method: &'s Member<'a>) -> jripple_classfile::Result<Option<Self>> {
        let code = Code::read_without_frames(class, method)?;
        Ok(code.map(|code| Subject {
            class,
            method,
            lines: code.line_of_each_instruction(),
            code,
            hits: None,
        }))
    }

    /// The body.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// As in `shop.Cart#add(I)V`.
    pub fn name(&self) -> String {
        let (name, descriptor) = self.class.name_of(self.method);
        format!("{}#{name}{descriptor}", self.class.name().replace('/', "."))
    }

    pub(crate) fn offset(&self, index: InsnIndex) -> usize {
        self.code.original_offset(index).map_or(self.code.original_length(), |offset| offset.0.into())
    }

    pub(crate) fn view(&self, lines: Vec<String>, mut json: Value) -> View {
        let (name, descriptor) = self.class.name_of(self.method);
        json["class"] = json!(self.class.name().replace('/', "."));
        json["method"] = json!(name);
        json["descriptor"] = json!(descriptor);
        View {
            lines: [self.name()]
                .iter()
                .chain(&lines)
                .map(|line| printable(line).trim_end().to_owned())
                .collect(),
            json,
        }
    }

    /// The size of the bytecode, and whether HotSpot leaves the method to the interpreter for it.
    pub fn size(&self) -> View {
        let bytes = self.code.original_length();
        let mut view = self.view(Vec::new(), json!({}));
        view.json["bytes"] = json!(bytes);
        view.json["huge"] = json!(bytes > HUGE_METHOD_BYTES);
        view.lines[0] = format!(
            "{bytes:>6}  {}{}",
            view.lines[0],
            if bytes > HUGE_METHOD_BYTES { "  (HotSpot will not compile it)" } else { "" }
        );
        view
    }
}

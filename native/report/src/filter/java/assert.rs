//! The flag that turns `assert` off: its set-up, and the jump on it. The asserted condition stays.

use crate::filter::pattern::prelude::*;

const SET_UP: [Step; 6] = [
    Op(Ldc),
    Call("java/lang/Class.desiredAssertionStatus()Z"),
    Op(Ifne),
    Op(Iconst1),
    Op(Goto),
    Op(Iconst0),
];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for at in method.find(|opcode| matches!(opcode, Getstatic | Putstatic)) {
        let Some(field) = method.member_at(at) else { continue };
        if field.name != b"$assertionsDisabled" || field.owner != method.class.name {
            continue;
        }
        let set_up = at.checked_sub(SET_UP.len()).filter(|start| method.matches(*start, &SET_UP).is_some());
        match (method.opcode(at), set_up) {
            (Some(Putstatic), Some(start)) if method.name == "<clinit>" => effects.ignore(start..at + 1),
            (Some(Getstatic), _) if method.opcode(at + 1) == Some(Ifne) => effects.ignore_one(at + 1),
            _ => {}
        }
    }
}

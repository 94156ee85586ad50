//! The closing of a resource that javac adds to `try (...)`: in a handler, and on the normal path.

use crate::filter::pattern::prelude::*;

const RESOURCE: Var = Var(0);
const PRIMARY: Var = Var(1);
const SUPPRESSED: Var = Var(2);
const CAUGHT: Var = Var(3);
const RETHROWN: Var = Var(4);

const NULL_TEST: &[Step] = &[load(RESOURCE), Op(Ifnull)];
const CLOSE: &[Step] = &[load(RESOURCE), Call(".close()V")];
const SUPPRESS: &[Step] = &[
    Op(Goto),
    store(SUPPRESSED),
    load(PRIMARY),
    load(SUPPRESSED),
    Call("java/lang/Throwable.addSuppressed(Ljava/lang/Throwable;)V"),
];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for handler in method.handlers_of(Some("java/lang/Throwable")) {
        let shapes = [NULL_TEST, &[]]
            .into_iter()
            .flat_map(|test| [since_11(test), until_10(test, true), until_10(test, false)]);
        for (in_handler, on_normal_path) in shapes {
            let Some(scan) = method.scan(handler).then(&in_handler) else { continue };
            let normal = scan.last_before(handler, |scan| {
                scan.forget(SUPPRESSED).then(&on_normal_path)?.then(&[Maybe(Goto)])
            });
            if let Some((start, normal)) = normal {
                effects.ignore(start..normal.at);
                effects.ignore(handler..scan.at);
                break;
            }
        }
    }
}

/// javac leaves out the null test where the resource is a `new`.
fn since_11(null_test: &[Step]) -> (Vec<Step>, Vec<Step>) {
    let close = [null_test, CLOSE].concat();
    ([&[store(PRIMARY)], &close[..], SUPPRESS, &[load(PRIMARY), Op(Athrow)]].concat(), close)
}

/// javac 9 and 10 may move the closing into a method of the class.
fn until_10(null_test: &[Step], inline: bool) -> (Vec<Step>, Vec<Step>) {
    let close = match inline {
        true => [null_test, &[load(PRIMARY), Op(Ifnull)], CLOSE, SUPPRESS, &[Op(Goto)], CLOSE].concat(),
        false => [null_test, &[load(PRIMARY), load(RESOURCE), Call(".$closeResource")]].concat(),
    };
    let remember = [store(CAUGHT), load(CAUGHT), store(PRIMARY), load(CAUGHT), Op(Athrow), store(RETHROWN)];
    ([&remember, &close[..], &[load(RETHROWN), Op(Athrow)]].concat(), close)
}

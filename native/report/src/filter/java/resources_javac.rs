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

/// The two copies of the closing, as one version of javac writes them.
struct Shape {
    in_handler: Vec<Step>,
    on_normal_path: Vec<Step>,
}

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for handler in method.handlers_of(Some("java/lang/Throwable")) {
        // javac leaves out the null test where the resource is a `new`.
        let shapes = [NULL_TEST, &[]]
            .into_iter()
            .flat_map(|test| [since_11(test), until_10(test), with_helper_method(test)]);
        for Shape { in_handler, on_normal_path } in shapes {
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

fn since_11(null_test: &[Step]) -> Shape {
    let close = [null_test, CLOSE].concat();
    let in_handler = [&[store(PRIMARY)], &close[..], SUPPRESS, &[load(PRIMARY), Op(Athrow)]].concat();
    Shape { in_handler, on_normal_path: close }
}

fn until_10(null_test: &[Step]) -> Shape {
    in_finally([null_test, &[load(PRIMARY), Op(Ifnull)], CLOSE, SUPPRESS, &[Op(Goto)], CLOSE].concat())
}

/// javac 9 and 10 may move the closing into a method of the class.
fn with_helper_method(null_test: &[Step]) -> Shape {
    in_finally([null_test, &[load(PRIMARY), load(RESOURCE), Call(".$closeResource")]].concat())
}

/// Until javac 10, a `catch` remembers the exception, and a `finally` closes the resource.
fn in_finally(close: Vec<Step>) -> Shape {
    let remember = [store(CAUGHT), load(CAUGHT), store(PRIMARY), load(CAUGHT), Op(Athrow), store(RETHROWN)];
    let in_handler = [&remember, &close[..], &[load(RETHROWN), Op(Athrow)]].concat();
    Shape { in_handler, on_normal_path: close }
}

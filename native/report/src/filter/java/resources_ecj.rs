//! The closing of resources that ecj adds to `try (...)`. One run of handlers serves all the
//! statement's resources, the last one first.

use std::ops::Range;

use crate::filter::pattern::prelude::*;

const PRIMARY: Var = Var(0);
const THROWN: Var = Var(1);
const RETHROW: [Step; 2] = [load(PRIMARY), Op(Athrow)];

/// `if (primary == null) primary = thrown; else if (primary != thrown) primary.addSuppressed(thrown);`
const SUPPRESS: [Step; 12] = [
    store(THROWN),
    load(PRIMARY),
    Op(Ifnonnull),
    load(THROWN),
    store(PRIMARY),
    Op(Goto),
    load(PRIMARY),
    load(THROWN),
    Op(IfAcmpeq),
    load(PRIMARY),
    load(THROWN),
    Call("java/lang/Throwable.addSuppressed(Ljava/lang/Throwable;)V"),
];

/// The generated code of one `try (...)`.
struct Closing {
    on_normal_path: Range<usize>,
    in_handlers: Range<usize>,
}

/// Matches `if (resource != null) resource.close();` for the resource with this number.
fn close<'m, 'a>(scan: Scan<'m, 'a>, resource: usize) -> Option<Scan<'m, 'a>> {
    // The variables before these are `PRIMARY` and `THROWN`.
    let resource = Var(2 + resource);
    scan.then(&[load(resource), Op(Ifnull), load(resource), Call(".close()V")])
}

fn suppress<'m, 'a>(scan: Scan<'m, 'a>) -> Option<Scan<'m, 'a>> {
    scan.forget(THROWN).then(&SUPPRESS)
}

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for handler in method.handlers_of(None) {
        if let Some(closing) = body_completes(method, handler).or_else(|| body_returns(method, handler)) {
            effects.ignore(closing.on_normal_path);
            effects.ignore(closing.in_handlers);
        }
    }
}

/// The normal path closes each further resource between the handlers.
fn body_completes(method: &Subject<'_>, handler: usize) -> Option<Closing> {
    let mut scan = close(method.scan(handler).then(&[store(PRIMARY)])?, 0)?.then(&RETHROW)?;
    for resource in 1.. {
        let Some(closed) = close(scan.clone(), resource) else { break };
        scan = close(suppress(closed.then(&[Op(Goto)])?)?, resource)?.then(&RETHROW)?;
    }
    let scan = suppress(scan)?.then(&RETHROW)?;
    let (start, normal) = scan.last_before(handler, |scan| close(scan, 0))?;
    let normal = normal.then(&[Op(Goto)])?;
    Some(Closing { on_normal_path: start..normal.at, in_handlers: handler..scan.at })
}

/// The normal path closes all resources in a row, and returns.
fn body_returns(method: &Subject<'_>, handler: usize) -> Option<Closing> {
    let mut scan = method.scan(handler).then(&[store(PRIMARY)])?;
    let mut resources = 0;
    while let Some(next) = close(scan.clone(), resources).and_then(|scan| suppress(scan.then(&RETHROW)?)) {
        scan = next;
        resources += 1;
    }
    if resources == 0 {
        return None;
    }
    let scan = scan.then(&RETHROW)?;
    let (start, first) = scan.last_before(handler, |scan| close(scan, 0))?;
    let normal = (1..resources).try_fold(first, close)?;
    Some(Closing { on_normal_path: start..normal.at, in_handlers: handler..scan.at })
}

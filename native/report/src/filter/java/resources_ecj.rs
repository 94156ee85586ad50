//! The closing of resources that ecj adds to `try (...)`. One run of handlers serves all the
//! statement's resources, the last one first.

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

fn close<'m, 'a>(scan: Scan<'m, 'a>, resource: usize) -> Option<Scan<'m, 'a>> {
    let resource = Var(2 + resource);
    scan.then(&[load(resource), Op(Ifnull), load(resource), Call(".close()V")])
}

fn suppress<'m, 'a>(scan: Scan<'m, 'a>) -> Option<Scan<'m, 'a>> {
    scan.forget(THROWN).then(&SUPPRESS)
}

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for handler in method.handlers_of(None) {
        _ = body_completes(method, handler, effects).or_else(|| body_returns(method, handler, effects));
    }
}

/// The normal path closes each further resource between the handlers.
fn body_completes(method: &Subject<'_>, handler: usize, effects: &mut Effects) -> Option<()> {
    let mut scan = close(method.scan(handler).then(&[store(PRIMARY)])?, 0)?.then(&RETHROW)?;
    for resource in 1.. {
        let Some(closed) = close(scan.clone(), resource) else { break };
        scan = close(suppress(closed.then(&[Op(Goto)])?)?, resource)?.then(&RETHROW)?;
    }
    let scan = suppress(scan)?.then(&RETHROW)?;
    let (start, normal) = scan.last_before(handler, |scan| close(scan, 0))?;
    effects.ignore(start..normal.then(&[Op(Goto)])?.at);
    effects.ignore(handler..scan.at);
    Some(())
}

/// The normal path closes all resources in a row, and returns.
fn body_returns(method: &Subject<'_>, handler: usize, effects: &mut Effects) -> Option<()> {
    let (mut scan, mut resources) = (method.scan(handler).then(&[store(PRIMARY)])?, 0);
    while let Some(next) = close(scan.clone(), resources).and_then(|scan| suppress(scan.then(&RETHROW)?)) {
        (scan, resources) = (next, resources + 1);
    }
    let scan = scan.then(&RETHROW).filter(|_| resources > 0)?;
    let (start, first) = scan.last_before(handler, |scan| close(scan, 0))?;
    let normal = (1..resources).try_fold(first, close)?;
    effects.ignore(start..normal.at);
    effects.ignore(handler..scan.at);
    Some(())
}

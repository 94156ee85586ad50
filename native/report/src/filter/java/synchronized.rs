//! The handler that unlocks and rethrows at the end of a `synchronized` block.

use crate::filter::pattern::prelude::*;

const THROWN: Var = Var(0);
const JAVAC: [Step; 5] = [store(THROWN), Op(Aload), Op(Monitorexit), load(THROWN), Op(Athrow)];
const ECJ: [Step; 3] = [Op(Aload), Op(Monitorexit), Op(Athrow)];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for handler in method.handlers_of(None) {
        if let Some(end) = method.matches(handler, &JAVAC).or_else(|| method.matches(handler, &ECJ)) {
            effects.ignore(handler..end);
        }
    }
}

//! Noticing JaCoCo's agent. Each of the two matches its data to the class files on disk, and the
//! one that comes second never sees those bytes.

use std::sync::Once;

use jripple_classfile::ClassFile;

use crate::warn::warn;

/// The name of the method that JaCoCo adds, with the tag and the length that it has in a constant pool.
const INIT_CONSTANT: &[u8] = b"\x01\x00\x0b$jacocoInit";

pub fn is_its_transformer(class: &str) -> bool {
    class.starts_with("org/jacoco/agent/rt/") && class.ends_with("/CoverageTransformer")
}

pub fn has_its_probes(bytes: &[u8]) -> bool {
    // Searching the bytes is far quicker than reading the class, and nearly always settles it.
    if memchr::memmem::find(bytes, INIT_CONSTANT).is_none() {
        return false;
    }
    let Ok(class) = ClassFile::read(bytes) else { return false };
    class.methods.iter().any(|method| class.pool.utf8(method.name) == Ok(b"$jacocoInit"))
}

pub fn warn_once() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        warn(
            "JaCoCo is active too; only the first of the two agents on the command line gets usable coverage",
        )
    });
}

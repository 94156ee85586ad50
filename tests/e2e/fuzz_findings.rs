//! Inputs that must not break a reader, and the samples that `scripts/fuzz` starts from.
//!
//! That script saves what it finds in `tests/fuzz/findings`. The files there whose names describe a fault
//! were made to have it, and lead the readers down their error paths.

use jripple_classfile::{ClassFile, Hierarchy, Verifier};
use jripple_coverage::{Coverage, exec, file};

use crate::support::*;

/// The contents of the findings whose names start with `prefix`. There must be one.
fn findings(prefix: &str) -> Vec<Vec<u8>> {
    let mut inputs = Vec::new();
    for entry in root().join("tests/fuzz/findings").read_dir().unwrap() {
        let entry = entry.unwrap();
        if entry.file_name().to_string_lossy().starts_with(prefix) {
            inputs.push(std::fs::read(entry.path()).unwrap());
        }
    }
    assert!(!inputs.is_empty(), "tests/fuzz/findings has no file named {prefix}*");
    inputs
}

#[test]
fn no_input_that_once_broke_a_reader_does_now() {
    let mut inputs = findings("");
    inputs.extend(read_classes(&root().join("tests/samples/shop.jar")).into_values());
    inputs.push(std::fs::read(root().join("tests/samples/shop-1.cov")).unwrap());
    for input in inputs {
        jripple_fuzz::class(&input);
        jripple_fuzz::data(&input);
    }
}

#[test]
fn each_made_input_reaches_the_error_path_that_it_is_named_for() {
    for bytes in findings("class-format-") {
        assert!(ClassFile::read(&bytes).is_err(), "{bytes:x?}");
    }
    let hierarchy = Hierarchy::default();
    for bytes in findings("class-code-") {
        let class = ClassFile::read(&bytes).unwrap();
        assert!(Verifier::new(&class, &hierarchy).method(&class, &class.methods[0]).is_err(), "{bytes:x?}");
    }
    for bytes in findings("data-cov-") {
        assert_ne!(file::decode(&bytes, &mut Coverage::default()), Ok(Vec::new()), "{bytes:x?}");
    }
    for bytes in findings("data-exec-") {
        let damage = exec::decode(&bytes, &mut Coverage::default());
        assert!(!damage.is_ok_and(|damage| damage.is_empty()), "{bytes:x?}");
    }
}

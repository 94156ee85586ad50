//! Inputs that `scripts/fuzz` found to break something, and the samples that it starts from.

use crate::support::*;

#[test]
fn no_input_that_once_broke_a_reader_does_now() {
    let findings = walkdir::WalkDir::new(root().join("tests/fuzz/findings"))
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file());
    let mut inputs: Vec<Vec<u8>> = findings.map(|entry| std::fs::read(entry.path()).unwrap()).collect();
    inputs.extend(read_classes(&root().join("tests/samples/shop.jar")).into_values());
    inputs.push(std::fs::read(root().join("tests/samples/shop-1.cov")).unwrap());
    for input in inputs {
        jripple_fuzz::class(&input);
        jripple_fuzz::data(&input);
    }
}

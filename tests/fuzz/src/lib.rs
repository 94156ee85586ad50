//! What must hold for any input. The fuzzer and the tests of its findings both run this.

use jripple_classfile::{ClassFile, Code, Fingerprinter, FrameComputer, Hierarchy, References, Verifier};
use jripple_coverage::{Coverage, exec, file};
use jripple_flow::ssa::{Dependences, Ssa};

/// Reading a class, and all that builds on it, gives a result or an error.
pub fn class(bytes: &[u8]) {
    let Ok(class) = ClassFile::read(bytes) else { return };
    assert!(class.write() == bytes);
    if let Ok(Some(rewritten)) =
        jripple_probes::instrument(bytes, &mut jripple_probes::Sequential::default()).map(|found| found.bytes)
    {
        ClassFile::read(&rewritten).unwrap();
    }
    let hierarchy = Hierarchy::default();
    let references = References::new(&class);
    let mut copy = class.clone();
    _ = class.enclosing();
    _ = Fingerprinter::new(&class).and_then(|mut hashes| hashes.declaration(&class));
    for (at, method) in class.methods.iter().enumerate() {
        _ = Fingerprinter::new(&class).and_then(|mut hashes| hashes.member_declaration(&class, method));
        class.for_each_annotation_type(&method.attributes, |_| ());
        class.for_each_declared_type(&method.attributes, |_| ());
        _ = Verifier::new(&class, &hierarchy).method(&class, method);
        let Ok(Some(code)) = Code::read_without_frames(&class, method) else { continue };
        for (index, instruction) in code.iter() {
            class.describe_instruction(&code, index);
            if let Some(constant) = instruction.pool_index() {
                references.of(constant, &mut |_| ());
            }
        }
        if let Ok(ssa) = Ssa::lift(&class, method, &code, &hierarchy) {
            Dependences::new(&ssa, &class.pool);
            _ = ssa.lower(&class, method);
        }
        _ = FrameComputer::new(&copy, &hierarchy).set_code(&mut copy, at, code);
    }
}

/// Reading data gives a result or an error, and what was read can be written and read again.
pub fn data(bytes: &[u8]) {
    // The checksums would keep a fuzzer out of the records, so the input is also tried as one's payload.
    let sealed = bytes.split_first().map(|(kind, payload)| {
        let head = [&[0xf5, b'j', b'r', *kind][..], &[0; 8], &(payload.len() as u32).to_le_bytes()].concat();
        [&head[..], &crc32fast::hash(&head).to_le_bytes(), payload, &crc32fast::hash(payload).to_le_bytes()]
            .concat()
    });
    let mut coverage = Coverage::default();
    _ = file::decode(bytes, &mut coverage);
    let sealed = sealed.unwrap_or_default();
    _ = file::decode(&sealed, &mut coverage);
    for (_, hits) in file::skim(&sealed).unwrap_or_default().hits {
        assert!(hits.methods().count() <= sealed.len());
    }
    _ = exec::decode(bytes, &mut coverage);
    let mut again = Coverage::default();
    assert_eq!(file::decode(&file::encode(&coverage), &mut again), Ok(Vec::new()));
    assert!(again == coverage);
}

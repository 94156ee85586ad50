//! The short ways through a method give what the long ones do: writing an edit by copying bytes,
//! and reading into memory that held another method.

use jripple_classfile::{ClassFile, Code, Edit, Editor, Instruction, Opcode, Operand, Splicer, TypeState};
use jripple_flow::Cfg;
use jripple_probes::{Sequential, instrument};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::support::*;

/// Between them: switches, subroutines, frames of every kind, type annotations and very long methods.
fn classes() -> Vec<(String, Vec<u8>)> {
    let jars = libraries(&["ecj", "junit3", "kotlinx-coroutines"]);
    jars.iter().chain(&fixture("annotated")).flat_map(|path| base_classes(path)).collect()
}

/// It need not be valid code: both ways must write it alike all the same.
fn random_edit(class: &ClassFile<'_>, code: &Code, spare: Edit, random: &mut ChaCha8Rng) -> Edit {
    let (mut editor, mut types) = (Editor::reusing(code, spare), TypeState::new(code));
    let nop = Instruction::plain(Opcode::Nop);
    for (index, instruction) in code.iter() {
        let choice = random.random_range(0..30);
        if choice < 6 {
            editor.copy_to(index);
        }
        match (choice, instruction.operand) {
            (0, _) => _ = editor.push(Instruction::int(random.random())),
            (1, _) => {
                editor.enter();
                editor.push(nop);
            }
            (2, _) if index.next() < code.end() => editor.remove(),
            (3, Operand::Switch(id)) => {
                let copy = editor.switch(instruction.opcode, code.switch(id).clone());
                editor.replace(copy);
            }
            (3, _) => editor.replace(*instruction),
            (4 | 5, _) => {
                let label = editor.label();
                if choice == 4 {
                    editor.enter();
                }
                editor.push(Instruction::jump(Opcode::Goto, label));
                editor.bind_with_frame(label, types.before(index, &class.pool).ok().flatten());
            }
            _ => {}
        }
    }
    editor.finish()
}

/// The method's attributes, with each instruction in its shortest form.
fn normalised(class: &mut ClassFile<'_>, method: usize) -> Vec<Vec<u8>> {
    class.set_code(method, Code::read(class, &class.methods[method]).unwrap().unwrap()).unwrap();
    class.methods[method].attributes.iter().map(|attribute| attribute.data.to_vec()).collect()
}

#[test]
fn an_edit_is_written_alike_by_copying_and_by_encoding() {
    let compared = classes().into_par_iter().enumerate().map(|(seed, (name, bytes))| {
        let (class, mut random) = (ClassFile::read(&bytes).unwrap(), ChaCha8Rng::seed_from_u64(seed as u64));
        let (mut short, mut long) = (class.clone(), class.clone());
        let (mut reused, mut edit, mut splicer, mut cfg) = <(Code, Edit, Splicer, Cfg)>::default();
        let mut compared = 0;
        for (position, method) in class.methods.iter().enumerate() {
            let fresh = Code::read(&class, method).unwrap();
            assert_eq!(reused.reread(&class, method), Ok(fresh.is_some()));
            let Some(mut fresh) = fresh else { continue };
            cfg.rebuild_without_exceptions(&reused);
            // Once it has been edited, code no longer knows its jumps from reading.
            let mut edited = fresh.clone();
            edited.prepend(&[]);
            assert_eq!(cfg.edges(), Cfg::without_exceptions(&edited).edges(), "{name} {position}");

            edit = random_edit(&class, &reused, edit, &mut random);
            fresh.apply(edit.clone());
            let (copied, encoded) = (
                short.set_edited_code(position, &reused, &edit, &mut splicer),
                long.set_code(position, fresh),
            );
            assert_eq!(copied.as_ref().err(), encoded.as_ref().err(), "{name} {position}");
            assert!(normalised(&mut short, position) == normalised(&mut long, position), "{name} {position}");
            compared += usize::from(copied.is_ok());
        }
        compared
    });
    assert!(compared.sum::<usize>() > 15_000);
}

#[test]
fn a_replaced_instruction_is_not_copied_from_the_old_bytes() {
    let bytes = std::fs::read(fixture("hello")[0].join("fixture/Hello.class")).unwrap();
    let mut class = ClassFile::read(&bytes).unwrap();
    let mut code = Code::read(&class, &class.methods[0]).unwrap().unwrap();
    code.replace(code.handles()[0], Instruction::plain(Opcode::Athrow)).unwrap();
    assert_eq!(code.transfers().len(), 2);
    class.set_edited_code(0, &code, &Editor::new(&code).finish(), &mut Splicer::default()).unwrap();
    assert_eq!(Code::read(&class, &class.methods[0]).unwrap().unwrap().instructions(), code.instructions());
}

#[test]
fn a_class_gets_the_same_probes_whatever_was_rewritten_before_or_beside_it() {
    let classes = classes();
    let rewrite = |(_, bytes): &(String, Vec<u8>)| {
        // A damaged class leaves its work half done.
        let mut damaged = bytes.clone();
        damaged[bytes.len() * 3 / 4] ^= 0xff;
        _ = instrument(&damaged, &mut Sequential::default());
        let rewritten = instrument(bytes, &mut Sequential::default()).unwrap();
        (rewritten.bytes, rewritten.map)
    };
    let in_parallel: Vec<_> = classes.par_iter().map(rewrite).collect();
    assert!(classes.iter().rev().map(rewrite).eq(in_parallel.into_iter().rev()));
}

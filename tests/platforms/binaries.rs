//! What a system's loader will ask of each native file, as LLVM's tools read it.

use std::collections::BTreeSet;
use std::process::Command;

use sha2::{Digest, Sha256};

use crate::support::Run;
use crate::{PROCESSORS, native};

const ENTRY_POINTS: [&str; 2] = ["Java_dev_jripple_agent_Native_bind", "Java_java_lang_JRippleLoader_bind"];

fn describe(file: &str, option: &str) -> String {
    Command::new("llvm-readobj").arg(option).arg(native(file)).run().quiet()
}

/// The values of all lines of the form `KEY: VALUE`.
fn values(file: &str, option: &str, key: &str) -> Vec<String> {
    let prefix = format!("{key}: ");
    describe(file, option)
        .lines()
        .filter_map(|line| line.trim().strip_prefix(&prefix))
        .map(String::from)
        .collect()
}

#[track_caller]
fn assert_format(file: &str, format: &str, processor: &str) {
    assert!(values(file, "--file-headers", "Format")[0].starts_with(format), "{file}");
    assert_eq!(values(file, "--file-headers", "Arch"), [processor], "{file}");
}

#[track_caller]
fn assert_needs_only(file: &str, is_allowed: impl Fn(&str) -> bool) {
    let listing = describe(file, "--needed-libs");
    let needed = listing.lines().filter_map(|line| line.strip_prefix("  "));
    assert_eq!(needed.filter(|library| !is_allowed(library)).collect::<Vec<_>>(), [""; 0], "{file}");
}

fn exported(file: &str, options: &[&str]) -> BTreeSet<String> {
    let mut symbols = Command::new("llvm-nm");
    symbols.args(["--defined-only", "--extern-only", "--just-symbol-name"]).args(options).arg(native(file));
    symbols.run().quiet().lines().map(|name| name.trim_start_matches('_').into()).collect()
}

#[test]
fn the_glibc_libraries_need_no_more_than_glibc_2_17() {
    let parts_of_glibc = ["libc.so.6", "libdl.so.2", "libm.so.6", "libpthread.so.0"];
    for processor in PROCESSORS {
        let library = format!("linux-{processor}/libjripple_agent.so");
        assert_format(&library, "elf64", processor);
        assert_eq!(Vec::from_iter(exported(&library, &["--dynamic"])), ENTRY_POINTS);
        assert_needs_only(&library, |name| parts_of_glibc.contains(&name) || name.starts_with("ld-linux"));
        let names = values(&library, "--version-info", "Name");
        let minor = |name: &String| name.strip_prefix("GLIBC_2.")?.split('.').next()?.parse::<u32>().ok();
        assert_eq!(names.iter().filter_map(minor).max(), Some(17), "{library}");
    }
}

#[test]
fn the_musl_libraries_need_musl_alone_and_the_linux_commands_nothing() {
    for processor in PROCESSORS {
        let library = format!("linux-musl-{processor}/libjripple_agent.so");
        assert_format(&library, "elf64", processor);
        assert_eq!(Vec::from_iter(exported(&library, &["--dynamic"])), ENTRY_POINTS);
        assert_needs_only(&library, |name| name == "libc.so");

        let command = format!("linux-{processor}/jripple");
        assert_format(&command, "elf64", processor);
        assert!(!describe(&command, "--program-headers").contains("PT_INTERP"), "{command}");
    }
}

/// Some arm64 systems, such as RHEL 8, have pages of 64 KiB, and load nothing that assumes less.
#[test]
fn the_files_for_arm64_linux_suit_every_page_size() {
    for file in [
        "linux-aarch64/jripple",
        "linux-aarch64/libjripple_agent.so",
        "linux-musl-aarch64/libjripple_agent.so",
    ] {
        let headers = describe(file, "--program-headers");
        let loaded: Vec<_> =
            headers.split("ProgramHeader {").filter(|header| header.contains("PT_LOAD")).collect();
        assert!(
            !loaded.is_empty() && loaded.iter().all(|header| header.contains("Alignment: 65536")),
            "{file}"
        );
    }
}

#[test]
fn the_windows_files_need_only_what_windows_10_has() {
    let of_windows =
        ["advapi32.dll", "bcryptprimitives.dll", "kernel32.dll", "ntdll.dll", "userenv.dll", "ws2_32.dll"];
    for processor in PROCESSORS {
        let library = format!("windows-{processor}/jripple_agent.dll");
        // The linker exports more, which does no harm: on Windows each library's names are its own.
        let exports = values(&library, "--coff-exports", "Name");
        assert!(ENTRY_POINTS.iter().all(|name| exports.contains(&name.to_string())), "{library}");
        for file in [library, format!("windows-{processor}/jripple.exe")] {
            assert_format(&file, "COFF", processor);
            assert_needs_only(&file, |name| {
                of_windows.contains(&name.to_lowercase().as_str()) || name.starts_with("api-ms-win-")
            });
            assert!(
                values(&file, "--file-headers", "MajorSubsystemVersion")[0].parse::<u32>().unwrap() <= 10
            );
        }
    }
}

#[test]
fn the_macos_files_need_only_what_macos_11_has() {
    let of_macos = ["/usr/lib/libSystem.B.dylib", "/usr/lib/libcharset.1.dylib", "/usr/lib/libiconv.2.dylib"];
    for processor in PROCESSORS {
        let library = format!("macos-{processor}/libjripple_agent.dylib");
        assert!(ENTRY_POINTS.iter().all(|name| exported(&library, &[]).contains(*name)), "{library}");
        for file in [library, format!("macos-{processor}/jripple")] {
            assert_format(&file, "Mach-O", processor);
            // The list has the library's own name too.
            assert_needs_only(&file, |name| {
                of_macos.contains(&name) || name == "@rpath/libjripple_agent.dylib"
            });
            assert_eq!(values(&file, "--macho-version-min", "Version"), ["11.0"], "{file}");
        }
    }
}

/// On arm64, macOS kills a process that runs a page whose hash is not in the file's signature.
#[test]
fn the_files_for_apple_silicon_are_signed_as_they_stand() {
    const SIGNATURE: usize = 0xfade_0cc0;
    const CODE_DIRECTORY: usize = 0xfade_0c02;
    const SHA_256: u8 = 2;
    let number = |bytes: &[u8], at: usize| u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    for file in ["macos-aarch64/libjripple_agent.dylib", "macos-aarch64/jripple"] {
        let commands = Command::new("llvm-objdump")
            .args(["--macho", "--private-headers"])
            .arg(native(file))
            .run()
            .quiet();
        let (_, command) = commands.split_once("LC_CODE_SIGNATURE").expect(file);
        let start = command.split_whitespace().skip_while(|word| *word != "dataoff").nth(1).unwrap();
        let bytes = std::fs::read(native(file)).unwrap();
        let (code, signature) = bytes.split_at(start.parse().unwrap());
        assert_eq!(number(signature, 0), SIGNATURE, "{file}");

        let directory = &signature[number(signature, 16)..];
        assert_eq!((number(directory, 0), directory[37]), (CODE_DIRECTORY, SHA_256), "{file}");
        let hashes_at = number(directory, 16);
        let page_count = number(directory, 28);
        let signed_length = number(directory, 32);
        let page_size = 1 << directory[39];
        assert_eq!(signed_length, code.len(), "{file}");
        let expected: Vec<u8> = code.chunks(page_size).flat_map(Sha256::digest).collect();
        assert!(directory[hashes_at..][..page_count * 32] == expected, "{file}");
    }
}

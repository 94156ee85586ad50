//! Choosing the native files for a machine, and saying why none will do.

use std::collections::BTreeMap;
use std::io::Read;

use crate::support::*;

/// Writes `other.jar`: the agent's, with these as its only native files.
fn write_jar_with(sandbox: &Sandbox, natives: &[(&str, Vec<u8>)]) {
    let mut jar = zip::ZipArchive::new(std::fs::File::open(dist("jripple.jar")).unwrap()).unwrap();
    let mut files = BTreeMap::new();
    for index in 0..jar.len() {
        let mut entry = jar.by_index(index).unwrap();
        let name = entry.name().unwrap().to_string();
        if entry.is_file() && !name.starts_with("dev/jripple/native/") {
            entry.read_to_end(files.entry(name).or_insert_with(Vec::new)).unwrap();
        }
    }
    files.extend(natives.iter().map(|(name, bytes)| (format!("dev/jripple/native/{name}"), bytes.clone())));
    sandbox.write("other.jar", zip_bytes(&files));
}

/// Insists that the program runs, and that the agent says one line. Returns the cause in that line.
fn cause(sandbox: &Sandbox, jdk: Jdk, options: &[&str]) -> String {
    let flags =
        [options, &["-Djripple.cache=cache", "-javaagent:other.jar=failurefile=new/a,b.txt,append=true"]];
    let outcome = sandbox.run(jdk, &flags.concat(), &for_java_8("jvms"), "Greeter").ok();
    assert_eq!((outcome.out.as_str(), outcome.err.lines().count()), ("hello\n", 1), "{}", outcome.err);
    let cause = outcome.err.strip_prefix("jripple: nothing will be measured: ").unwrap();
    assert_eq!(sandbox.read("new/a,b.txt"), cause);
    cause.trim().into()
}

#[test]
fn a_machine_that_the_jar_was_not_built_for_is_named_beside_those_that_it_was() {
    let sandbox = Sandbox::new();
    write_jar_with(&sandbox, &[("linux-s390x/jripple", vec![]), ("plan9-mips/jripple", vec![])]);
    for (system, processor, platform) in [
        ("Linux", "riscv64", "linux-riscv64"),
        ("Mac OS X", "aarch64", "macos-aarch64"),
        ("Mac OS X", "x86_64", "macos-x86_64"),
        ("Windows Server 2022", "amd64", "windows-x86_64"),
        ("FreeBSD", "arm64", "freebsd-aarch64"),
    ] {
        let cause =
            cause(&sandbox, JDK17, &[&format!("-Dos.name={system}"), &format!("-Dos.arch={processor}")]);
        let expected =
            format!("other.jar has no native code for {platform}, only for linux-s390x, plan9-mips");
        assert!(cause.ends_with(&expected), "{cause}");
    }
}

#[test]
fn a_library_that_the_system_refuses_gets_the_systems_reason_and_no_advice_on_folders() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.c", "");
    sandbox.shell("cc -shared -o libabsent.so empty.c");
    sandbox.shell("cc -shared -o needy.so empty.c -Wl,--no-as-needed -L. -labsent");
    let library = format!("linux-{}/libjripple_agent.so", std::env::consts::ARCH);
    write_jar_with(&sandbox, &[(&library, std::fs::read(sandbox.path("needy.so")).unwrap())]);
    for jdk in [JDK8, JDK25] {
        let cause = cause(&sandbox, jdk, &[]);
        assert!(cause.starts_with("this system cannot run ") && !cause.contains("JRIPPLE_CACHE"), "{cause}");
        assert!(
            cause.contains("libjripple_agent.so: libabsent.so: cannot open shared object file"),
            "{cause}"
        );
    }
    let command = sandbox.java(JDK17).args(["-jar", "other.jar", "report"]).run();
    command.refused(&["other.jar holds only the agent; the commands are in jripple.jar"]);
}

#[test]
fn the_command_takes_its_arguments_from_a_file() {
    let sandbox = Sandbox::shop();
    let as_powershell_saves = "\u{feff}report\r\n--name=caf\u{e9} shop\r\n--xml=-\r\n".encode_utf16();
    sandbox.write("arguments", as_powershell_saves.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let mut java = sandbox.java(JDK25);
    let report = java.env("LC_ALL", "C").arg("-jar").arg(dist("jripple.jar")).arg("@arguments").run().quiet();
    assert!(report.contains("<report name=\"caf\u{e9} shop\">"), "{report}");
    sandbox.jripple(&["@absent"]).refused(&["cannot read the file of arguments", "absent"]);
    sandbox.write("legacy", b"report\n--name=caf\xe9");
    sandbox.jripple(&["@legacy"]).refused(&["legacy is not in UTF-8"]);
}

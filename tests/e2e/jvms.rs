//! What differs from one JVM to the next.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::process::Command;

use crate::support::*;

fn classes() -> String {
    class_path(&for_java_8("jvms"))
}

/// Insists that the data shows a run of `Greeter` without arguments, line by line.
#[track_caller]
fn assert_greeted(sandbox: &Sandbox, data: &str) {
    let arguments = ["report", data, "--classfiles", &classes(), "--includes=*Greeter", "--lcov=-"];
    let report = sandbox.jripple(&arguments).quiet();
    let lines: Vec<_> = report.lines().filter_map(|line| line.strip_prefix("DA:")).collect();
    assert_eq!(lines, ["3,0", "5,1", "6,0", "8,1", "12,1", "13,1"]);
}

#[test]
fn the_smoke_test_passes_on_every_jdk() {
    for jdk in ALL_JDKS {
        let mut java = Sandbox::new().java(jdk);
        java.current_dir(smoke_kit()).env("LC_ALL", "C.UTF-8");
        let said = java.args(["-cp", "driver", "smoke.Smoke", "."]).arg(dist("jripple.jar")).run().quiet();
        assert!(
            said.contains("passed") && said.contains(&format!("{}, with paths in UTF-8", jdk.0)),
            "{said}"
        );
    }
}

#[test]
fn compiled_code_drops_its_probes_on_every_jdk() {
    for jdk in ALL_JDKS {
        for (options, expected) in [("", "folded\n"), (",pertest=true", "tested\n")] {
            let flags = [&agent(&format!("includes=*$Hot{options}")), "-Xbatch", "-XX:-TieredCompilation"];
            assert_eq!(
                Sandbox::new().run(jdk, &flags, &for_java_8("jvms"), "Folding").quiet(),
                expected,
                "{jdk:?}"
            );
        }
    }
}

#[test]
fn classes_from_an_aot_cache_are_measured() {
    let sandbox = Sandbox::new();
    sandbox.command(JDK25.tool("jar")).args(["cf", "app.jar", "-C", &classes(), "."]).run().quiet();
    let java = |options: &[&str]| {
        let program = ["--add-modules=java.instrument", "-cp", "app.jar", "fixture.Greeter"];
        sandbox.java(JDK25).args(options).args(program).run().ok()
    };
    java(&["-XX:AOTCacheOutput=app.aot"]);
    let log = java(&["-XX:AOTCache=app.aot", "-XX:AOTMode=on", "-Xlog:class+load", &agent("")]).out;
    let place = |class: &str| log.find(&format!("] {class} source:")).unwrap();
    assert!(place("fixture.Greeter") < place("dev.jripple.agent.Agent"), "{log}");
    assert_greeted(&sandbox, "jripple.cov");
}

#[test]
fn classes_that_an_earlier_agent_loaded_are_measured_and_keep_their_probes() {
    for jdk in [JDK8, JDK25] {
        let sandbox = Sandbox::new();
        let manifest = "Premain-Class: fixture.Earlier\nCan-Retransform-Classes: true\n";
        sandbox.write("earlier.jar", zip_bytes([("META-INF/MANIFEST.MF", manifest)]));
        sandbox.run(jdk, &["-javaagent:earlier.jar", &agent("")], &for_java_8("jvms"), "Earlier").quiet();
        assert_greeted(&sandbox, "jripple.cov");
    }
}

#[test]
fn pages_are_defined_where_jni_refuses_java_packages() {
    let sandbox = Sandbox::new();
    let headers = JDK17.home().join("include");
    let mut compiler = sandbox.command(Command::new("cc"));
    compiler
        .args(["-shared", "-fPIC", "-o", "refuse.so", "-I"])
        .arg(&headers)
        .arg("-I")
        .arg(headers.join("linux"));
    compiler.arg(root().join("tests/tools/refuse_java_packages.c")).run().quiet();
    for jdk in [JDK8, JDK17, JDK25] {
        let flags = ["-agentpath:./refuse.so", &agent("append=false")];
        let outcome = sandbox.run(jdk, &flags, &for_java_8("jvms"), "Greeter").ok();
        assert_eq!(outcome.err, "refused java/lang/JRipple$0000\n");
        assert_greeted(&sandbox, "jripple.cov");
    }
}

/// Runs the smoke test's suite with `pertest=true`, and returns what it says on standard error.
fn record_tests(sandbox: &Sandbox, jdk: Jdk, options: &[&str]) -> String {
    let path = ["classes", "junit4.jar", "hamcrest.jar"].map(|entry| smoke_kit().join(entry));
    sandbox.write("count.txt", "1");
    sandbox.write("counts.zip", zip_bytes([("count", "1")]));
    let mut java = sandbox.java(jdk);
    java.arg("-Dinputs=.").args(options).args([
        &agent("pertest=true,includes=shop.*"),
        "-cp",
        &class_path(&path),
    ]);
    java.args(["org.junit.runner.JUnitCore", "shop.ShopTest"]).run().ok().err
}

fn explain_selection(sandbox: &Sandbox, more: &[&str]) -> String {
    let classes = smoke_kit().join("classes");
    let arguments = ["select", "--explain", "--before", text(&classes), "--after", text(&classes)];
    sandbox.jripple(&[&arguments, more].concat()).ok().out
}

#[test]
fn a_hook_that_matches_no_method_makes_every_test_run_and_is_named() {
    let sandbox = Sandbox::new();
    let modules = JDK17.home().join("lib/modules");
    let extract = ["extract", "--dir=jdk", "--include=/java.base/java/lang/Class.class", text(&modules)];
    sandbox.command(JDK17.tool("jimage")).args(extract).run().quiet();
    let file = sandbox.path("jdk/java.base/java/lang/Class.class");
    let mut class = std::fs::read(&file).unwrap();
    let name = b"\x00\x0egetGenericInfo";
    let at = class.windows(name.len()).position(|bytes| bytes == name).unwrap();
    class[at + 2] = b'G';
    std::fs::write(file, class).unwrap();

    let reason = "the record of what tests use is incomplete: \
        java.lang.Class lacks methods that jripple watches (getGenericInfo)";
    let warning = record_tests(&sandbox, JDK17, &["--patch-module=java.base=jdk/java.base"]);
    assert_eq!(warning, format!("jripple: {reason}; every test will be selected\n"));
    let expected =
        ["few", "many", "readsFile", "readsZip"].map(|test| format!("shop.ShopTest#{test}\t{reason}\n"));
    assert_eq!(explain_selection(&sandbox, &[]), expected.concat());
}

#[test]
fn a_working_folder_in_a_temporary_folder_that_is_a_link_has_its_files_recorded() {
    let sandbox = Sandbox::new();
    let elsewhere = Sandbox::new();
    let folder = sandbox.path("");
    let link = elsewhere.path("tmp");
    std::os::unix::fs::symlink(folder.parent().unwrap(), &link).unwrap();
    let inputs = link.join(folder.file_name().unwrap());
    let options = [format!("-Djava.io.tmpdir={}", link.display()), format!("-Dinputs={}", inputs.display())];
    record_tests(&sandbox, JDK17, &[&options[0], &options[1]]);
    sandbox.write("count.txt", "2");
    assert!(explain_selection(&sandbox, &[]).starts_with("shop.ShopTest#readsFile\t"));
}

#[test]
fn the_arguments_of_java_8_are_recorded() {
    let sandbox = Sandbox::new();
    assert_eq!(record_tests(&sandbox, JDK8, &["-Dflavour=mint"]), "");
    assert_eq!(explain_selection(&sandbox, &["--jvm-args=-Dinputs=. -Dflavour=mint"]), "");
    let changed = explain_selection(&sandbox, &["--jvm-args=-Dinputs=. -Dflavour=lime"]);
    assert_eq!(changed.matches("the JVM's arguments changed").count(), 4);
}

#[test]
fn options_outside_ascii_arrive_as_they_were_typed() {
    let sandbox = Sandbox::new();
    sandbox
        .command(Command::new("localedef"))
        .args(["-i", "ru_RU", "-f", "CP1251", "./ru_RU.CP1251"])
        .run()
        .quiet();
    let cases: [(&str, &[u8]); 4] = [
        ("ru_RU.CP1251", b"\xee\xf2\xf7\xb8\xf2.cov"),
        // The JVM drops such a byte at the end, and leaves no sign of it.
        ("ru_RU.CP1251", b"data\xb8"),
        ("C.UTF-8", "r\u{e9}sum\u{e9} \u{1f600}.cov".as_bytes()),
        ("C", "caf\u{e9}.cov".as_bytes()),
    ];
    for jdk in [JDK8, JDK17, JDK25] {
        for (locale, name) in cases {
            let flag = OsString::from_vec([agent("destfile=").as_bytes(), name].concat());
            let mut java = sandbox.java(jdk);
            java.env("LC_ALL", locale);
            if locale == "ru_RU.CP1251" {
                java.env("LOCPATH", sandbox.path(""));
            }
            java.arg(flag).args(["-cp", &classes(), "fixture.Greeter"]).run().quiet();
            let written = sandbox.path("").join(OsString::from_vec(name.into()));
            std::fs::rename(&written, sandbox.path("found.cov"))
                .unwrap_or_else(|_| panic!("{jdk:?} {written:?}"));
            assert_greeted(&sandbox, "found.cov");
        }
    }
}

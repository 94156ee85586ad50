//! Classes that are instrumented ahead of time.

use std::path::PathBuf;

use crate::support::*;

fn with_runtime(paths: &[PathBuf]) -> Vec<PathBuf> {
    [paths, &[dist("jripple.jar")]].concat()
}

#[test]
fn coverage_is_the_same_as_with_the_agent() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    sandbox.jripple(&["instrument", text(&classes[0]), "--dest", "out"]).ok();
    let instrumented = with_runtime(&[sandbox.path("out")]);
    for (jdk, main) in [(JDK17, "Exceptions"), (JDK17, "Threads"), (JDK25, "Initializers")] {
        let expected = sandbox.run(jdk, &[&agent("destfile=agent.cov")], &classes, main).quiet();
        assert_eq!(
            sandbox.run(jdk, &["--enable-native-access=ALL-UNNAMED"], &instrumented, main).quiet(),
            expected
        );
        sandbox.run(jdk, &[&agent("destfile=both.cov")], &instrumented, main).quiet();
    }
    let expected = sandbox.report(&["agent.cov"]);
    for file in ["jripple.cov", "both.cov"] {
        assert_eq!(xml::Report::parse(&sandbox.jripple(&["report", file, "--xml", "-"]).quiet()), expected);
    }
    sandbox.jripple(&["report", "--classfiles", "out"]).refused(&["report on the original class"]);
}

#[test]
fn a_library_with_more_probes_than_a_page_holds_runs_the_same() {
    let (sandbox, mut path) = (Sandbox::new(), workloads());
    let expected = sandbox
        .run(JDK17, &[&agent("destfile=agent.cov,includes=org.mozilla.*")], &path, "Workload rhino 1")
        .quiet();
    sandbox.jripple(&["instrument", text(&library("rhino")), "--dest", "out"]).ok();
    assert!(
        read_classes(&sandbox.path("out/rhino.jar"))
            .keys()
            .filter(|name| name.starts_with("org/mozilla/javascript/JRipple$"))
            .count()
            > 1
    );
    path.insert(1, sandbox.path("out/rhino.jar"));
    assert_eq!(
        sandbox
            .run(JDK17, &["-Djripple.options=destfile=offline.cov"], &with_runtime(&path), "Workload rhino 1")
            .quiet(),
        expected
    );
    let [ours, agents] = ["offline.cov", "agent.cov"].map(|file| sandbox.report(&[file]).totals["LINE"].1);
    assert!(ours > 5000 && ours.abs_diff(agents) < 20, "{ours} and {agents}");
}

#[test]
fn a_signed_modular_jar_loses_its_signature_and_runs() {
    let sandbox = Sandbox::new();
    write_jar(&sandbox.path("app.jar"), read_classes(&fixture("module")[0]));
    let store = ["-keystore", "keys", "-storepass", "password"];
    sandbox
        .command(JDK17.tool("keytool"))
        .args(store)
        .args(["-genkeypair", "-keyalg", "EC", "-alias", "test", "-dname", "CN=test"])
        .run()
        .ok();
    sandbox.command(JDK17.tool("jarsigner")).args(store).args(["app.jar", "test"]).run().ok();
    assert!(
        sandbox
            .jripple(&["instrument", "app.jar", "--dest", "out"])
            .ok()
            .err
            .contains("the copy of app.jar is not signed")
    );

    let module = ["-p", "out/app.jar", "-m", "sample/fixture.Modular"];
    assert_eq!(
        sandbox.java(JDK17).arg("-cp").arg(dist("jripple.jar")).args(module).run().quiet(),
        "sample\n"
    );
    sandbox.report(&[]).check_comments("module", "Modular");
    let alone = sandbox.java(JDK17).args(module).run().ok();
    assert_eq!(
        (&*alone.out, &*alone.err),
        (
            "sample\n",
            "jripple: nothing will be measured: instrumented classes need jripple.jar on the class path\n"
        )
    );
}

#[test]
fn nested_jars_are_instrumented_in_place() {
    let sandbox = Sandbox::new();
    let mut entries = read_classes(&library("spring-boot-loader"));
    let mut own = read_classes(&fixture("module")[0]);
    own.remove("module-info.class");
    entries.insert("BOOT-INF/lib/own.jar".into(), zip_bytes(own));
    entries.insert("META-INF/MANIFEST.MF".into(), crate::report_inputs::LAUNCHER.into());
    write_jar(&sandbox.path("app.jar"), entries);
    sandbox.jripple(&["instrument", "app.jar", "--dest", "out", "--includes", "fixture.*"]).ok();
    let path = class_path(&with_runtime(&[sandbox.path("out/app.jar")]));
    sandbox
        .java(JDK17)
        .args(["-cp", &path, "org.springframework.boot.loader.launch.JarLauncher"])
        .run()
        .quiet();
    sandbox.report(&[]).check_comments("module", "Modular");
}

#[test]
fn instrumenting_twice_or_over_the_originals_is_refused() {
    let sandbox = Sandbox::shop();
    let before = read_classes(&sandbox.path("target/classes"));
    sandbox
        .jripple(&["instrument", "target/classes", "--dest", "target/classes"])
        .refused(&["would overwrite"]);
    assert!(read_classes(&sandbox.path("target/classes")) == before);
    sandbox.jripple(&["instrument", "target/classes", "--dest", "once"]).ok();
    sandbox
        .jripple(&["instrument", "once", "--dest", "twice"])
        .refused(&["Cart", "has jripple's probes already"]);
    assert!(!sandbox.path("twice").exists());
}

//! The program cannot tell that it is measured.

use std::collections::BTreeSet;

use crate::support::*;

#[test]
fn reflection_serialization_traces_threads_and_access_are_the_same() {
    for jdk in JDKS {
        let seen =
            Sandbox::new().run_unchanged(jdk, &["-Xcheck:jni"], &fixture("behaviour"), "Invisible").quiet();
        assert!(
            seen.contains("because \"self.grid[...]\" is null")
                && seen.contains("InaccessibleObjectException"),
            "{seen}"
        );
    }
}

#[test]
fn a_stack_overflow_skips_no_clean_up_and_loses_no_hit() {
    for jdk in JDKS {
        for mode in ["-Xint", "-Xmixed", "-XX:TieredStopAtLevel=1"] {
            let sandbox = Sandbox::new();
            let seen =
                sandbox.run_unchanged(jdk, &[mode, "-Xss256k"], &fixture("behaviour"), "Overflow").quiet();
            assert_eq!(seen, "0 false 1\n".repeat(30));
            sandbox.report(&[]).check_comments("behaviour", "Overflow");
        }
    }
}

#[test]
fn hotspot_still_compiles_methods_that_lock() {
    let builds = [
        fixture("locks"),
        compiled("locks", Compiler::Ecj, &[]),
        compiled("locks-kotlin", Compiler::Kotlinc, &["kotlin-stdlib"]),
    ];
    for (classes, jdk) in builds.iter().flat_map(|classes| JDKS.map(|jdk| (classes, jdk))) {
        let options = [
            "-Xcomp",
            "-XX:CompileCommand=quiet",
            "-XX:CompileCommand=compileonly,fixture.Locks::*",
            "-XX:+PrintCompilation",
            "-Xlog:monitormismatch=info",
        ];
        let log = Sandbox::new().run(jdk, &[&[&*agent("")], &options[..]].concat(), classes, "Locks").quiet();
        let log: String = log.split_inclusive('\n').filter(|line| !line.contains("xclud")).collect();
        assert!(!log.contains("mismatch") && !log.contains("SKIPPED"), "{classes:?} on {jdk:?}: {log}");
        for method in ["simple", "nested", "looping"] {
            assert!(log.contains(&format!(" 4       fixture.Locks::{method}")), "{log}");
        }
    }
}

#[test]
fn hits_are_kept_however_the_program_ends_and_the_interrupt_flag_is_untouched() {
    for jdk in JDKS {
        for (ending, status) in [("return", 0), ("throw", 1), ("halt", 3), ("exit", 4)] {
            let sandbox = Sandbox::new();
            let outcome =
                sandbox.run_unchanged(jdk, &[], &fixture("behaviour"), &format!("Endings {ending}"));
            assert_eq!((outcome.status, &*outcome.out), (Some(status), "true\nhook\n"));
            sandbox.report(&[]).check_comments("behaviour", "Endings");
        }
    }
}

/// This also shows that the transformer has all it needs beforehand, so it cannot deadlock loaders.
#[test]
fn rewriting_loads_no_class() {
    for jdk in JDKS {
        let loaded = |options: &[&str]| -> Vec<String> {
            let log = Sandbox::new().run(
                jdk,
                &[options, &["-Xlog:class+load:stdout:none"]].concat(),
                &fixture("stepping"),
                "Initializers",
            );
            let names = log
                .ok()
                .out
                .lines()
                .filter_map(|line| Some(line.split_once(" source:")?.0.to_owned()))
                .collect::<Vec<_>>();
            names.into_iter().filter(|name| !name.contains("/0x")).collect()
        };
        let (plain, measured) = (loaded(&[]), loaded(&[&agent("")]));
        let own = |names: &[String]| {
            names.iter().filter(|name| name.starts_with("fixture.")).cloned().collect::<Vec<_>>()
        };
        assert_eq!(own(&measured), own(&plain));
        let last_rewritten = measured.iter().rposition(|name| name.starts_with("fixture.")).unwrap();
        let after_start =
            measured[..last_rewritten].iter().skip_while(|name| *name != "sun.launcher.LauncherHelper");
        let added: Vec<_> = after_start.filter(|name| !plain.contains(name)).collect();
        assert_eq!(added, ["java.lang.JRipple$0000"], "{jdk:?}");
    }
}

#[test]
fn thousands_of_strict_loaders_share_one_set_of_probes() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        sandbox.run_unchanged(jdk, &[], &fixture("behaviour"), "Loaders").quiet();
        sandbox.report(&[]).check_comments("behaviour", "Loaders");
        let mut java = sandbox.java(jdk);
        let log = java
            .env("JRIPPLE_LOG", "debug")
            .args([&agent(""), "-cp", &class_path(&fixture("behaviour")), "fixture.Loaders"])
            .run()
            .err;
        // Threads that meet the class at the same moment may each give it probes.
        assert!((1..=8).contains(&log.matches("Loaders$Plugin: probes").count()), "{log}");
    }
}

#[test]
fn a_probe_crosses_jni_once_and_still_fires_in_compiled_code() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let mut java = sandbox.java(jdk);
        let log = java
            .env("JRIPPLE_LOG", "jripple=trace")
            .args([&agent(""), "-cp", &class_path(&fixture("behaviour")), "fixture.Hot"])
            .run()
            .ok()
            .err;
        let announced: Vec<_> =
            log.lines().filter_map(|line| line.split_once("announced")).map(|(_, probe)| probe).collect();
        assert!(
            announced.len() > 5 && announced.iter().collect::<BTreeSet<_>>().len() == announced.len(),
            "{log}"
        );
        sandbox.report(&[]).check_comments("behaviour", "Hot");
    }
}

#[test]
fn generated_classes_and_the_jdk_are_left_alone_unless_asked_for() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let measured = |options: &str| {
            assert_eq!(
                sandbox.run(jdk, &[&agent(options)], &fixture("behaviour"), "Generated").quiet(),
                "2 0\n"
            );
            sandbox.coverage("jripple.cov").classes.into_keys().collect::<Vec<_>>()
        };
        assert_eq!(measured("inclnolocationclasses=true"), ["fixture/Generated"]);
        let with_jdk = measured("inclbootstrapclasses=true");
        assert!(
            with_jdk.contains(&"java/sql/Time".into())
                && with_jdk.contains(&"java/lang/reflect/ProxyGenerator".into())
        );
    }
}

#[test]
fn named_modules_and_linked_images_are_measured() {
    let module = fixture("module");
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        assert_eq!(
            sandbox
                .java(jdk)
                .args([&agent(""), "-p", text(&module[0]), "-m", "sample/fixture.Modular"])
                .run()
                .quiet(),
            "sample\n"
        );
        sandbox.report(&[]).check_comments("module", "Modular");
    }
    let sandbox = Sandbox::new();
    sandbox
        .command(JDK17.tool("jlink"))
        .args(["-p", text(&module[0]), "--add-modules", "sample,java.instrument", "--output", "image"])
        .run()
        .ok();
    sandbox
        .command(std::process::Command::new(sandbox.path("image/bin/java")))
        .args([&agent(""), "-m", "sample/fixture.Modular"])
        .run()
        .quiet();
    sandbox.report(&["--classfiles", text(&module[0])]).check_comments("module", "Modular");
}

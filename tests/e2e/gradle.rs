//! The Gradle plugin, in real builds.

use crate::support::*;

#[test]
fn one_line_measures_every_project_on_the_oldest_gradle() {
    one_line_measures_every_project(Gradle::Oldest);
}

#[test]
fn one_line_measures_every_project_on_a_current_gradle() {
    one_line_measures_every_project(Gradle::Current);
}

/// Tasks are up to date when they should be, and only then.
fn one_line_measures_every_project(version: Gradle) {
    let gradle = |sandbox, arguments| version.run(sandbox, "my project", arguments);
    let sandbox = Sandbox::new();
    copy_project("shop", &sandbox.path("my project"));
    let report = |project: &str| {
        xml::Report::parse(&sandbox.read(&format!("my project/{project}/build/reports/jripple/jripple.xml")))
    };
    let ran = |project: &str| {
        ["own", "forOtherModule", "forIntegration", "mocked"]
            .map(|name| report(project).ran(&format!("core/Prices.{name}(")))
    };

    let first = gradle(&sandbox, "integrationTest jrippleReport jrippleCheck").ok().out;
    assert!(
        first.lines().any(|line| line.starts_with("core/Prices.java") && line.contains("3/5  60.0%")),
        "{first}"
    );
    assert_eq!((ran("core"), ran(".")), ([true, false, true, false], [true, true, true, false]));
    assert!(
        report(".").ran("web/Page.viaMock")
            && sandbox.path("my project/build/reports/jripple/index.html").exists()
    );
    assert!(
        sandbox
            .coverage("my project/web/build/jripple/test.cov")
            .classes
            .keys()
            .all(|name| name.starts_with("web/") || name.starts_with("core/"))
    );

    let covering = |code: &str| sandbox.jripple(&["tests", "my project", "--covering", code]).quiet();
    assert_eq!(
        [covering("Prices#own"), covering("Page#offer")],
        ["core.PricesTest#own\n", "web.PageTest#offer\n"]
    );

    let again =
        gradle(&sandbox, "integrationTest jrippleReport jrippleCheck").ok().out.replace("> Task ", "");
    assert_eq!(again.contains("Reusing configuration cache"), version == Gradle::Current, "{again}");
    assert!(
        [":core:test", "\n:jrippleReport", "\n:jrippleCheck"]
            .iter()
            .all(|task| again.contains(&format!("{task} UP-TO-DATE"))),
        "{again}"
    );

    // A lost data file runs its tests again, and the integration tests' data is not part of this build.
    std::fs::remove_file(sandbox.path("my project/core/build/jripple/test.cov")).unwrap();
    let failed = gradle(&sandbox, "run jrippleReport :jrippleCheck -Pfloor=0.9");
    assert_eq!((ran("core"), report(".").ran("web/Page.main")), ([true, false, false, false], true));
    assert!(
        failed.err.contains(
            "Rule violated for bundle shop: line coveredratio is 70% (7 of 10), below the minimum of 90%"
        ),
        "{failed:?}"
    );
    assert_eq!(failed.status, Some(1));
    assert!(gradle(&sandbox, "run").ok().out.contains(":web:run\n0\n"));
}

#[test]
fn a_checkout_in_another_folder_takes_tests_and_reports_from_the_build_cache() {
    let sandbox = Sandbox::new();
    let build = |folder: &str, more: &str| {
        Gradle::Current.run(&sandbox, folder, &format!(":jrippleReport :jrippleCheck --build-cache{more}"))
    };
    for folder in ["first", "second"] {
        copy_project("shop", &sandbox.path(folder));
        let cache = "buildCache { local { directory = new File(rootDir, '../cache') } }\ninclude";
        sandbox.edit(&format!("{folder}/settings.gradle"), "include", cache);
    }
    build("first", "").ok();
    let second = build("second", "").ok().out;
    for task in [":core:test", ":web:test", " :jrippleReport", " :jrippleCheck"] {
        assert!(second.contains(&format!("{task} FROM-CACHE")), "{second}");
    }
    let [first, second] = ["first", "second"]
        .map(|folder| sandbox.read(&format!("{folder}/build/reports/jripple/jripple.xml")));
    assert!(first == second && xml::Report::parse(&second).ran("core/Prices.forOtherModule("));

    let cached = || sandbox.path("cache").read_dir().unwrap().count();
    let entries = cached();
    let failed = build("second", " -Pcache=/dev/null/nowhere");
    assert_eq!(cached(), entries, "a run without coverage was cached");
    assert_eq!(failed.status, Some(1));
    assert!(failed.err.contains("A JVM of this build ran unmeasured: cannot run native code"), "{failed:?}");
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn a_subproject_with_its_parents_name_and_its_own_jvm_arguments_is_reported_on() {
    let sandbox = Sandbox::new();
    copy_project("shop", &sandbox.path("project"));
    sandbox.edit("project/settings.gradle", "name = 'shop'", "name = 'core'");
    let more = "allprojects { group = 'same' }\nproject(':core') { test.allJvmArgs = [] }\njripple.excludes";
    sandbox.edit("project/build.gradle", "jripple.excludes", more);
    Gradle::Oldest.run(&sandbox, "project", ":jrippleReport -x :web:test").ok();
    assert!(
        xml::Report::parse(&sandbox.read("project/build/reports/jripple/jripple.xml"))
            .ran("core/Prices.own(")
    );
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn isolated_projects_with_test_suites_and_equal_names_are_reported_on_together() {
    let sandbox = Sandbox::new();
    copy_project("isolated", &sandbox.path("project"));
    let gradle = |tasks: &str| {
        let arguments = format!("{tasks} -Dorg.gradle.unsafe.isolated-projects=true");
        Gradle::Current.run(&sandbox, "project", &arguments).ok().out
    };
    let unrelated = gradle(":north:core:classes");
    assert!(!unrelated.contains("CREATED"), "{unrelated}");

    let said = gradle("slowTest :jrippleReport");
    assert!(said.contains("Isolated") && said.contains("CREATED jrippleReport"), "{said}");
    let report = xml::Report::parse(&sandbox.read("project/build/reports/jripple/jripple.xml"));
    let methods = ["north/North.quick(", "north/North.slow(", "north/North.never(", "south/South.quick("];
    assert_eq!(methods.map(|method| report.ran(method)), [true, true, false, true]);
}

#[test]
fn the_sources_use_nothing_that_gradle_8_deprecates() {
    let folders = ["gradle-plugin", "build-support"]
        .map(|module| root().join("agent-java").join(module).join("src/main/java"));
    let files = folders
        .iter()
        .flat_map(walkdir::WalkDir::new)
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.is_file());
    let api = class_path(&libraries(&["gradle-api", "gradle-groovy", "gradle-inject"]));
    let options = ["-d", ".", "-proc:none", "-Xlint:deprecation,removal", "-Werror", "-cp", &api];
    Sandbox::new().command(JDK17.tool("javac")).args(options).args(files).run().quiet();
}

/// The assembled Gradle has no Kotlin DSL, so the block is compiled as Gradle would type it.
#[test]
fn the_settings_of_the_kotlin_example_compile() {
    let script = std::fs::read_to_string(root().join("examples/gradle-kotlin/build.gradle.kts")).unwrap();
    let (_, block) = script.split_once("\njripple {").unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("Settings.kt", format!("fun dev.jripple.gradle.JRippleExtension.settings() {{{block}"));
    let mut path = libraries(&["gradle-api", "kotlin-stdlib"]);
    path.push(root().join("agent-java/gradle-plugin/build/classes/java/main"));
    sandbox.command(kotlinc()).args(["-cp", &class_path(&path), "-d", "out", "Settings.kt"]).run().ok();
    assert!(sandbox.path("out/SettingsKt.class").exists());
}

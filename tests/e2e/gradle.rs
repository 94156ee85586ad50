//! The Gradle plugin: real builds on the installed Gradle, and its classes against Gradle 8's.

use std::process::Command;

use crate::support::*;

pub fn gradle(sandbox: &Sandbox, arguments: &str) -> Outcome {
    let mut gradle = sandbox.command(Command::new("gradle"));
    gradle
        .current_dir(sandbox.path("my project"))
        .env("JAVA_HOME", JDK17.home())
        .env("GRADLE_OPTS", "-XX:TieredStopAtLevel=1");
    gradle
        .args(["--no-daemon", "--console=plain", concat!("-Djripple=", env!("CARGO_PKG_VERSION"))])
        .args(arguments.split(' '))
        .run()
}

#[test]
fn one_line_measures_every_project_and_tasks_are_up_to_date_when_they_should_be() {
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

    let again = gradle(&sandbox, "integrationTest jrippleReport jrippleCheck").ok().out;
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

const GRADLE_8: [&str; 8] = [
    "gradle-api",
    "gradle-groovy",
    "gradle-groovy-json",
    "gradle-groovy-ant",
    "gradle-groovy-xml",
    "gradle-inject",
    "gradle-ant",
    "kotlin-stdlib",
];

#[test]
fn the_sources_compile_against_gradle_8() {
    let folders = ["gradle-plugin", "build-support"]
        .map(|module| root().join("agent-java").join(module).join("src/main/java"));
    let files = folders
        .iter()
        .flat_map(walkdir::WalkDir::new)
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.is_file());
    let options = [
        "-d",
        ".",
        "-proc:none",
        "-Xlint:deprecation,removal",
        "-Werror",
        "-cp",
        &class_path(&libraries(&GRADLE_8)),
    ];
    Sandbox::new().command(JDK17.tool("javac")).args(options).args(files).run().quiet();
}

#[test]
fn the_published_jar_works_in_a_project_of_gradle_8() {
    let sandbox = Sandbox::shop();
    std::fs::create_dir_all(sandbox.path("build/classes/java")).unwrap();
    std::fs::rename(sandbox.path("target/classes"), sandbox.path("build/classes/java/main")).unwrap();
    let mut path = compiled("gradle8", Compiler::Javac(JDK17), &GRADLE_8);
    path.push(root().join("build/publishable/jripple-gradle-plugin.jar"));
    let outcome = sandbox
        .run(
            JDK17,
            &["--add-opens=java.base/java.lang=ALL-UNNAMED", "-XX:TieredStopAtLevel=1"],
            &path,
            "Gradle8",
        )
        .ok();
    assert!(
        outcome.out.starts_with("[task ':compileJava', task ':test']\ntrue\n")
            && outcome.out.contains("line coveredratio is 70.58% (24 of 34)"),
        "{outcome:?}"
    );
    assert!(xml::Report::parse(&sandbox.read("build/reports/jripple/jripple.xml")).ran("shop/Main.main"));
}

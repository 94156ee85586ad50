//! The Maven plugin, in real builds.

use std::path::PathBuf;
use std::process::Command;

use crate::support::*;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// These are tested beside the `mvn` on the path.
pub const NEWER_MAVENS: [&str; 2] = ["maven-3.9", "maven-4"];

/// A project's folder, and the `mvn` that builds it.
pub struct Project(pub Sandbox, PathBuf);

impl Project {
    const FOLDER: &str = "my project";

    pub fn copy(name: &str) -> Project {
        let sandbox = Sandbox::new();
        copy_project(name, &sandbox.path(Self::FOLDER));
        Project(sandbox, "mvn".into())
    }

    pub fn built_by(self, maven: &str) -> Project {
        Project(self.0, runtime(maven).join("bin/mvn"))
    }

    /// `PLUGIN` in the arguments stands for the plugin's coordinates.
    pub fn mvn(&self, jdk: Jdk, arguments: &str) -> Outcome {
        let arguments = arguments.replace("PLUGIN", &format!("dev.jripple:jripple-maven-plugin:{VERSION}"));
        let mut maven = self.0.command(Command::new(&self.1));
        maven
            .current_dir(self.0.path(Self::FOLDER))
            .env("JAVA_HOME", jdk.home())
            .env("MAVEN_OPTS", "-XX:TieredStopAtLevel=1");
        maven
            .args(["--batch-mode", &own_repository(), &format!("-Djripple={VERSION}")])
            .args(arguments.split(' '))
            .run()
    }

    fn report(&self, folder: &str) -> xml::Report {
        xml::Report::parse(&self.0.read(&format!("{}/{folder}/jripple.xml", Self::FOLDER)))
    }
}

#[track_caller]
fn assert_says(outcome: &Outcome, text: &str) {
    assert!(outcome.out.contains(text), "{text:?} is not in:\n{}", outcome.out);
}

#[test]
fn a_project_that_never_heard_of_it_and_has_its_own_argline_is_measured() {
    let project = Project::copy("plain");
    let outcome = project.mvn(JDK17, "PLUGIN:prepare-agent test PLUGIN:report -Djripple.perTest").ok();
    assert_says(&outcome, "[INFO] plain/Sign.java  2/3  66.6%");
    assert!(project.0.read("my project/target/site/jripple/index.html").contains("Sign"));
    let data = project.0.coverage("my project/target/jripple.cov");
    assert_eq!(data.classes.keys().collect::<Vec<_>>(), ["plain/Sign", "plain/SignTest"]);
    let covering = project.0.jripple(&["tests", "my project/target", "--covering", "Sign#negative"]).quiet();
    assert_eq!(covering, "plain.SignTest#negative\n");

    // The earlier build's hits are gone, unless they are asked for.
    project.mvn(JDK25, "PLUGIN:prepare-agent surefire:test PLUGIN:report -Dtest=SignTest#positive").ok();
    assert!(!project.report("target/site/jripple").ran("plain/Sign.negative"));
    project
        .mvn(
            JDK17,
            "PLUGIN:prepare-agent surefire:test PLUGIN:report -Dtest=SignTest#negative -Djripple.append",
        )
        .ok();
    assert_eq!(project.report("target/site/jripple").totals["METHOD"], (1, 2));

    let outcome = project.mvn(JDK17, "PLUGIN:prepare-agent surefire:test PLUGIN:report PLUGIN:check -Dtest=SignTest#positive -DforkCount=0");
    assert_says(&outcome, "No coverage was recorded: forkCount=0 runs the tests inside Maven's own JVM");
    assert_says(&outcome, "Coverage cannot be checked");
    assert_eq!(outcome.status, Some(1));
    assert_says(
        &project.mvn(JDK17, "PLUGIN:prepare-agent surefire:test PLUGIN:report -DskipTests").ok(),
        "the tests were skipped",
    );
    assert_says(&project.mvn(JDK17, "PLUGIN:report").ok(), "prepare-agent did not run");
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn newer_mavens_measure_several_modules_too() {
    for maven in NEWER_MAVENS {
        several_modules_are_measured(&Project::copy("shop").built_by(maven));
    }
}

#[test]
fn reports_and_checks_fail_with_the_cause_when_the_agent_cannot_start() {
    let project = Project::copy("selected");
    let cause = "has no native code for linux-riscv64";
    let failed = project.mvn(JDK17, "PLUGIN:prepare-agent test PLUGIN:report -DargLine=-Dos.arch=riscv64");
    assert_says(&failed, "Tests run: 7, Failures: 0");
    for failed in [failed, project.mvn(JDK17, "PLUGIN:check"), project.mvn(JDK17, "PLUGIN:report-aggregate")]
    {
        let error = failed.out.lines().find(|line| line.starts_with("[ERROR] Failed to execute goal"));
        assert!(
            error.is_some_and(|line| line.contains("ran unmeasured") && line.contains(cause)),
            "{failed:?}"
        );
    }
    project.mvn(JDK17, "PLUGIN:prepare-agent surefire:test PLUGIN:report").ok();

    let project = Project::copy("shop");
    project.0.write("my project/core/target/jripple-it.cov.failure", "no luck");
    let merging = project.mvn(JDK17, "PLUGIN:merge@merge --projects core");
    assert_says(&merging, "A JVM of this build ran unmeasured: no luck");
}

fn several_modules_are_measured(project: &Project) {
    let outcome = project.mvn(JDK17, "verify --threads 2").ok();
    assert!(!outcome.out.contains("given twice") && !outcome.err.contains("jripple"), "{}", outcome.out);
    let ran = |folder: &str| {
        let report = project.report(folder);
        let covered = report.methods.iter().filter(|(_, (_, counters))| counters["METHOD"].1 > 0);
        covered
            .map(|(name, _)| name.split(['.', '(']).nth(1).unwrap().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(ran("core/target/site/jripple"), "own");
    assert_eq!(ran("web/target/site/jripple"), "offer viaMock");
    assert_eq!(ran("target/site/jripple"), "forOtherModule own offer viaMock");
    assert_eq!(ran("target/site/jripple-it"), "forIntegration");
    assert_eq!(ran("target/site/jripple-aggregate"), "forIntegration forOtherModule own offer viaMock");
    assert_eq!(ran("web/target/site/jripple-aggregate"), "forIntegration forOtherModule own");
    assert_eq!(
        project.0.methods("my project/core/target/merged/all.cov", "core/Prices"),
        ["forIntegration", "own"]
    );
    assert_eq!(project.0.coverage("my project/web/target/jripple.cov").sessions.len(), 2);
}

#[test]
fn a_parallel_build_of_several_modules_with_forks_and_failsafe() {
    let project = Project::copy("shop");
    several_modules_are_measured(&project);
    let failed = project.mvn(JDK17, "verify --projects core -Dfloor=0.9");
    assert_says(
        &failed,
        "Rule violated for class core.Prices: line coveredratio is 20% (1 of 5), below the minimum of 90%",
    );
    assert_eq!(failed.status, Some(1));
}

#[test]
fn the_dump_goal_fetches_a_servers_coverage() {
    let project = Project::copy("plain");
    let mut live = Live::start(&project.0, JDK17, &[&agent("output=tcpserver,port=0")]);
    live.tell("call a");
    let listing = project.0.jripple(&["dump"]).out;
    let port = listing
        .lines()
        .find(|line| line.starts_with(&format!("{} ", live.pid)))
        .unwrap()
        .rsplit(':')
        .next()
        .unwrap();
    project.mvn(JDK17, &format!("PLUGIN:dump -Djripple.port={port} -Djripple.reset")).ok();
    live.tell("snapshot after.cov");
    assert_eq!(
        ["my project/target/jripple.cov", "after.cov"].map(|file| project.0.features(file)),
        ["a", ""]
    );
}

#[test]
fn classes_are_instrumented_and_restored_and_the_site_has_the_report() {
    let project = Project::copy("plain");
    copy_project("offline", &project.0.path(Project::FOLDER));
    let classes = || read_classes(&project.0.path("my project/target/classes"));

    // This build stops before the classes are restored, as one whose tests fail does.
    project.mvn(JDK17, "test PLUGIN:report -Dtest=SignTest#negative -DforkCount=0").ok();
    assert!(project.report("target/site/jripple").ran("plain/Sign.negative"));
    assert!(classes().values().any(|bytes| jripple_probes::has_probes(bytes)));

    let jacocos_way = "-Djacoco-agent.destfile=target/jacoco.exec";
    project.mvn(JDK17, &format!("prepare-package site -Dtest=SignTest#positive {jacocos_way}")).ok();
    assert_eq!(Vec::from_iter(classes().keys()), ["module-info.class", "plain/Sign.class"]);
    assert!(!classes().values().any(|bytes| jripple_probes::has_probes(bytes)));
    assert!(
        project
            .0
            .jacoco_report("my project/target/jacoco.exec", "my project/target/classes")
            .ran("plain/Sign.positive")
    );
    let check_site = || {
        assert!(project.0.read("my project/target/site/project-reports.html").contains("jripple/index.html"));
        assert_eq!(project.report("target/site/jripple").totals["METHOD"], (1, 1));
        std::fs::remove_dir_all(project.0.path("my project/target/site")).unwrap();
    };
    check_site();
    // The two generations of the site plugin call a report in different ways.
    project.mvn(JDK17, "site -Dsite.version=3.21.0").ok();
    check_site();
}

#[test]
fn jacocos_own_goal_dumps_from_our_port() {
    let project = Project::copy("plain");
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut live = Live::start(&project.0, JDK17, &[&agent(&format!("output=tcpserver,port={port}"))]);
    live.tell("call a");
    project.mvn(JDK17, &format!("org.jacoco:jacoco-maven-plugin:0.8.16:dump -Djacoco.port={port}")).ok();
    let report = project.0.jacoco_report("my project/target/jacoco.exec", text(&Live::classes()));
    assert!(report.ran("fixture/Features.a(") && !report.ran("fixture/Features.b("));
}

//! Selection in Maven builds as teams have them: with several modules, with Spring, and on the machines of CI.

use std::collections::BTreeSet;
use std::os::unix::fs::symlink;

use crate::maven::{NEWER_MAVENS, Project};
use crate::support::suite::copy_folder;
use crate::support::*;

const SELECT: &str = "PLUGIN:prepare-agent test -Djripple.select";
const TILL: &str = "my project/src/main/java/till/Till.java";
const BASELINE: &str = "my project/.jripple/test.baseline";

/// The names of the tests that said they ran.
fn ran(log: &str) -> String {
    let names: BTreeSet<&str> = log.lines().filter_map(|line| Some(line.split_once("RAN ")?.1)).collect();
    Vec::from_iter(names).join(" ")
}

fn select(project: &Project, more: &str) -> String {
    project.mvn(JDK17, format!("{SELECT} {more}").trim()).ok().out
}

#[track_caller]
fn assert_says(log: &str, text: &str) {
    assert!(log.contains(text), "{text:?} is not in:\n{log}");
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn a_baseline_works_in_another_folder_with_the_jdk_and_the_repository_elsewhere() {
    let first = Project::copy("selected");
    select(&first, "");
    let stored = std::fs::read(first.0.path(BASELINE)).unwrap();
    for path in [first.0.path(""), JDK17.home(), root().into()] {
        let name = text(&path).trim_end_matches('/');
        assert!(!stored.windows(name.len()).any(|part| part == name.as_bytes()), "{name}");
    }

    let second = Project::copy("selected");
    second.0.write(BASELINE, stored);
    drop(first);
    copy_folder(&second.0, &format!("{}/.", text(&JDK17.home())), "jdk");
    symlink(root().join("target/maven-repository"), second.0.path("repository")).unwrap();
    let elsewhere = format!(
        "-Djvm={} -Dmaven.repo.local={} -Dgit.commit.id=1",
        text(&second.0.path("jdk/bin/java")),
        text(&second.0.path("repository"))
    );
    assert_says(&select(&second, &elsewhere), "jripple: 0 tests ran, 6 skipped, about ");

    second.0.edit(
        "my project/src/test/java/till/TillTest.java",
        "TillTest {",
        "TillTest { @Test public void empty() {}",
    );
    let log = select(&second, &format!("{elsewhere} -Dflavour=mint"));
    assert_eq!(ran(&log), "name");
    assert_says(&log, "jripple: 2 tests ran, 5 skipped, about ");
    assert_eq!(ran(&select(&second, &format!("{elsewhere} -Dflavour=lime"))), "name");
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn shards_split_the_tests_and_their_baselines_merge() {
    let project = Project::copy("selected");
    let run_in_shards = || {
        let start = std::fs::read(project.0.path(BASELINE)).ok();
        let ran_by_shard = ["1", "2"].map(|shard| {
            if let Some(start) = &start {
                project.0.write(BASELINE, start);
            }
            let log = select(&project, &format!("-Djripple.shard={shard}/2"));
            std::fs::rename(project.0.path(BASELINE), project.0.path(shard)).unwrap();
            ran(&log)
        });
        project
            .0
            .jripple(&["baseline", "merge", "incomplete", "1"])
            .refused(&["ran in none of these shards"]);
        project.0.jripple(&["baseline", "merge", BASELINE, "1", "2"]).quiet();
        ran_by_shard
    };
    assert_eq!(run_in_shards(), ["innerFew innerMany outer", "few many name"]);
    project.0.edit(TILL, "count * 2", "2 * count");
    assert_eq!(BTreeSet::from(run_in_shards()), ["innerMany".into(), "many".into()].into());
    assert_says(&select(&project, ""), "jripple: 0 tests ran, 6 skipped");
}

#[test]
fn surefires_own_settings_are_heeded() {
    let project = Project::copy("selected");
    let excluding = "-Dsurefire.excludes=**/NestedTest*";
    assert_eq!(ran(&select(&project, excluding)), "few many name");
    project.0.edit(TILL, "count * 2", "2 * count");
    let log = select(&project, excluding);
    assert!(!log.contains("Running till.NameTest"), "{log}");
    assert_says(&log, "1 test ran, 2 skipped");
    assert_says(&log, "the largest reason, for 1: method till.Till#price(int) changed");

    assert_says(
        &select(&project, "-DforkCount=0"),
        "[WARNING] All tests run, because they cannot be selected",
    );
}

#[test]
fn a_dependency_that_no_test_uses_and_the_projects_own_version_select_nothing() {
    let project = Project::copy("selected");
    let pom = "my project/pom.xml";
    let unused = "<dependency><groupId>commons-codec</groupId><artifactId>commons-codec</artifactId><version>1.17.0</version></dependency>";
    select(&project, "");
    project.0.edit(pom, "</dependencies>", &format!("{unused}</dependencies>"));
    assert_says(&select(&project, ""), "jripple: 0 tests ran, 6 skipped");
    project.0.edit(pom, "1.17.0", "1.17.1");
    project.0.edit(pom, "<version>1</version>", "<version>2</version>");
    assert_says(&select(&project, ""), "jripple: 0 tests ran, 6 skipped");
}

#[test]
fn a_toolchain_that_leads_to_another_jdk_selects_all_tests() {
    change_toolchain(&Project::copy("selected"));
    change_toolchain(&Project::copy("selected").built_by(NEWER_MAVENS[1]));
}

fn change_toolchain(project: &Project) {
    let wish = "<configuration><jdkToolchain><version>[17,)</version></jdkToolchain></configuration>";
    project.0.edit("my project/pom.xml", "${surefire}</version>", &format!("${{surefire}}</version>{wish}"));
    let select_on = |jdk: Jdk| {
        let toolchain = format!(
            "<type>jdk</type><provides><version>17</version></provides><configuration><jdkHome>{}</jdkHome></configuration>",
            text(&jdk.home())
        );
        project.0.write(
            "my project/toolchains.xml",
            format!("<toolchains><toolchain>{toolchain}</toolchain></toolchains>"),
        );
        select(project, "--toolchains toolchains.xml")
    };
    select_on(JDK25);
    assert_eq!(ran(&select_on(JDK25)), "");
    assert_says(&select_on(JDK17), "all 6 tests are selected: the JDK changed");
}

#[test]
fn surefire_and_failsafe_count_their_own_tests_and_a_part_of_the_build_keeps_its_baselines() {
    let project = Project::copy("shop");
    let summaries = |arguments: &str| {
        let log = project.mvn(JDK17, &format!("verify -Djripple.select {arguments}")).ok().out;
        let summary = |line: &str| {
            Some(line.split_once("jripple: ")?.1.split_once(" tests are selected")?.0.to_owned())
        };
        Vec::from_iter(log.lines().filter_map(summary))
    };
    assert_eq!(summaries("-am"), ["all 1", "all 1", "all 2", "all 0"]);
    assert_eq!(summaries("-pl core -am"), ["0 of 1", "0 of 1"]);
}

#[test]
fn tests_that_share_a_spring_context_depend_on_its_start_and_not_on_each_other() {
    let project = Project::copy("wired");
    let till = "my project/src/main/java/wired/Till.java";
    let after_edit = |file: &str, old: &str, new: &str| {
        project.0.edit(file, old, new);
        ran(&select(&project, ""))
    };
    assert_eq!(ran(&select(&project, "")), "name plain price");
    assert_eq!(after_edit(till, "Math.abs(rate)", "Math.max(rate, 0)"), "name price");
    assert_eq!(
        after_edit("my project/src/main/resources/shop.properties", "rate=3", "rate=03"),
        "name price"
    );
    assert_eq!(after_edit(till, "count * rate", "rate * count"), "price");
    assert_eq!(after_edit(till, "return \"till\"", "return \"till\".trim()"), "name");
    assert_eq!(after_edit(till, "@Component", "@Component class Clerk {}\n@Component"), "name price");
}

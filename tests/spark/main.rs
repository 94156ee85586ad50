//! The recipes for Spark, on a driver and two executors. Run them with `scripts/test-spark`.

#[path = "../e2e/support/mod.rs"]
mod support;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use jripple_classfile::archive::CodeSource;
use jripple_coverage::Coverage;
use support::*;

const SOURCE: &str = include_str!("Orders.java");

fn spark() -> PathBuf {
    std::env::var_os("SPARK_HOME").expect("run this test with scripts/test-spark").into()
}

/// `job.jar`, the agent's jar, and a home for Spark that its workers can write to.
fn built_job() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.javac("classes", &[spark().join("jars/*")], &[("Orders.java", SOURCE)]);
    write_deflated_jar(&sandbox.path("job.jar"), read_classes(&sandbox.path("classes")));
    std::fs::copy(dist("jripple.jar"), sandbox.path("jripple.jar")).unwrap();
    sandbox.write("spark/RELEASE", "");
    for folder in ["bin", "jars"] {
        std::os::unix::fs::symlink(spark().join(folder), sandbox.path("spark").join(folder)).unwrap();
    }
    sandbox
}

/// Runs a job with one more argument for each JVM, and insists on its result and on silence from jripple.
fn submit(sandbox: &Sandbox, jvm_argument: &str, options: &[&str], jar: &str) {
    let mut submit = sandbox.command(Command::new(sandbox.path("spark/bin/spark-submit")));
    submit
        .env("SPARK_HOME", sandbox.path("spark"))
        .env("JAVA_HOME", JDK17.home())
        .env("SPARK_LOCAL_IP", "127.0.0.1");
    submit.args(["--master", "local-cluster[2,1,1024]", "--conf", "spark.ui.enabled=false"]);
    submit.args(["--driver-java-options", jvm_argument]);
    submit.args(["--conf", &format!("spark.executor.extraJavaOptions={jvm_argument}")]);
    let outcome = submit.args(options).args(["--class", "job.Orders", jar]).run().ok();
    assert_eq!(outcome.out, "100 267\n");
    assert!(outcome.err.contains("Lost executor"), "{}", outcome.err);

    let files = walkdir::WalkDir::new(sandbox.path("spark/work")).into_iter().map(Result::unwrap);
    let logs: Vec<_> = files
        .filter(|file| file.file_name() == "stderr")
        .map(|file| sandbox.read(text(file.path())))
        .collect();
    assert!(logs.len() >= 2);
    for log in logs.iter().chain([&outcome.err]) {
        assert_eq!(log.lines().find(|line| line.starts_with("jripple:")), None);
    }
}

fn lines_that_say(comment: &str) -> BTreeSet<u32> {
    SOURCE.lines().zip(1..).filter(|(line, _)| line.contains(comment)).map(|(_, number)| number).collect()
}

/// The lines of the job that ran, and those that did not.
fn lines(sandbox: &Sandbox, data: &str) -> [BTreeSet<u32>; 2] {
    let report =
        xml::Report::parse(&sandbox.jripple(&["report", data, "--classfiles=job.jar", "--xml=-"]).quiet());
    let lines = &report.lines["job/Orders.java"];
    [true, false]
        .map(|ran| lines.iter().filter(|(_, line)| (line.ci > 0) == ran).map(|(number, _)| *number).collect())
}

fn check_data(sandbox: &Sandbox) {
    let files: Vec<_> =
        std::fs::read_dir(sandbox.path("data")).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(files.len() >= 3, "{files:?}");
    let killed = lines_that_say("// only in the executor that is killed");
    assert_eq!(files.iter().filter(|file| lines(sandbox, text(file))[0].is_superset(&killed)).count(), 1);

    // Nothing makes an `Orders`, so the constructor on the line of the class is missed too.
    let never = &lines_that_say("// never") | &lines_that_say("public class Orders");
    assert_eq!(lines(sandbox, "data")[1], never);
}

fn destfile(sandbox: &Sandbox) -> String {
    format!("destfile={}/{{host}}-{{pid}}-{{time}}.cov", text(&sandbox.path("data")))
}

#[test]
fn an_agent_in_each_jvm_gives_exactly_the_lines_that_ran_and_none_of_generated_classes() {
    let sandbox = built_job();
    let agent = format!("-javaagent:{}={}", text(&sandbox.path("jripple.jar")), destfile(&sandbox));
    submit(&sandbox, &agent, &[], "job.jar");
    check_data(&sandbox);

    let mut coverage = Coverage::default();
    jripple_coverage::load(&sandbox.path("data"), &mut coverage, || ()).unwrap();
    assert!(
        coverage.classes.contains_key("org/apache/spark/sql/catalyst/expressions/codegen/GeneratedClass")
    );
    for source in coverage.locations.iter().filter_map(|url| CodeSource::open(url)) {
        for name in source.class_names() {
            coverage.classes.remove(&name);
        }
    }
    // An executor's copy of the job's jar stays in its folder, so every class that has a file is found.
    assert_eq!(Vec::from_iter(coverage.classes.keys()), [""; 0]);
}

#[test]
fn a_job_that_carries_its_probes_and_jripples_jar_needs_nothing_on_the_workers() {
    let sandbox = built_job();
    sandbox.jripple(&["instrument", "job.jar", "--dest", "measured.jar"]).ok();
    submit(
        &sandbox,
        &format!("-Djripple.options={}", destfile(&sandbox)),
        &["--jars", "jripple.jar"],
        "measured.jar",
    );
    check_data(&sandbox);
}

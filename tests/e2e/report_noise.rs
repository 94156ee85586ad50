//! What would make a report mislead: code that counts in another class, and code that nobody wrote.

use crate::support::*;

const UTIL: &str = "package app
inline fun timed(body: () -> Int): Int {
    val result = body()
    return result + 1
}
inline fun unused(body: () -> Int): Int {
    return body() - 1
}
";
const UTIL_TEST: &str = "package app
fun main() {
    println(timed { 1 })
}
";

#[test]
fn an_inline_function_that_only_tests_call_is_covered() {
    let sandbox = Sandbox::new();
    let sources = [sandbox.write("Util.kt", UTIL), sandbox.write("UtilTest.kt", UTIL_TEST)];
    let runtime = library("kotlin-stdlib");
    sandbox.command(kotlinc()).args(["-cp", text(&runtime), "-d", "main"]).args(sources).run().ok();
    std::fs::create_dir_all(sandbox.path("test/app")).unwrap();
    std::fs::rename(sandbox.path("main/app/UtilTestKt.class"), sandbox.path("test/app/UtilTestKt.class"))
        .unwrap();
    let path = class_path(&["main".into(), "test".into(), runtime]);
    sandbox.java(JDK17).args([&agent(""), "-cp", &path, "app.UtilTestKt"]).run().quiet();

    let covered = |more: &[&str]| {
        let report = sandbox.report(&[&["--classfiles", "main"], more].concat());
        assert_eq!(Vec::from_iter(report.classes.keys()), ["app/UtilKt"]);
        Vec::from_iter(report.lines["app/Util.kt"].iter().map(|(number, line)| (*number, line.ci > 0)))
    };
    let expected = [(3, true), (4, true), (7, false)];
    assert_eq!(covered(&[]), expected);
    // The plugins name the test classes, since the data may come from another machine.
    std::fs::rename(sandbox.path("test"), sandbox.path("moved")).unwrap();
    assert_eq!(covered(&["--testclassfiles", "moved"]), expected);

    let recompiled =
        std::fs::File::options().append(true).open(sandbox.path("main/app/UtilKt.class")).unwrap();
    recompiled.set_modified(std::time::SystemTime::now()).unwrap();
    assert!(covered(&["--testclassfiles", "moved"]).iter().all(|(_, ran)| !ran));
}

#[test]
fn methods_are_left_out_by_name() {
    let sandbox = Sandbox::shop();
    let all = sandbox.report(&[]).methods;
    let outcome = sandbox
        .jripple(&["report", "--exclude-methods", "<init>,Main#main(String[]),nothing*", "--xml", "-"])
        .ok();
    assert_eq!(outcome.err, "jripple: warning: the exclude-methods pattern 'nothing*' matches no method\n");
    let expected =
        all.keys().filter(|method| !method.contains(".<init>(") && !method.starts_with("shop/Main.main("));
    let left = xml::Report::parse(&outcome.out).methods;
    assert!(left.keys().eq(expected) && left.len() + 2 <= all.len(), "{left:?}");
}

#[test]
fn one_setting_leaves_out_what_mapstruct_generated() {
    let sandbox = Sandbox::new();
    let mapper = "package app; @org.mapstruct.Mapper public interface Names { String[] copy(String[] names);
        static void main(String[] arguments) { System.out.println(new NamesImpl().copy(arguments).length); } }";
    let source = sandbox.write("src/main/java/app/Names.java", mapper);
    let path = class_path(&libraries(&["mapstruct", "mapstruct-processor"]));
    let mut javac = sandbox.command(JDK17.tool("javac"));
    javac.args(["-cp", &path, "-d", "target/classes", "-s", "target/generated-sources/annotations"]);
    javac.arg(source).run().ok();
    sandbox.java(JDK17).args([&agent(""), "-cp", "target/classes", "app.Names"]).run().quiet();
    let classes = |more: &[&str]| Vec::from_iter(sandbox.report(more).classes.into_keys());
    assert_eq!(classes(&[]), ["app/Names", "app/NamesImpl"]);
    // The source is not among those that are named, so only its folder tells.
    assert_eq!(classes(&["--exclude-generated", "--sourcefiles", "src"]), ["app/Names"]);

    // Elsewhere, the annotation in the source tells.
    std::fs::rename(sandbox.path("target/generated-sources/annotations"), sandbox.path("made")).unwrap();
    sandbox.write("jripple.toml", "[report]\nexclude-generated = true\nsourcefiles = ['made']");
    assert_eq!(classes(&[]), ["app/Names"]);
}

#[test]
fn the_jar_of_opentelemetrys_agent_stays_out_of_the_report() {
    let classes = for_java_8("hello");
    let other = format!("-javaagent:{}", library("opentelemetry-agent").display());
    let settings =
        ["traces.exporter", "metrics.exporter", "logs.exporter"].map(|name| format!("-Dotel.{name}=none"));
    // On Java 17 a probe in the code that it adds to class loading would overflow the stack.
    for (jdk, options) in [(JDK8, ""), (JDK17, "pertest=true")] {
        let sandbox = Sandbox::new();
        let mut java = sandbox.java(jdk);
        java.args(["-XX:TieredStopAtLevel=1", "-Dotel.instrumentation.common.default-enabled=false"])
            .args(&settings);
        java.args([&other, &agent(options), "-cp", text(&classes[0]), "fixture.Hello"]).run().ok();
        assert_eq!(Vec::from_iter(sandbox.report(&[]).classes.keys()), ["fixture/Hello"], "{jdk:?}");
    }
}

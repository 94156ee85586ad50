//! Classes that another tool has rewritten. The oracle is the report on a run without that tool.

use std::path::{Path, PathBuf};

use jripple_rewrites::{Evidence, follow};

use crate::support::*;

const TOOLS: [&str; 11] = [
    "suite-asm",
    "asm-commons",
    "aspectj-weaver",
    "hibernate",
    "byte-buddy",
    "jakarta-persistence",
    "jboss-logging",
    "javassist",
    "objenesis",
    "powermock-core",
    "powermock-reflect",
];
const AOP: &str = r#"<aspectj><aspects><aspect name="tool.Everywhere"/></aspects>
    <weaver options="-Xlint:ignore"><include within="fixture..*"/><include within="tool.Everywhere"/></weaver></aspectj>"#;
const QUICK: &str = "-XX:TieredStopAtLevel=1";

fn tools() -> Vec<PathBuf> {
    compiled("rewriters", Compiler::Javac(JDK17), &TOOLS)
}

fn entity() -> PathBuf {
    compiled("entity", Compiler::Javac(JDK17), &["jakarta-persistence"]).remove(0)
}

fn measuring() -> String {
    agent("append=false,includes=*fixture.*")
}

/// Runs `tool.Rewrite ARGUMENTS`.
fn rewrite(sandbox: &Sandbox, options: &[&str], more: &[PathBuf], arguments: &[&str]) {
    let path = class_path(&[&tools(), more].concat());
    sandbox
        .java(JDK17)
        .arg(QUICK)
        .args(options)
        .args(["-cp", &path, "tool.Rewrite"])
        .args(arguments)
        .run()
        .ok();
}

/// The report on the last run, which must give no warning.
#[track_caller]
fn report(sandbox: &Sandbox, classes: &Path) -> xml::Report {
    xml::Report::parse(&sandbox.jripple(&["report", "--classfiles", text(classes), "--xml", "-"]).quiet())
}

fn plain_report(classes: &[PathBuf], main: &str) -> xml::Report {
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&measuring()], classes, main).ok();
    report(&sandbox, &classes[0])
}

fn copy(sandbox: &Sandbox, classes: &Path, folder: &str) -> PathBuf {
    for (name, bytes) in read_classes(classes) {
        sandbox.write(&format!("{folder}/{name}"), bytes);
    }
    sandbox.path(folder)
}

#[test]
fn beside_jacoco_both_agents_are_right_in_either_order() {
    let (ours, theirs) = (measuring(), jacoco_agent("destfile=jacoco.exec,append=false"));
    for (classes, main) in [(fixture("constructs"), "Constructs"), (fixture("stepping"), "Exceptions")] {
        let sandbox = Sandbox::new();
        sandbox.run(JDK17, &[&theirs], &classes, main).quiet();
        let alone = sandbox.jacoco_report("jacoco.exec", text(&classes[0]));
        let expected = plain_report(&classes, main);
        for (jdk, agents) in [(JDK17, [&ours, &theirs]), (JDK25, [&ours, &theirs]), (JDK17, [&theirs, &ours])]
        {
            sandbox.run(jdk, &agents.map(String::as_str), &classes, main).quiet();
            report(&sandbox, &classes[0]).assert_same(&expected);
            sandbox.jacoco_report("jacoco.exec", text(&classes[0])).assert_same(&alone);
        }
    }
}

/// Old `jsr`, javac, ecj and kotlinc.
#[test]
fn every_line_and_branch_of_real_jars_is_found_again_behind_jacocos_probes() {
    for name in ["junit3", "commons-lang3", "ecj", "kotlinx-coroutines"] {
        let sandbox = Sandbox::new();
        let originals = base_classes(&library(name));
        write_jar(&sandbox.path("in.jar"), &originals);
        sandbox.jacoco(&["instrument", "in.jar", "--dest", "out"]);
        let mut carries = Vec::new();
        for (file, instrumented) in read_classes(&sandbox.path("out/in.jar")) {
            carries.extend(follow(&originals[&file], &instrumented, Evidence::AtCodeSource).unwrap());
        }
        let gaps: Vec<String> =
            carries.iter().filter_map(|carry| Some(carry.gap.as_ref()?.to_string())).collect();
        assert!(
            carries.len() > 500 && gaps.is_empty(),
            "{name}: {} {:#?}",
            gaps.len(),
            &gaps[..gaps.len().min(9)]
        );
    }
}

#[test]
fn aspectjs_weaver_changes_nothing_in_either_order() {
    let sandbox = Sandbox::new();
    sandbox.write("aop/META-INF/aop.xml", AOP);
    let weaver = format!("-javaagent:{}", library("aspectj-weaver").display());
    let run = |agents: [&str; 2], classes: &Path, main| {
        let path = [classes.into(), sandbox.path("aop"), tools().remove(0)];
        sandbox.run(JDK17, &[QUICK, agents[0], agents[1]], &path, main).ok();
        report(&sandbox, classes)
    };
    let classes = fixture("stepping");
    for main in ["Switches", "Exceptions"] {
        run([&weaver, &measuring()], &classes[0], main).assert_same(&plain_report(&classes, main));
    }
    for agents in [[&*weaver, &measuring()], [&measuring(), &weaver]] {
        let report = run(agents, &entity(), "Book");
        report.check_comments("entity", "Book");
        assert_eq!(report.totals["BRANCH"], (1, 1));
        assert!(!report.ran("fixture/Book.skipped("), "its advice never proceeds");
    }
}

#[test]
fn powermock_changes_nothing() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    for main in ["Loops", "Switches"] {
        let [lang, util, time] =
            ["lang", "util", "time"].map(|name| format!("--add-opens=java.base/java.{name}=ALL-UNNAMED"));
        let options = [&*measuring(), &lang, &util, &time];
        rewrite(&sandbox, &options, &classes, &["powermock", &format!("fixture.{main}")]);
        let methods = &sandbox.coverage("jripple.cov").classes[&format!("fixture/{main}")];
        assert_eq!(methods.keys().filter(|key| key.name == "main").count(), 2, "it was not rewritten");
        report(&sandbox, &classes[0]).assert_same(&plain_report(&classes, main));
    }
}

#[test]
fn a_loaders_rewriting_counts_in_every_format_and_a_later_edit_does_not() {
    let sandbox = Sandbox::new();
    let classes = copy(&sandbox, &entity(), "classes");
    let expected = plain_report(&[entity()], "Book");
    let options = agent("destfile=ours.exec,includes=fixture.*,classdumpdir=dumped");
    rewrite(&sandbox, &[&options], &[], &["accessors", "classes", "fixture.Book"]);
    sandbox.report(&["ours.exec"]).assert_same(&expected);
    sandbox.jacoco_report("ours.exec", "classes").assert_same(&expected);
    assert!(sandbox.report(&["ours.exec", "--classfiles", "dumped"]).ran("fixture/Book.left("));

    let source = std::fs::read_to_string(root().join("tests/fixtures/entity/fixture/Book.java")).unwrap();
    let edited = source.replace("stock - sold", "stock + sold");
    sandbox.javac("classes", &libraries(&["jakarta-persistence"]), &[("Book.java", &edited)]);
    let outcome =
        sandbox.jripple(&["report", "ours.exec.jripple", "--classfiles", text(&classes), "--xml", "-"]);
    assert!(
        outcome.err.contains("Book has changed since the run; these methods count as missed: left\n"),
        "{outcome:?}"
    );
    assert!(!xml::Report::parse(&outcome.out).ran("fixture/Book.left("));
}

#[test]
fn branches_that_do_not_line_up_are_said_to_be_unknown() {
    let sandbox = Sandbox::new();
    rewrite(&sandbox, &[&measuring()], &[], &["decisions", text(&entity()), "fixture.Book"]);
    let outcome = sandbox.jripple(&["report", "--xml", "-", "--json", "report.json"]).ok();
    let warning = "Book.left(I)I is measured coarsely: another agent or a class loader rewrote it as it was loaded, \
                   and its branches on line 13 did not line up; that part is unknown";
    assert!(outcome.err.contains(warning) && outcome.err.lines().count() == 1, "{}", outcome.err);
    let report = xml::Report::parse(&outcome.out);
    report.check_comments("entity", "Book");
    assert_eq!(report.totals["BRANCH"], (2, 0));
    assert!(sandbox.read("report.json").contains("unknown: the method could not be measured exactly"));
}

#[test]
fn an_entity_that_hibernate_enhanced_has_the_same_report_on_either_copy() {
    let sandbox = Sandbox::new();
    let (plain, enhanced) = (copy(&sandbox, &entity(), "plain"), copy(&sandbox, &entity(), "enhanced"));
    rewrite(&sandbox, &[], std::slice::from_ref(&enhanced), &["hibernate", "enhanced", "fixture.Book"]);
    sandbox.run(JDK17, &[&measuring()], &[vec![enhanced.clone()], tools()].concat(), "Book").quiet();
    let expected = plain_report(&[entity()], "Book");
    report(&sandbox, &plain).assert_same(&expected);
    report(&sandbox, &enhanced).assert_same(&expected);

    // Each edit leaves only instructions that the enhanced copy has too, on the same lines.
    let source = std::fs::read_to_string(root().join("tests/fixtures/entity/fixture/Book.java")).unwrap();
    for (old, new) in [
        ("stock - sold", "stock"),
        ("sold > stock", "sold <= stock"),
        ("stock - sold", "sold - stock"),
        ("stock - sold", "(int) id - sold"),
    ] {
        sandbox.javac(
            "edited",
            &libraries(&["jakarta-persistence"]),
            &[("Book.java", &source.replace(old, new))],
        );
        let report = sandbox.report(&["--classfiles", "edited"]);
        assert!(!report.ran("fixture/Book.left(") && report.ran("fixture/Book.setStock("), "{new}");
    }

    std::fs::remove_dir_all(enhanced).unwrap();
    let warning = sandbox.jripple(&["report", "--classfiles", "plain"]).ok().err;
    assert!(warning.contains("ran as Hibernate's enhancer rewrote it, and that copy is gone"), "{warning}");
}

#[test]
fn classes_that_ajc_wove_count_on_either_copy() {
    let sandbox = Sandbox::new();
    let aspect = read_classes(&tools()[0]).remove("tool/Everywhere.class").unwrap();
    let plain = copy(&sandbox, &entity(), "plain");
    sandbox.write("plain/tool/Everywhere.class", aspect);
    let runtime = libraries(&["aspectj-weaver", "jakarta-persistence"]);
    let mut ajc = sandbox.java(JDK17);
    ajc.args([
        QUICK,
        "-cp",
        text(&library("aspectj-tools")),
        "org.aspectj.tools.ajc.Main",
        "-17",
        "-Xlint:ignore",
    ]);
    ajc.args(["-inpath", "plain", "-d", "woven", "-cp", &class_path(&runtime)]).run().ok();
    sandbox.run(JDK17, &[&measuring()], &[vec![sandbox.path("woven")], runtime].concat(), "Book").quiet();
    let on_plain = report(&sandbox, &plain);
    on_plain.check_comments("entity", "Book");
    assert_eq!((on_plain.totals["METHOD"], on_plain.totals["BRANCH"]), ((1, 4), (1, 1)));
    let on_woven = report(&sandbox, &sandbox.path("woven"));
    on_woven.check_comments("entity", "Book");
    assert!(!on_woven.methods.keys().any(|method| method.contains("ajc$") || method.contains("<clinit>")));
}

#[test]
fn a_shaded_jar_counts_for_the_classes_that_it_was_made_from() {
    let classes = fixture("constructs");
    let expected = plain_report(&classes, "Constructs");
    for prefix in ["shaded/fixture/", "other/afixture/"] {
        let sandbox = Sandbox::new();
        rewrite(&sandbox, &[], &[], &["relocate", text(&classes[0]), "shaded", "fixture/", prefix]);
        write_deflated_jar(&sandbox.path("app.jar"), read_classes(&sandbox.path("shaded")));
        let main = format!("{}Constructs", prefix.replace('/', "."));
        sandbox.java(JDK17).args([&measuring(), "-cp", "app.jar", &main]).run().ok();
        report(&sandbox, &classes[0]).assert_same(&expected);
    }
}

#[test]
fn a_class_in_another_package_is_no_copy_for_having_the_same_simple_name() {
    let sandbox = Sandbox::new();
    let user = |package: &str, more: &str| {
        format!(
            "package {package}; public class User {{ public static void main(String[] all) {{}} {more} }}"
        )
    };
    sandbox.javac("main", &[], &[("a/User.java", &user("a", "")), ("b/User.java", &user("b", ""))]);
    sandbox.javac("test", &[], &[("c/User.java", &user("c", "void other() {}"))]);
    for main in ["b.User", "c.User"] {
        sandbox.java(JDK17).args([&agent(""), "-cp", "main:test", main]).run().quiet();
    }
    assert!(!sandbox.report(&["--classfiles", "main", "--excludes", "b.*"]).ran("a/User.main("));
}

#[test]
fn a_line_is_missed_if_the_advice_before_it_throws_and_covered_if_advice_follows_each_return() {
    let sandbox = Sandbox::new();
    let aspect = r#"package tool; import org.aspectj.lang.annotation.*;
        @Aspect public class Everywhere {
            @Before("execution(* denied(..))") public void deny() { throw new IllegalStateException(); }
            @After("execution(* sign(..))") public void after() {} }"#;
    let program = "package fixture; public class Guarded {
        static int denied() { return 1; }
        static int sign(int n) { if (n < 0) {
            return -1; }
            return 1; }
        public static void main(String[] all) { sign(1); try { denied(); } catch (IllegalStateException e) {} } }";
    let runtime = libraries(&["aspectj-weaver"]);
    sandbox.javac("plain", &runtime, &[("Everywhere.java", aspect), ("Guarded.java", program)]);
    let mut ajc = sandbox.java(JDK17);
    ajc.args([QUICK, "-cp", text(&library("aspectj-tools")), "org.aspectj.tools.ajc.Main", "-17"]);
    ajc.args(["-inpath", "plain", "-d", "woven", "-cp", text(&runtime[0])]).run().ok();
    sandbox.write("plain/META-INF/aop.xml", AOP);
    let weaver = format!("-javaagent:{}", text(&runtime[0]));
    for (first, classes) in [(&*weaver, "plain"), (QUICK, "woven")] {
        sandbox.run(JDK17, &[first, &measuring()], &[classes.into(), runtime[0].clone()], "Guarded").ok();
        let lines = &report(&sandbox, &sandbox.path("plain")).lines["fixture/Guarded.java"];
        assert_eq!([2, 3, 4, 5].map(|line| lines[&line].ci > 0), [false, true, false, true], "{classes}");
    }
}

#[test]
fn code_that_was_swapped_in_does_not_count_for_the_class_file() {
    let sandbox = Sandbox::new();
    let source = std::fs::read_to_string(root().join("tests/fixtures/live/fixture/Features.java")).unwrap();
    sandbox.javac("edited", &[], &[("Features.java", &source.replace("sink += 2", "sink -= 2"))]);
    let other_agent = format!("-javaagent:{}", library("byte-buddy-agent").display());
    let mut live = Live::start(&sandbox, JDK17, &[&other_agent, &measuring()]);
    live.tell("call a, redefine edited/fixture/Features.class, call b");
    assert_eq!(live.finish(), "");
    let report = sandbox.report(&[]);
    assert!(report.ran("fixture/Features.a(") && !report.ran("fixture/Features.b("));
}

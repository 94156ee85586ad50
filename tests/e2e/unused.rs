//! What `jripple unused` says of one release: which code is listed, and what it takes to remove it.

use std::process::Command;

use serde_json::json;

use crate::support::*;

const TEST: &str = r#"package estate;
public class ServiceTest {
  public static void main(String[] args) throws Exception {
    Service.class.getMethod(args[0]).invoke(new Service());
  }
  int check() { return new Service().forTests(); }
}"#;
const WITH_TESTS: &str = "--classfiles app.jar --testclassfiles tests --testdata tests.cov";

/// The program of `fixtures/estate` in `app.jar`, after one run, and its test.
fn estate(options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut files = read_classes(&fixture("estate")[0]);
    files.insert("META-INF/services/java.lang.Runnable".into(), b"estate.Provider\r\n".into());
    files.insert("templates/page.html".into(), b"<p>${service.inTemplate()}</p>".into());
    write_deflated_jar(&sandbox.path("app.jar"), files);
    sandbox.java(JDK17).args([&agent(options), "-cp", "app.jar", "estate.Main"]).run().quiet();
    sandbox.javac("tests", &[sandbox.path("app.jar")], &[("ServiceTest.java", TEST)]);
    let mut test = sandbox.java(JDK17);
    test.args([&agent("destfile=tests.cov"), "-cp", "app.jar:tests", "estate.ServiceTest", "ranByTests"])
        .run()
        .quiet();
    sandbox
}

#[test]
fn each_kind_of_disuse_gets_its_verdict_at_either_granularity() {
    let sandbox = estate("");
    let found = sandbox.unused(WITH_TESTS);
    assert_eq!(
        found.names("removable"),
        ["estate.Helper", "estate.OldApi", "estate.Service#idle()", "estate.legacy"]
    );
    assert_eq!(found.names("only-tests"), ["estate.Service#forTests()", "estate.Service#ranByTests()"]);
    assert_eq!(
        found.names("check-first"),
        [
            "estate.ByName",
            "estate.Labels",
            "estate.OldLimits",
            "estate.Parent#close()",
            "estate.Provider",
            "estate.Service#inTemplate()",
            "estate.Service#route()",
            "estate.Service#toString()",
            "estate.Tool"
        ]
    );
    assert_eq!(
        found.names("referenced"),
        [
            "estate.NeverThrown",
            "estate.Service#behindRare()",
            "estate.Service#discount()",
            "estate.Service#rare()"
        ]
    );
    // Interfaces, annotations, constant holders and carriers of data that live code refers to are not listed.
    assert_eq!(found.summary().len(), 19);
    assert_eq!(estate("granularity=method").unused(WITH_TESTS).summary(), found.summary());

    let rare = found.entry("estate.Service#rare()");
    let caller = &rare["references"][0];
    assert_eq!(
        [&caller["from"], &caller["how"], &caller["state"]],
        ["estate.Main#main(String[])", "called by", "in-use"]
    );
    assert_eq!([&caller["place"], &rare["place"]], ["estate/Main.java:10", "estate/Service.java:18"]);
    assert_eq!(
        found.entry("estate.legacy")["classes"],
        json!(["estate/legacy/Exporter", "estate/legacy/Importer"])
    );
    assert_eq!(found.entry("estate.legacy")["lines"], 4);
    assert_eq!(found.entry("estate.Service#idle()")["classes"], json!(["estate/Service$1"]));

    found.prune(&sandbox.path("app.jar"), &sandbox.path("less.jar"));
    for arguments in [&["estate.Main"][..], &["estate.Main", "rare"]] {
        let [whole, less] =
            ["app.jar", "less.jar"].map(|jar| sandbox.java(JDK17).args(["-cp", jar]).args(arguments).run());
        assert_eq!(less.quiet(), whole.quiet());
    }
    assert_eq!(sandbox.command(JDK17.tool("jdeps")).args(["--missing-deps", "less.jar"]).run().quiet(), "");
}

#[test]
fn a_reader_can_go_through_the_page_and_names_stay_text() {
    let sandbox = estate("");
    let name = "<img src=x onerror=alert(1)>|.jar";
    std::fs::copy(sandbox.path("app.jar"), sandbox.path(name)).unwrap();
    let arguments = ["unused", "--classfiles", name, "--html", "a b é", "--markdown", "list.md", "--table"];
    let table = sandbox.jripple(&arguments).ok().out;
    assert!(table.contains("\nUnused, and can go as it stands: 6 entries, "), "{table}");
    assert!(
        table.contains("called by estate.Main#main(String[]) (in use; estate/Main.java:10)\n"),
        "{table}"
    );
    let markdown = sandbox.read("list.md");
    assert!(markdown.starts_with(r"### Unused code: &lt;img src=x onerror=alert(1)&gt;\|.jar"), "{markdown}");
    assert!(markdown.contains("\n| estate.legacy | package | 4 | "), "{markdown}");
    Command::new("node")
        .arg(root().join("tests/browser/unused.js"))
        .arg(sandbox.path("a b é/index.html"))
        .run()
        .ok();
}

#[test]
fn a_jar_is_listed_if_it_was_measured_and_nothing_in_it_ran() {
    const MAIN: &str = "public class Main { public static void main(String[] args) {
        org.apache.commons.lang3.StringUtils.isBlank(\"\");
        if (args.length > 0) new org.tukaani.xz.LZMA2Options(); } }";
    let sandbox = Sandbox::new();
    let jars = libraries(&["commons-lang3", "xz", "objenesis", "jcommander"]);
    sandbox.javac("classes", &jars, &[("Main.java", MAIN)]);
    let path = class_path(&[&[sandbox.path("classes")], &jars[..]].concat());
    sandbox.java(JDK25).args([&agent("excludes=com.beust.*"), "-cp", &path, "Main"]).run().quiet();
    assert_eq!(
        sandbox.unused(&format!("--classfiles classes --classpath {}", class_path(&jars))).summary(),
        ["jcommander.jar not-observed 0", "objenesis.jar removable 1", "xz.jar referenced 1"]
    );
}

#[test]
fn what_could_run_unseen_is_not_observed() {
    const MAIN: &str = "public class Main extends ClassLoader {
        public static void main(String[] args) throws Exception {
          byte[] bytes = Main.class.getResourceAsStream(args[0] + \".class\").readAllBytes();
          new Main().defineClass(args[0], bytes, 0, bytes.length).getMethod(\"run\").invoke(null); } }";
    let class = |name: &str| format!("public class {name} {{ public static void run() {{ System.gc(); }} }}");
    let sandbox = Sandbox::new();
    let [homeless, left_out, idle] = ["Homeless", "LeftOut", "Idle"].map(class);
    let sources = [
        ("Main.java", MAIN),
        ("Homeless.java", &homeless),
        ("LeftOut.java", &left_out),
        ("Idle.java", &idle),
    ];
    sandbox.javac("classes", &[], &sources);
    sandbox
        .java(JDK17)
        .args([&agent("excludes=LeftOut"), "-cp", "classes", "Main", "Homeless"])
        .run()
        .quiet();
    sandbox.javac("classes", &[], &[("Unreleased.java", &class("Unreleased"))]);
    let found = sandbox.unused("--classfiles classes");
    assert_eq!(found.names("not-observed"), ["Homeless", "LeftOut", "Unreleased"]);
    assert_eq!(found.names("removable"), ["Idle"]);
    assert_eq!(sandbox.unused("--classfiles classes --excludes Idle").names("removable"), [""; 0]);
}

/// A class whose method `run` is no accessor.
fn idle(name: &str) -> String {
    format!("class {name} {{ static void run() {{ System.gc(); }} }}")
}

#[test]
fn a_class_that_is_named_like_a_licence_file_holds_what_it_calls() {
    const MAIN: &str =
        "public class Main { public static void main(String[] args) { NoticeBoard.show(args); } }
        class NoticeBoard { static void show(String[] args) { if (args.length > 0) Rare.run(); } }";
    let sandbox = Sandbox::new();
    sandbox.javac("classes", &[], &[("Main.java", MAIN), ("Rare.java", &idle("Rare"))]);
    sandbox.java(JDK17).args([&agent(""), "-cp", "classes", "Main"]).run().quiet();
    assert_eq!(sandbox.unused("--classfiles classes").summary(), ["Rare referenced 1"]);
}

#[test]
fn what_ran_before_the_agent_or_in_the_boot_loader_is_not_observed() {
    const MAIN: &str = "public class Main {
        public static void premain(String options) { Early.run(); }
        public static void main(String[] args) { Booted.run(); } }";
    let sandbox = Sandbox::new();
    sandbox.javac(
        "boot",
        &[],
        &[("Booted.java", "public class Booted { public static void run() { System.gc(); } }")],
    );
    sandbox.javac("classes", &[sandbox.path("boot")], &[("Main.java", MAIN), ("Early.java", &idle("Early"))]);
    write_jar(&sandbox.path("first.jar"), [("META-INF/MANIFEST.MF", "Premain-Class: Main\n")]);
    let options =
        ["-Xbootclasspath/a:boot", "-javaagent:first.jar", &agent(""), "-cp", "classes:boot", "Main"];
    sandbox.java(JDK17).args(options).run().ok();
    let found = sandbox.unused("--classfiles classes --classfiles boot");
    assert_eq!(
        found.summary(),
        ["Booted not-observed 0", "Early not-observed 0", "Main#premain(String) not-observed 0"]
    );
}

#[test]
fn references_outside_code_ask_for_a_check() {
    const MAIN: &str = "package p;
        import java.lang.annotation.*;
        public class Main {
          public static void main(String[] args) { java.util.List<InLocal> local = null; new Main(1); }
          Main(int used) { System.gc(); }
          Main(long onlyInJava11) { System.gc(); }
          java.util.List<@OnType String> field;
          void on(@Active String event) {}
          @Active static int live = 1;
        }
        @Target(ElementType.TYPE_USE) @interface OnType {}
        @interface Active { Class<?> value() default Object.class; }
        class Job { @Active void nightly() {} }";
    let sandbox = Sandbox::new();
    let others = ["InLocal", "OnPackage", "InManifest", "Free"].map(idle).concat();
    let package = "@Active(OnPackage.class) package p;";
    let module = "module app { provides Runnable with p.Provider; }";
    let provider = "package p; public class Provider implements Runnable { public void run() {} }";
    let sources = [
        ("Main.java", &*format!("{MAIN}{others}")),
        ("package-info.java", package),
        ("Provider.java", provider),
        ("module-info.java", module),
        ("Versioned.java", "package p; class Versioned { void run() { System.gc(); } }"),
    ];
    sandbox.javac("classes", &[], &sources);
    let mut files = read_classes(&sandbox.path("classes"));
    std::fs::remove_file(sandbox.path("classes/module-info.class")).unwrap();
    sandbox.javac(
        "classes",
        &[],
        &[("Versioned.java", "package p; class Versioned { void run() { new Main(2L); } }")],
    );
    let versioned = std::fs::read(sandbox.path("classes/p/Versioned.class")).unwrap();
    files.insert("META-INF/versions/11/p/Versioned.class".into(), versioned);
    files.insert("META-INF/MANIFEST.MF".into(), b"Bundle-Activator: p.InMani\r\n fest\r\n".into());
    write_jar(&sandbox.path("app.jar"), files);
    let path = class_path(&["app.jar".into(), library("objenesis")]);
    sandbox.java(JDK17).args([&agent(""), "-cp", &path, "p.Main"]).run().quiet();
    let found = sandbox.unused(&format!("--classfiles app.jar --classpath {}", text(&library("objenesis"))));
    assert_eq!(found.names("removable"), ["p.Free"]);
    for name in [
        "InLocal",
        "OnType",
        "OnPackage",
        "InManifest",
        "Provider",
        "Job",
        "Main#on(String)",
        "Main#<init>(long)",
    ] {
        assert_eq!(found.entry(&format!("p.{name}"))["verdict"], "check-first", "{name}");
    }
}

#[test]
fn a_jar_that_only_another_needs_stays_if_the_projects_code_leads_there() {
    let sandbox = Sandbox::new();
    let mut path = Vec::new();
    let libraries: [(&str, &[(&str, &str)]); 3] = [
        ("root", &[("Root.java", "public class Root { void work() { System.gc(); } }")]),
        ("optional", &[("Optional.java", &idle("Optional"))]),
        (
            "base",
            &[(
                "Base.java",
                &format!("class Base extends Root {{}} class Adapter extends Optional {{}} {}", idle("Used")),
            )],
        ),
    ];
    for (name, sources) in libraries {
        sandbox.javac(name, &path, sources);
        path.push(sandbox.path(&format!("{name}.jar")));
        write_jar(path.last().unwrap(), read_classes(&sandbox.path(name)));
    }
    let main = "class Main { public static void main(String[] args) { Used.run(); if (args.length > 0) new Base(); } }";
    sandbox.javac("classes", &path, &[("Main.java", main)]);
    sandbox
        .java(JDK17)
        .args([&agent(""), "-cp", &format!("classes:{}", class_path(&path)), "Main"])
        .run()
        .quiet();
    let found = sandbox.unused(&format!("--classfiles classes --classpath {}", class_path(&path)));
    assert_eq!(found.summary(), ["optional.jar removable 1", "root.jar referenced 1"]);
}

#[test]
fn what_kotlin_adds_to_a_function_that_ran_is_not_listed() {
    const SOURCE: &str = "
        class Service {
          companion object { @JvmStatic fun shared() = System.gc() }
          @JvmOverloads fun over(a: Int = 1, b: Int = 2) = a + b
          fun idle() = System.gc()
        }
        fun main() { Service.shared(); Service().over(3, 4); named<String>() }";
    let (sandbox, runtime) = (Sandbox::new(), library("kotlin-stdlib"));
    let files = [("Main.kt", SOURCE), ("Reified.kt", "inline fun <reified T> named() = T::class.java.name")];
    let files = files.map(|(name, source)| sandbox.write(name, source));
    sandbox.command(kotlinc()).args(["-cp", text(&runtime), "-d", "classes"]).args(files).run().ok();
    sandbox
        .java(JDK17)
        .args([&agent(""), "-cp", &class_path(&["classes".into(), runtime]), "MainKt"])
        .run()
        .quiet();
    assert_eq!(
        sandbox.unused("--classfiles classes").summary(),
        ["ReifiedKt not-observed 0", "Service#idle() removable 1"]
    );
}

#[test]
fn an_inline_function_of_kotlin_is_never_called_unused() {
    let (sandbox, path) = (Sandbox::new(), library("kotlin-stdlib"));
    sandbox.javac(
        "classes",
        &[],
        &[("Main.java", "class Main { public static void main(String[] args) {} }")],
    );
    let class_path = class_path(&[sandbox.path("classes"), path.clone()]);
    sandbox.java(JDK17).args([&agent(""), "-cp", &class_path, "Main"]).run().quiet();
    let found = sandbox.unused(&format!("--classfiles {} --includes kotlin.system.*", text(&path)));
    assert_eq!(found.entry("kotlin.system.TimingKt#measureNanoTime(Function0)")["verdict"], "not-observed");
}

#[test]
fn bad_input_is_refused() {
    let sandbox = Sandbox::new();
    let classes = fixture("hello").remove(0);
    let unused = |arguments: &[&str]| {
        sandbox.jripple(&[&["unused", "--classfiles", text(&classes)], arguments].concat())
    };
    unused(&[]).refused(&["there is no jripple.cov"]);
    sandbox.write("notes.cov", "not data");
    unused(&["notes.cov"]).refused(&["notes.cov: not a jripple data file"]);
    sandbox.write("none.cov", "");
    unused(&["none.cov", "--includes", "zz.*"]).refused(&["'zz.*' matches no class", "leave to judge"]);
    unused(&["--since", "3m"]).refused(&["such as 90d"]);
    sandbox.write("empty/jripple.cov", "");
    sandbox
        .jripple(&["unused", "empty", "--classfiles", "empty"])
        .refused(&["there is no class in --classfiles"]);
}

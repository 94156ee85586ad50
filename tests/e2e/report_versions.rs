//! Reports on a multi-release jar of which several versions ran.

use crate::support::*;

#[test]
fn when_both_versions_of_a_class_ran_the_report_says_so_and_can_show_either() {
    let sandbox = Sandbox::new();
    let source = |greeting: &str, own: &str| {
        format!(
            "public class Greeter {{
                public static void main(String[] a) {{ System.out.println({own}()); if (a.length > 0) extra(); }}
                static String {own}() {{ return \"{greeting}\"; }}
                static void extra() {{ System.out.println(\"{greeting} again\"); }}
            }}"
        )
    };
    sandbox.javac("base", &[], &[("Greeter.java", &source("old", "classic"))]);
    sandbox.javac("later", &[], &[("Greeter.java", &source("new", "modern"))]);
    let read = |name| std::fs::read(sandbox.path(name)).unwrap();
    let entries = [
        ("META-INF/MANIFEST.MF", b"Multi-Release: true\nMain-Class: Greeter\n".to_vec()),
        ("Greeter.class", read("base/Greeter.class")),
        ("META-INF/versions/11/Greeter.class", read("later/Greeter.class")),
    ];
    write_jar(&sandbox.path("multi.jar"), entries);
    let run = |arguments: &[&str]| sandbox.java(JDK17).arg(agent("")).args(arguments).run().quiet();
    assert_eq!(run(&["-jar", "multi.jar"]), "new\n");
    assert!(xml::Report::parse(&sandbox.jripple(&["report", "--xml", "-"]).quiet()).ran("Greeter.modern"));

    assert_eq!(run(&["-Djdk.util.jar.version=8", "-jar", "multi.jar", "twice"]), "old\nold again\n");
    let both = sandbox.jripple(&["report", "--xml", "-"]).ok();
    assert_eq!(
        both.err,
        "jripple: warning: more than one version of Greeter ran; this report shows the base version, \
         and one with --release 11 shows the version for Java 11\n"
    );
    assert!(xml::Report::parse(&both.out).ran("Greeter.classic"));
    let later = xml::Report::parse(&sandbox.jripple(&["report", "--release", "17", "--xml", "-"]).quiet());
    assert!(later.ran("Greeter.modern") && !later.ran("Greeter.extra"));
}

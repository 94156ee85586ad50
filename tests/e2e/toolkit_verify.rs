//! `jripple verify` on protected members, with the JVM as the judge.

use crate::support::*;

/// Each user is compiled while the members are public, and checked once they are protected.
const USERS: [(&str, &str, bool); 10] = [
    ("OwnField", "int f(OwnField it) { return it.count; }", true),
    ("OwnMethod", "void f(OwnMethod it) { it.run(); super.run(); }", true),
    ("CastOfItself", "void f() { ((lib.Base) this).run(); }", true),
    ("Static", "void f() { lib.Base.shared(); }", true),
    ("ArrayClone", "Object f(int[] it) { return it.clone(); }", true),
    ("MadePublic", "void f(lib.Middle it) { it.opened(); }", true),
    ("ReadsOther", "int f(lib.Base it) { return it.count; }", false),
    ("WritesOther", "void f(lib.Base it) { it.count = 1; }", false),
    ("CallsInherited", "void f(lib.Middle it) { it.run(); }", false),
    ("Constructs", "Object f() { return new lib.Base(); }", false),
];

fn compile_library(sandbox: &Sandbox, access: &str) {
    let base = format!(
        "package lib; public class Base {{ {access} int count; {access} Base() {{}} {access} void run() {{}}
            {access} void opened() {{}} {access} static void shared() {{}} }}"
    );
    let middle = "package lib; public class Middle extends Base { public void opened() {} void f(Base it) { it.run(); } }";
    sandbox.javac("classes", &[], &[("lib/Base.java", &base), ("lib/Middle.java", middle)]);
}

#[test]
fn a_protected_member_of_another_package_needs_an_instance_of_the_class_itself() {
    let sandbox = Sandbox::new();
    compile_library(&sandbox, "public");
    let classes: String = USERS
        .iter()
        .map(|(name, body, _)| format!("class {name} extends lib.Middle {{ {body} }}\n"))
        .collect();
    let judge = "public class Judge { public static void main(String[] names) throws Exception {
        for (String name : names) try { Class.forName(name); } catch (VerifyError e) { System.out.println(name); } } }";
    sandbox.javac("classes", &[], &[("Users.java", &classes), ("Judge.java", judge)]);
    compile_library(&sandbox, "protected");

    let by_the_jvm =
        sandbox.java(JDK17).args(["-cp", "classes", "Judge"]).args(USERS.map(|user| user.0)).run().quiet();
    let mut verify = sandbox.command(std::process::Command::new(dist("jripple")));
    let by_us = verify.env("JAVA_HOME", JDK17.home()).args(["verify", "classes"]).run();
    for (name, _, is_sound) in USERS {
        assert_eq!(!by_the_jvm.lines().any(|line| line == name), is_sound, "{name}");
        assert_eq!(!by_us.out.contains(&format!("/{name}.class")), is_sound, "{name}: {}", by_us.out);
    }
    assert!(
        by_us.out.contains(
            "it needs ReadsOther to use the protected count of another package, and finds lib.Base"
        ),
        "{}",
        by_us.out
    );
    assert!(by_us.out.ends_with("9 of 13 classes verify\n"));
}

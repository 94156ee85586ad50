//! The agent in JVMs that are set up in unusual ways, and in programs that are short of something.

use crate::support::*;

fn greet(sandbox: &Sandbox, jdk: Jdk, flags: &[&str]) -> String {
    _ = std::fs::remove_file(sandbox.path("jripple.cov"));
    let outcome = sandbox.run(jdk, flags, &for_java_8("jvms"), "Greeter").ok();
    assert_eq!(outcome.out, "hello\n");
    outcome.err
}

fn was_measured(sandbox: &Sandbox) -> bool {
    sandbox.methods("jripple.cov", "fixture/Greeter").contains(&"main".into())
}

#[test]
fn under_a_security_manager_the_notice_says_what_to_grant_and_that_is_enough() {
    // The runtime of Java 8 that the tests fetch lacks the settings by which a JVM finds a policy.
    let on_java_8 = greet(&Sandbox::new(), JDK8, &["-Djava.security.manager", &agent("failurefile=note")]);
    assert!(on_java_8.contains("add this to its policy"), "{on_java_8}");
    for jdk in [JDK11, JDK17] {
        let sandbox = Sandbox::new();
        let notice = greet(&sandbox, jdk, &["-Djava.security.manager", &agent("")]);
        assert!(notice.contains("nothing will be measured"), "{notice}");
        let (_, grant) = notice.split_once("add this to its policy: ").expect(&notice);
        sandbox.write("policy", grant.lines().next().unwrap());
        let said =
            greet(&sandbox, jdk, &["-Djava.security.manager", "-Djava.security.policy=policy", &agent("")]);
        assert!(!said.contains("jripple") && was_measured(&sandbox), "{said}");
    }
}

#[test]
fn the_jar_may_be_on_the_boot_class_path() {
    let boot = format!("-Xbootclasspath/a:{}", dist("jripple.jar").display());
    for jdk in [JDK8, JDK17, JDK25] {
        let sandbox = Sandbox::new();
        assert_eq!(greet(&sandbox, jdk, &[&boot, &agent("")]), "");
        assert!(was_measured(&sandbox));
    }
}

#[test]
fn without_the_management_module_jmx_is_a_warning() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let said = greet(&sandbox, jdk, &["--limit-modules=java.base,java.instrument", &agent("jmx=true")]);
        assert_eq!(
            said,
            "jripple: jmx=true has no effect, because this JVM lacks the module java.management\n"
        );
        assert!(was_measured(&sandbox));
    }
}

#[test]
fn jmx_leaves_the_log_manager_to_the_program_and_the_mbean_is_there_when_asked_for() {
    for jdk in [JDK8, JDK17, JDK25] {
        let outcome =
            Sandbox::new().run(jdk, &[&agent("jmx=true")], &for_java_8("unusual"), "LateLogManager");
        assert_eq!(outcome.quiet(), "fixture.LateLogManager$Chosen\ntrue\n");
    }
}

#[test]
fn a_class_that_first_loads_near_a_stack_overflow_is_measured() {
    for jdk in [JDK8, JDK17, JDK25] {
        let sandbox = Sandbox::new();
        let outcome = sandbox.run(jdk, &[&agent("")], &for_java_8("unusual"), "Overflow").ok();
        assert_eq!(outcome.out, "42\n");
        assert_eq!(sandbox.methods("jripple.cov", "fixture/Overflow$Deep"), ["answer"], "{jdk:?}");
    }
}

#[test]
fn if_it_is_the_first_to_need_a_page_its_gap_is_noted_and_later_classes_are_measured() {
    for jdk in [JDK8, JDK17, JDK25] {
        let sandbox = Sandbox::new();
        let flag = agent("includes=*$Deep,*$Later");
        assert_eq!(sandbox.run(jdk, &[&flag], &for_java_8("unusual"), "Overflow").ok().out, "42\n");
        let gaps = Vec::from_iter(sandbox.coverage("jripple.cov").gaps.into_iter().map(|gap| gap.class));
        assert_eq!(gaps, ["fixture/Overflow$Deep"], "{jdk:?}");
        assert_eq!(sandbox.methods("jripple.cov", "fixture/Overflow$Later"), ["run"]);
    }
}

#[test]
fn another_mbean_server_is_not_taken_for_the_platforms() {
    let sandbox = Sandbox::new();
    let early = "public class Early { public static void premain(String a) { javax.management.MBeanServerFactory.createMBeanServer(); } }";
    sandbox.javac("early", &[], &[("Early.java", early)]);
    let class = std::fs::read(sandbox.path("early/Early.class")).unwrap();
    write_jar(
        &sandbox.path("early.jar"),
        [("META-INF/MANIFEST.MF", b"Premain-Class: Early\n".to_vec()), ("Early.class", class)],
    );
    let flags = ["-javaagent:early.jar", &agent("jmx=true")];
    let outcome = sandbox.run(JDK17, &flags, &for_java_8("unusual"), "LateLogManager");
    assert_eq!(outcome.quiet(), "fixture.LateLogManager$Chosen\ntrue\n");
}

#[test]
fn a_program_that_may_not_register_mbeans_still_finds_the_agents() {
    let sandbox = Sandbox::new();
    let policy = format!(
        r#"grant codeBase "file:{}" {{ permission java.security.AllPermission; }};
        grant {{ permission javax.management.MBeanServerPermission "*"; permission java.util.PropertyPermission "*", "read,write";
            permission java.util.logging.LoggingPermission "control"; permission java.lang.RuntimePermission "*"; }};"#,
        dist("jripple.jar").display()
    );
    sandbox.write("policy", policy);
    let flags = ["-Djava.security.manager", "-Djava.security.policy=policy", &agent("jmx=true")];
    let outcome = sandbox.run(JDK17, &flags, &for_java_8("unusual"), "LateLogManager").ok();
    assert!(outcome.out.ends_with("true\n"), "{outcome:?}");
}

#[test]
fn a_class_near_a_stack_overflow_is_measured_after_an_attach_too() {
    let sandbox = Sandbox::new();
    let path = class_path(&for_java_8("unusual"));
    let mut live = Live::spawn(sandbox.java(JDK17).args(["-cp", &path, "fixture.Overflow", "wait"]));
    assert_eq!(live.line(), "ready");
    sandbox.jripple(&["attach", &live.pid]).ok();
    assert_eq!(live.ask(""), "42");
    live.finish();
    assert_eq!(sandbox.methods("jripple.cov", "fixture/Overflow$Deep"), ["answer"]);
}

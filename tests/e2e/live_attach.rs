//! Attaching to a running JVM, and detaching again.

use std::process::Command;

use jripple_classfile::{ClassFile, Code, Editor, Instruction, Opcode};

use crate::support::*;

fn start(sandbox: &Sandbox, jdk: Jdk, options: &[&str]) -> Live {
    let neighbour = format!("-javaagent:{}", library("byte-buddy-agent").display());
    Live::start(sandbox, jdk, &[&[&*neighbour], options].concat())
}

fn original() -> Vec<u8> {
    std::fs::read(Live::classes().join("fixture/Features.class")).unwrap()
}

#[test]
fn attach_measures_loaded_classes_and_detach_restores_them() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let mut live = start(&sandbox, jdk, &[]);
        let pid = live.pid.clone();
        let offset = live.ask("offset");
        live.tell("call a, call hot");
        sandbox
            .jripple(&["attach", &pid, "destfiel=x"])
            .refused(&["cannot attach", "did you mean 'destfile'"]);
        // A start that fails settles nothing for the next one.
        sandbox.jripple(&["attach", &pid, "pertest=true,destfile=."]).refused(&["cannot use destfile"]);
        assert!(sandbox.jripple(&["attach", &pid]).ok().err.contains("measuring fixture.Live, into "));
        sandbox.jripple(&["attach", &pid]).refused(&["measured already"]);
        live.tell("call b, call hot, call late");
        assert_ne!(live.ask("offset"), offset);

        sandbox.jripple(&["detach", &pid]).ok();
        assert_eq!(live.ask("offset"), offset);
        live.tell("call c");
        sandbox.jripple(&["dump", &pid]).refused(&["no JVM"]);
        assert_eq!(sandbox.features("jripple.cov"), "b hot inner late");
        let report = sandbox.jripple(&["report", "--includes", "fixture.*", "--xml", "-"]).quiet();
        assert!(xml::Report::parse(&report).ran("fixture/Features$Late.run"));

        sandbox
            .java(jdk)
            .arg("-jar")
            .arg(dist("jripple.jar"))
            .args(["attach", &pid, "destfile=again.cov"])
            .run()
            .ok();
        live.tell("call b");
        assert!(
            live.finish().lines().all(|line| line.starts_with("WARNING: ")),
            "only the JDK's notice about agents"
        );
        assert_eq!(sandbox.features("again.cov"), "b");
    }
}

#[test]
fn a_class_that_is_redefined_with_new_code_stays_measured() {
    let bytes = original();
    let mut class = ClassFile::read(&bytes).unwrap();
    let mut code = Code::read(&class, &class.methods[1]).unwrap().unwrap();
    let mut editor = Editor::new(&code);
    editor.enter();
    editor.push(Instruction::plain(Opcode::Nop));
    code.apply(editor.finish());
    class.set_code(1, code).unwrap();

    for attached in [false, true] {
        let sandbox = Sandbox::new();
        sandbox.write("New.class", class.write());
        let option = agent("");
        let mut live = start(&sandbox, JDK17, &[&*option][..usize::from(!attached)]);
        if attached {
            sandbox.jripple(&["attach", &live.pid]).ok();
        } else {
            sandbox.jripple(&["detach", &live.pid]).refused(&["only an agent that was attached"]);
        }
        live.tell("call b, redefine New.class, call a");
        assert_eq!(live.finish(), "");
        let report = sandbox.report(&["--classfiles", "New.class"]);
        assert_eq!(report.methods["fixture/Features.a()V"].1["INSTRUCTION"], (0, 6));
        assert!(report.ran("fixture/Features.b("));
    }
}

#[test]
fn a_jvm_with_a_private_tmp_can_be_attached_to_and_dumped() {
    let sandbox = Sandbox::new();
    let mut command = Command::new("unshare");
    command.args([
        "--mount",
        "--map-current-user",
        "--keep-caps",
        "sh",
        "-c",
        // The mount may hide the checkout.
        "mount -t tmpfs none /tmp && cp -R . /tmp/classes && cd / && exec \"$@\"",
        "sh",
    ]);
    let mut live =
        Live::spawn(command.current_dir(Live::classes()).arg(JDK17.home().join("bin/java")).args([
            "-cp",
            "/tmp/classes",
            "fixture.Live",
        ]));
    assert_eq!(live.line(), "ready");
    std::fs::copy(dist("jripple.jar"), sandbox.path("hidden.jar")).unwrap();
    sandbox.jripple(&["attach", &live.pid, "output=none", "--agent-jar", "hidden.jar"]).ok();
    live.tell("call a");
    assert!(sandbox.jripple(&["dump"]).out.contains(&format!("{}  fixture.Live", live.pid)));
    sandbox.jripple(&["dump", &live.pid]).quiet();
    assert_eq!(sandbox.features("jripple.cov"), "a");
}

#[test]
fn a_jvm_that_forbids_attaching_in_any_way_prints_no_thread_dump() {
    const FLAG: &str = "-XX:+DisableAttachMechanism";
    let sandbox = Sandbox::new();
    sandbox.write("options", FLAG);
    for counters in ["-XX:+UsePerfData", "-XX:-UsePerfData"] {
        for (variable, value) in [("JAVA_TOOL_OPTIONS", FLAG), ("JDK_JAVA_OPTIONS", "@options")] {
            let mut java = sandbox.java(JDK17);
            java.env(variable, value).args([counters, "-cp", text(&Live::classes()), "fixture.Live"]);
            let mut live = Live::spawn(&mut java);
            assert_eq!(live.line(), "ready");
            sandbox.jripple(&["attach", &live.pid]).refused(&["DisableAttachMechanism"]);
            live.tell("call a");
        }
    }
}

#[test]
fn jcmd_takes_paths_with_spaces_and_passes_on_what_the_jvm_says() {
    let sandbox = Sandbox::new();
    let jar = sandbox.write("Jo's tools/jripple.jar", std::fs::read(dist("jripple.jar")).unwrap());
    let load = |jdk: Jdk, live: &Live| {
        let (jcmd, pid) = (jdk.home().join("bin/jcmd"), live.pid.parse().unwrap());
        jripple_control::jcmd::load_agent(&jcmd, pid, &jar, "destfile=my data.cov,append=false")
    };
    for jdk in JDKS {
        let mut live = Live::start(&sandbox, jdk, &[]);
        load(jdk, &live).unwrap();
        live.tell("call b");
        live.finish();
        assert_eq!(sandbox.features("my data.cov"), "b");
    }
    let closed = Live::start(&sandbox, JDK25, &["-XX:-EnableDynamicAgentLoading"]);
    let error = load(JDK25, &closed).unwrap_err().to_string();
    assert!(error.contains("-XX:+EnableDynamicAgentLoading"), "{error}");
    sandbox.jripple(&["attach", &closed.pid]).refused(&["-XX:+EnableDynamicAgentLoading"]);
}

#[test]
fn what_cannot_be_attached_to_is_left_unharmed() {
    let sandbox = Sandbox::new();
    let mut other = Live::spawn(&mut Command::new("cat"));
    sandbox.jripple(&["attach", &other.pid]).refused(&["not a JVM"]);
    assert!(other.is_running());
    let mut closed = Live::start(&sandbox, JDK17, &["-XX:+DisableAttachMechanism"]);
    sandbox.jripple(&["attach", &closed.pid]).refused(&["DisableAttachMechanism"]);
    closed.tell("call a");
    sandbox.jripple(&["attach", "4194304"]).refused(&["no such process"]);
}

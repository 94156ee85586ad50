//! Finding the classes that a report is about.

use std::process::Command;

use crate::support::*;

const LAUNCHER: &str =
    "Main-Class: org.springframework.boot.loader.launch.JarLauncher\nStart-Class: fixture.Modular\n";

#[test]
fn classes_are_found_where_the_run_loaded_them_from() {
    let sandbox = Sandbox::new();
    let classes = read_classes(&fixture("stepping")[0]);
    let jar = sandbox.write("a b/é%20.jar", zip_bytes(&classes));
    sandbox.run(JDK17, &[&agent("")], std::slice::from_ref(&jar), "Loops").quiet();
    let found = sandbox.report(&[]);
    assert!(found.ran("fixture/Loops.main") && !found.ran("fixture/Switches.main"));
    assert_eq!(found, sandbox.report(&["--classfiles", text(&fixture("stepping")[0])]));

    std::fs::remove_file(jar).unwrap();
    sandbox.jripple(&["report"]).refused(&["é%20.jar", "--classfiles"]);
}

#[test]
fn spring_boot_nested_jars_are_measured_and_found() {
    let own =
        ("fixture/Modular.class", std::fs::read(fixture("module")[0].join("fixture/Modular.class")).unwrap());
    let layouts = [
        vec![("BOOT-INF/classes/".into(), vec![]), (format!("BOOT-INF/classes/{}", own.0), own.1.clone())],
        vec![("BOOT-INF/lib/own.jar".into(), zip_bytes([own]))],
    ];
    for layout in layouts {
        let sandbox = Sandbox::new();
        let mut entries = read_classes(&library("spring-boot-loader"));
        entries.extend(layout);
        entries.insert("META-INF/MANIFEST.MF".into(), LAUNCHER.into());
        write_jar(&sandbox.path("app.jar"), entries);
        assert_eq!(sandbox.java(JDK17).args([&agent(""), "-jar", "app.jar"]).run().quiet(), "null\n");
        sandbox.report(&[]).check_comments("module", "Modular");
        sandbox.report(&["--classfiles", "app.jar"]).check_comments("module", "Modular");
    }
}

#[test]
fn the_xml_is_valid_by_jacocos_dtd() {
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&agent("sessionid=<\"&>")], &fixture("stepping"), "Exceptions").quiet();
    assert_eq!(sandbox.jripple(&["report", "--xml", "new/folder/report.xml"]).quiet(), "");
    let files = walkdir::WalkDir::new(unpacked("jacoco-cli")).into_iter().map(Result::unwrap);
    let dtd = files.map(|file| file.into_path()).find(|file| file.ends_with("report.dtd")).unwrap();
    std::fs::copy(dtd, sandbox.path("new/folder/report.dtd")).unwrap();
    sandbox
        .command(Command::new("xmllint"))
        .args(["--noout", "--nonet", "--valid", "new/folder/report.xml"])
        .run()
        .ok();
}

#[test]
fn the_table_shows_each_file_with_its_missed_lines() {
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&agent("")], &fixture("module"), "Modular").quiet();
    let expected = "\
File                       Lines    Branches     Methods  Missed lines
fixture/Modular.java  3/5  60.0%  1/2  50.0%  1/2  50.0%  3, 7
Total                 3/5  60.0%  1/2  50.0%  1/2  50.0%
";
    assert_eq!(sandbox.jripple(&["report"]).quiet(), expected);
}

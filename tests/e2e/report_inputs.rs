//! Finding the classes that a report is about.

use std::process::Command;

use crate::support::*;

pub const LAUNCHER: &str =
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

#[test]
fn of_several_versions_of_a_class_the_one_that_ran_is_reported() {
    let sandbox = Sandbox::shop();
    let mut entries = read_classes(&sandbox.path("target/classes"));
    sandbox.write("old.jar", zip_bytes(&entries));
    sandbox.edit(SHOP[0], "price++;", "price++;\n      price++;");
    sandbox.compile_shop();
    entries.insert(
        "META-INF/versions/11/shop/Cart.class".into(),
        std::fs::read(sandbox.path("target/classes/shop/Cart.class")).unwrap(),
    );
    entries.insert("META-INF/MANIFEST.MF".into(), "Multi-Release: true\nMain-Class: shop.Main\n".into());
    write_jar(&sandbox.path("multi.jar"), &entries);
    sandbox.java(JDK17).args([&agent("append=false"), "-jar", "multi.jar"]).run().quiet();

    let expected = sandbox.report(&["--classfiles", "target/classes"]);
    assert_eq!(xml::Report::parse(&sandbox.jripple(&["report", "--xml", "-"]).quiet()), expected);
    sandbox.write("app.war", zip_bytes([("WEB-INF/lib/multi.jar", zip_bytes(&entries))]));
    assert_eq!(sandbox.report(&["--classfiles", "app.war"]), expected);
    let twice = sandbox
        .jripple(&["report", "--xml", "-", "--classfiles", "old.jar", "--classfiles", "target/classes"])
        .ok();
    assert_eq!(xml::Report::parse(&twice.out), expected);
    assert_eq!(
        twice.err,
        "jripple: warning: there are different classes named shop.Cart; using target/classes/shop/Cart.class, not old.jar!/shop/Cart.class\n"
    );
}

#[test]
fn input_of_the_wrong_kind_or_past_a_limit_is_named() {
    let sandbox = Sandbox::shop();
    sandbox.write("deep.jar", (0..5).fold(b"PK".to_vec(), |inner, _| zip_bytes([("in.jar", inner)])));
    let claiming = |count: usize, size: u32| {
        let mut zip = zip_bytes((0..count).map(|n| (format!("A{n}.class"), "x")));
        let entries: Vec<_> = (0..zip.len() - 4).filter(|at| zip[*at..].starts_with(b"PK\x01\x02")).collect();
        entries.into_iter().for_each(|at| zip[at + 24..at + 28].copy_from_slice(&size.to_le_bytes()));
        zip
    };
    sandbox.write("huge.jar", claiming(1, 65 << 20));
    sandbox.write("bomb.jar", claiming(200, 60 << 20));
    for (file, problem) in [
        ("absent.jar", "No such file"),
        (SHOP[0], "not a class file or a readable archive"),
        ("deep.jar", "nest deeper than the limit of 4"),
        ("huge.jar", "limit of 64 MiB"),
        ("bomb.jar", "limit of 8 GiB"),
    ] {
        sandbox.jripple(&["report", "--classfiles", file]).refused(&[file, problem]);
    }
    sandbox.jripple(&["report", SHOP[0]]).refused(&["Cart.java: not a jripple data file"]);
    sandbox.jripple(&["report", "deep.jar"]).refused(&["deep.jar holds classes"]);
    sandbox.jripple(&["report", "src"]).refused(&["src holds no .cov"]);

    sandbox.write("target/classes/Broken.class", b"\xca\xfe\xba\xbe\0\0\0\x34\0");
    assert!(
        sandbox.jripple(&["report"]).ok().err.contains("Broken.class: unexpected end of data at offset 8")
    );
}

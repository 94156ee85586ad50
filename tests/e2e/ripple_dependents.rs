//! What `jripple impact` lists as depending on a change, and what it leaves out.

use std::process::Command;

use serde_json::Value;

use crate::support::*;

/// Builds a program before and after an edit, and records the tests of the first build.
fn changed(program: &str, tests: &str, (old, new): (&str, &str)) -> Sandbox {
    let sandbox = Sandbox::new();
    assert!(program.contains(old));
    sandbox.javac("old", &[], &[("Program.java", program)]);
    sandbox.javac("new", &[], &[("Program.java", &program.replace(old, new))]);
    let path = [sandbox.path("old"), sandbox.path("tests"), library("junit5")];
    sandbox.javac("tests", &path, &[("Tests.java", &format!("import org.junit.jupiter.api.Test; {tests}"))]);
    let flag = agent(&format!("pertest=true,incllocations={}", text(&sandbox.path(""))));
    suite::launcher(sandbox.java(JDK17), &[&flag], &path, "tests", ".*").run().ok();
    sandbox
}

const IMPACT: [&str; 6] = ["impact", "jripple.cov", "--before", "old", "--after", "new"];

fn impact(sandbox: &Sandbox, more: &[&str]) -> String {
    let mut command = sandbox.command(Command::new(dist("jripple")));
    command.env_remove("COLUMNS").args(IMPACT).args(more).run().quiet()
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|each| each["name"].as_str().or(each.as_str()).unwrap()).collect()
}

const RATES: &str = "class Rates {
    static final int STANDARD = standard();
    static final java.util.Map<String, Integer> TABLE = new java.util.HashMap<>();
    static final String NAME = String.valueOf(1);
    static { TABLE.put(\"de\", standard()); }
    static int standard() { return 19; }
    static int tax(int cents) { return cents * STANDARD / 100; }
    static int of(String country) { return TABLE.get(country); }
    static String name() { return NAME; }
}";

const RATES_TESTS: &str = "
    @org.junit.jupiter.api.TestMethodOrder(org.junit.jupiter.api.MethodOrderer.MethodName.class)
    class RatesTest { @Test void a() { Rates.tax(1); } @Test void b() { Rates.tax(2); } @Test void c() { Rates.of(\"de\"); }
        @Test void d() { Rates.name(); } }";

#[test]
fn an_effect_flows_through_the_fields_that_it_is_stored_in_to_their_readers_and_their_tests() {
    let sandbox = changed(RATES, RATES_TESTS, ("return 19", "return 20"));
    let json: Value = serde_json::from_str(&impact(&sandbox, &["--json", "-"])).unwrap();
    assert_eq!(
        names(&json["dependents"]),
        ["Rates#<clinit>()", "Rates#STANDARD", "Rates#TABLE", "Rates#tax(int)", "Rates#of(String)"]
    );
    assert_eq!(names(&json["changes"][0]["tests"]), ["RatesTest#a", "RatesTest#b", "RatesTest#c"]);
    let text = impact(&sandbox, &[]);
    let why = "(reads Rates#STANDARD, which is set by Rates#<clinit>(), which calls Rates#standard())";
    assert!(text.contains(why) && text.contains("tests: RatesTest (3 tests)\n"), "{text}");

    let mut narrow = sandbox.command(Command::new(dist("jripple")));
    let wrapped = narrow.env("COLUMNS", "60").args(IMPACT).run().quiet();
    assert!(wrapped.lines().all(|line| line.len() <= 60), "{wrapped}");
    assert!(wrapped.split_whitespace().eq(text.split_whitespace()));
}

#[test]
fn it_flows_through_arrays_new_objects_setters_and_every_changed_callee() {
    let program = "class Box { final int v; Box(int v) { this.v = v; } }
        class Made { int v = 19; }
        class Store {
            static int first() { return 19; }
            static int second() { return 19; }
            static final int FIRST = first(), SECOND = second();
            static final int[] ARRAY = {first(), 2}, OTHER_ARRAY = {1, 2};
            static final Box BOX = new Box(first()), OTHER_BOX = new Box(1);
            static final Made MADE = new Made();
            static java.util.List<Integer> list;
            static int set;
            static void set(int value) { set = value; }
            static { java.util.List<Integer> made = new java.util.ArrayList<>(); made.add(first()); list = made; set(second()); }
        }";
    let sandbox = changed(program, "class StoreTest { @Test void runs() { new Store(); } }", ("19", "20"));
    let json: Value = serde_json::from_str(&impact(&sandbox, &["--json", "-"])).unwrap();
    let mut fields = names(&json["dependents"]);
    fields.retain(|name| !name.ends_with(')'));
    fields.sort();
    assert_eq!(
        fields.join(" "),
        "Box#v Made#v Store#ARRAY Store#BOX Store#FIRST Store#MADE Store#SECOND Store#list Store#set"
    );
}

#[test]
fn data_from_neither_build_gives_a_warning() {
    let sandbox = changed(RATES, RATES_TESTS, ("return 19", "return 20"));
    sandbox.javac("old", &[], &[("Program.java", &RATES.replace("return 19", "return 18"))]);
    assert_eq!(
        sandbox.jripple(&IMPACT).ok().err,
        "jripple: warning: the data for Rates#standard() is from neither build, so it counts as not reached\n"
    );
}

const VISITORS: &str = "
    interface Visitor { void visit(); }
    class Tree { static void walk(Visitor visitor) { visitor.visit(); } }
    class Exporter implements Visitor { public void visit() { System.out.print(1); } static void export() { Tree.walk(new Exporter()); } }
    class Printer implements Visitor { public void visit() {} static void print() { Tree.walk(new Printer()); } }";

#[test]
fn callers_that_only_may_reach_a_change_are_folded_unless_their_tests_do() {
    let tests = "class ExportTest { @Test void exports() { Exporter.export(); Printer.print(); } }
        class PrintTest { @Test void once() { Printer.print(); } @Test void again() { Printer.print(); } }";
    let sandbox = changed(VISITORS, tests, ("print(1)", "print(2)"));
    let text = impact(&sandbox, &[]);
    let (_, dependents) = text.split_once("What depends on it\n").unwrap();
    assert_eq!(
        dependents,
        "  0.40  Exporter#export()  (calls Tree#walk(Visitor), which may call Exporter#visit())\n  \
         and 2 that the recorded tests do not show to lead to the change\n"
    );
    assert!(impact(&sandbox, &["--all"]).contains("Printer#print()"));
}

#[test]
fn what_comes_and_goes_with_an_assert_or_an_enum_switch_is_no_change_of_its_own() {
    let program = "enum Size { S, L }
        class Plain { static int f(int n, Size size) { /*here*/ return n; } }
        class WithStatics { static final Object LOCK = new Object(); static int f(int n, Size size) { /*here*/ return n; } }";
    let tests = "class PlainTest { @Test void runs() { Plain.f(1, Size.S); } }";
    let sandbox = changed(program, tests, ("/*here*/", "assert n > 0; switch (size) { case L: n++; }"));
    for [before, after] in [["old", "new"], ["new", "old"]] {
        let json = sandbox.jripple(&["impact", "--before", before, "--after", after, "--json", "-"]).quiet();
        let json: Value = serde_json::from_str(&json).unwrap();
        assert_eq!(names(&json["changes"]), ["Plain#f(int, Size)", "WithStatics#f(int, Size)"]);
    }
}

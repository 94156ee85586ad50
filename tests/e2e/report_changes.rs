//! Code that changes: diffs, recompiled classes, and code that is left out on purpose.

use crate::support::*;

fn lines(report: &xml::Report) -> Vec<(&str, u32)> {
    report
        .lines
        .iter()
        .flat_map(|(file, lines)| lines.keys().map(move |number| (file.as_str(), *number)))
        .collect()
}

#[test]
fn a_diff_narrows_the_report_and_the_check_to_changed_lines() {
    let sandbox = Sandbox::shop();
    sandbox.commit();
    assert_eq!(sandbox.jripple(&["report", "--diff", "main"]).quiet(), "No changed line has code.\n");
    sandbox.jripple(&["check", "--diff", "main", "--min", "line=100%"]).quiet();

    sandbox.shell("git checkout --quiet -b feature");
    sandbox.edit(SHOP[0], "return 30;", "return 31;");
    sandbox.commit();
    sandbox.edit(SHOP[2], "return 21;", "// Not committed.\n        return 22;");
    sandbox.compile_shop();
    sandbox.run_shop();
    let expected = [("shop/Cart.java", 33), ("shop/tax/Rates.java", 8)];
    assert_eq!(lines(&sandbox.report(&["--diff", "main"])), expected);
    assert_eq!(lines(&sandbox.report(&["--diff", "main..feature"])), expected[..1]);
    assert_eq!(sandbox.jripple(&["check", "--diff", "main", "--min", "line=51%"]).status, Some(1));

    let patch = sandbox.shell("git diff main");
    let as_powershell_saves_it: Vec<u8> = format!("\u{feff}{}", patch.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [patch.into_bytes(), as_powershell_saves_it] {
        sandbox.write("my changes é.patch", bytes);
        assert_eq!(lines(&sandbox.report(&["--diff", "my changes é.patch"])), expected);
        assert_eq!(
            lines(&sandbox.report(&["--diff", "my changes é.patch", "--sourcefiles", "target"])),
            expected
        );
    }

    sandbox.shell("git rm --quiet --cached src/main/java/shop/Main.java");
    assert_eq!(sandbox.report(&["--diff", "main"]).lines["shop/Main.java"].len(), 6);
    sandbox.jripple(&["report", "--diff", "no-such-branch"]).refused(&["no-such-branch"]);
    sandbox.jripple(&["report", "--diff=--output=x"]).refused(&["does not start with '-'"]);
    sandbox.jripple(&["report", "--diff", SHOP[0]]).refused(&["Cart.java: not a unified diff"]);
}

#[test]
fn a_recompiled_class_keeps_the_coverage_of_its_unchanged_methods() {
    let sandbox = Sandbox::shop();
    let before = sandbox.report(&[]);
    // Moves every line, renumbers the pool and the later lambda, and changes one method.
    sandbox.edit(
        SHOP[0],
        "return 1;\n  }\n\n  static int later",
        "IntSupplier one = () -> 1;\n    return one.getAsInt();\n  }\n\n  static int later",
    );
    sandbox.edit(
        SHOP[0],
        "  static final int LIMIT",
        "  static String added() {\n    return \"new\";\n  }\n\n  static final int LIMIT",
    );
    sandbox.compile_shop();
    let after = sandbox.report(&[]);
    for method in ["price(ILjava/lang/String;)I", "shipping(ILshop/Cart$Size;)I", "later()I"]
        .map(|name| format!("shop/Cart.{name}"))
    {
        assert_eq!(after.methods[&method].1, before.methods[&method].1);
    }
    assert!(
        before.ran("shop/Cart.lambda$later$0")
            && after.ran("shop/Cart.lambda$later$1")
            && !after.ran("shop/Cart.first")
    );
    let warning =
        "jripple: warning: shop.Cart has changed since the run; these methods count as missed: first\n";
    assert_eq!(sandbox.jripple(&["report", "--html", "html"]).ok().err, warning);
    assert!(sandbox.read("html/jripple-pages/shop.Cart.java.html").contains("changed since the run"));
}

#[test]
fn code_is_left_out_by_pattern_annotation_and_comment() {
    let sandbox = Sandbox::shop();
    let classes = |arguments: &[&str]| sandbox.report(arguments).classes.into_keys().collect::<Vec<_>>();
    assert_eq!(
        classes(&["--includes", "shop.*", "--excludes", "*Cart*", "--excludes", "**/Main.class"]),
        ["shop/tax/Rates"]
    );
    sandbox.jripple(&["report", "--includes", "nothing.*"]).refused(&["found no classes", "includes"]);

    for pattern in ["Deprecated", "@java.lang.Depre*"] {
        assert!(
            !sandbox.report(&["--exclude-annotations", pattern]).methods.contains_key("shop/Cart.old()I")
        );
    }
    assert!(!sandbox.report(&[]).ran("shop/Cart.old()I"));

    sandbox.edit(SHOP[2], "case \"DE\":", "case \"DE\": // jripple:off");
    sandbox.edit(SHOP[2], "return 19;", "return 19; // jripple:on");
    sandbox.edit(SHOP[2], "return 0;", "return 0; // jripple:ignore");
    assert_eq!(
        lines(&sandbox.report(&["--includes", "*Rates"])),
        [3, 5, 7].map(|number| ("shop/tax/Rates.java", number))
    );
}

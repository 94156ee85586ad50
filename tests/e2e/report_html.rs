//! The HTML report, in a real browser, and the sources that it shows.

use std::process::Command;

use crate::support::*;

pub fn browse(sandbox: &Sandbox, kind: &str) {
    Command::new("node")
        .arg(root().join("tests/browser/report.js"))
        .arg(kind)
        .arg(sandbox.path("a b é"))
        .run()
        .ok();
}

#[test]
fn a_reader_can_sort_search_and_jump_to_misses() {
    let sandbox = Sandbox::shop();
    sandbox.jripple(&["report", "--html", "a b é", "--name", "</title><script>alert(1)</script>"]).quiet();
    browse(&sandbox, "shop");
}

#[test]
fn ten_thousand_classes_make_a_small_page() {
    let sandbox = Sandbox::new();
    sandbox.write("jripple.cov", "");
    let jars = libraries(&["groovy", "guava", "h2", "scala-library", "byte-buddy"]);
    let arguments = jars.iter().flat_map(|jar| ["--classfiles", text(jar)]).chain(["--html", "a b é"]);
    sandbox.jripple(&["report"].into_iter().chain(arguments).collect::<Vec<_>>()).ok();
    browse(&sandbox, "large");
}

fn cart_page(sandbox: &Sandbox, arguments: &[&str]) -> (String, String) {
    let outcome = sandbox.jripple(&[&["report", "--html", "html"], arguments].concat()).ok();
    (sandbox.read("html/jripple-pages/shop.Cart.java.html"), outcome.err)
}

#[test]
fn sources_give_the_same_page_however_they_are_saved() {
    let sandbox = Sandbox::shop();
    let (source, expected) = (sandbox.read(SHOP[0]), cart_page(&sandbox, &[]));
    let marked = format!("\u{feff}{}", source.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let forms = [
        marked.clone().into_bytes(),
        source.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&source, u16::to_be_bytes),
    ];
    for bytes in forms {
        sandbox.write(SHOP[0], bytes);
        assert!(cart_page(&sandbox, &[]) == expected);
    }
    sandbox.write(SHOP[0], source.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert!(cart_page(&sandbox, &["--encoding", "ISO8859_1"]) == expected);
    assert!(cart_page(&sandbox, &["--encoding", "cp1251"]).0.contains("&gt; й"));
    let (page, warning) = cart_page(&sandbox, &[]);
    assert!(
        page.contains("&gt; é")
            && warning.contains("shop/Cart.java: not in Unicode")
            && warning.contains("--encoding")
    );
    sandbox.jripple(&["report", "--encoding", "klingon"]).refused(&["unknown encoding 'klingon'"]);
}

#[test]
fn sources_are_found_in_the_usual_places_without_being_named() {
    let sandbox = Sandbox::shop();
    let (source, classes) = (sandbox.read(SHOP[0]), read_classes(&sandbox.path("target/classes")));
    std::fs::remove_dir_all(sandbox.path("src")).unwrap();
    let (page, warning) = cart_page(&sandbox, &[]);
    assert!(
        page.contains("price(int, String)") && warning.contains("shop/Cart.java and 2 more: no source found")
    );

    sandbox.write("gradle/build/libs/shop.jar", zip_bytes(&classes));
    sandbox.write("gradle/src/main/kotlin/Cart.java", &source);
    sandbox.write("repository/shop-1.jar", zip_bytes(&classes));
    sandbox.write(
        "repository/shop-1-sources.jar",
        zip_bytes([("other/Cart.java", "package other;"), ("shop/Cart.java", &source)]),
    );
    for jar in ["gradle/build/libs/shop.jar", "repository/shop-1.jar"] {
        assert!(cart_page(&sandbox, &["--classfiles", jar]).0.contains("onerror"), "{jar}");
    }
    sandbox.jripple(&["report", "--sourcefiles", "absent"]).refused(&["absent"]);
}

#[test]
fn a_new_report_replaces_the_old_pages_and_nothing_else() {
    let sandbox = Sandbox::shop();
    sandbox.write("html/notes.txt", "precious");
    sandbox.jripple(&["report", "--html", "html"]).quiet();
    sandbox.jripple(&["report", "--html", "html", "--excludes", "*Cart*"]).quiet();
    assert!(!sandbox.path("html/jripple-pages/shop.Cart.java.html").exists());
    assert_eq!(
        (sandbox.read("html/notes.txt"), sandbox.path("html").read_dir().unwrap().count()),
        ("precious".into(), 3)
    );
}

//! The program of `fixtures/ripple` in Maven's layout, to edit and to rebuild.

use super::suite::{copy_folder, launcher};
use super::*;

const FILES: [&str; 4] = ["Main", "Cart", "Pricing", "Receipt"];

pub struct App(pub Sandbox);

impl App {
    /// Builds `target/classes`, with a copy in `old`.
    pub fn new() -> App {
        let app = App(Sandbox::new());
        for name in FILES {
            app.0.write(
                &App::source(name),
                std::fs::read(root().join(format!("tests/fixtures/ripple/app/{name}.java"))).unwrap(),
            );
        }
        app.build();
        copy_folder(&app.0, "target/classes", "old");
        app
    }

    fn source(name: &str) -> String {
        format!("src/main/java/app/{name}.java")
    }

    fn javac(&self) -> Command {
        let mut javac = self.0.command(JDK17.tool("javac"));
        javac.args(["-J-XX:TieredStopAtLevel=1", "-g"]);
        javac
    }

    pub fn build(&self) {
        _ = std::fs::remove_dir_all(self.0.path("target/classes"));
        self.javac().args(["-d", "target/classes"]).args(FILES.map(App::source)).run().quiet();
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        self.0.edit(&App::source(name), old, new);
    }

    /// Runs the tests on `target/classes`, and records them in `data`.
    pub fn test(&self, data: &str) {
        let path = [self.0.path("target/classes"), self.0.path("tests"), library("junit5")];
        self.javac()
            .args(["-d", "tests", "-cp", &class_path(&path)])
            .arg(root().join("tests/fixtures/ripple/app/Tests.java"))
            .run()
            .quiet();
        launcher(
            self.0.java(JDK17),
            &[&agent(&format!("pertest=true,includes=app.*,destfile={data}"))],
            &path,
            "tests",
            ".*",
        )
        .run()
        .ok();
    }

    /// `jripple ARGUMENTS`, given as one text.
    pub fn jripple(&self, arguments: &str) -> Outcome {
        self.0.jripple(&arguments.split_whitespace().collect::<Vec<_>>())
    }

    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.jripple(arguments).ok().out).unwrap()
    }
}

//! A small project in Maven's layout, to edit, compile and run.

use std::process::Command;

use super::{JDK17, Run, Sandbox, agent, root};

pub const SHOP: [&str; 3] =
    ["src/main/java/shop/Cart.java", "src/main/java/shop/Main.java", "src/main/java/shop/tax/Rates.java"];

impl Sandbox {
    /// The project, after one measured run.
    pub fn shop() -> Sandbox {
        let sandbox = Sandbox::new();
        for file in SHOP {
            sandbox.write(
                file,
                std::fs::read(root().join(file.replace("src/main/java", "tests/fixtures/shop"))).unwrap(),
            );
        }
        for (name, bytes) in super::read_classes(&super::fixture("shop")[0]) {
            sandbox.write(&format!("target/classes/{name}"), bytes);
        }
        sandbox.run_shop();
        sandbox
    }

    pub fn edit(&self, file: &str, old: &str, new: &str) {
        assert!(self.read(file).contains(old), "{old}");
        self.write(file, self.read(file).replacen(old, new, 1));
    }

    pub fn compile_shop(&self) {
        self.command(JDK17.tool("javac"))
            .args(["-J-XX:TieredStopAtLevel=1", "-g", "-encoding", "UTF-8", "-d", "target/classes"])
            .args(SHOP)
            .run()
            .ok();
    }

    pub fn run_shop(&self) {
        self.java(JDK17).args([&agent("append=false"), "-cp", "target/classes", "shop.Main"]).run().quiet();
    }

    /// Runs a program on the `PATH`, given with its arguments as one text.
    pub fn shell(&self, line: &str) -> String {
        let mut words = line.split(' ');
        self.command(Command::new(words.next().unwrap())).args(words).run().ok().out
    }

    pub fn commit(&self) {
        self.shell("git init --quiet --initial-branch=main");
        self.shell("git add src");
        self.shell("git -c user.name=test -c user.email=test@example.com commit --quiet --message=change");
    }
}

//! The manual: the first walk prints what its page shows, and every link leads somewhere.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{JDK17, Run, Sandbox, dist, library, root};

/// A command in a `console` block, and the output that the page shows under it.
struct Step {
    command: String,
    output: String,
}

/// A command starts with `$ `, and goes on in the next line if it ends in a backslash.
fn steps(page: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    let mut in_console_block = false;
    for line in page.lines() {
        if line.starts_with("```") {
            in_console_block = line == "```console";
            continue;
        }
        if !in_console_block {
            continue;
        }
        if let Some(command) = line.strip_prefix("$ ") {
            steps.push(Step { command: command.to_owned(), output: String::new() });
            continue;
        }
        let step = steps.last_mut().expect("a console block starts with a command");
        if step.command.ends_with('\\') {
            step.command.push('\n');
            step.command.push_str(line);
        } else {
            step.output.push_str(line);
            step.output.push('\n');
        }
    }
    steps
}

/// As much of a clone as the walk uses, after `scripts/build` and `scripts/fetch`.
fn built_clone() -> Sandbox {
    let sandbox = Sandbox::new();
    Command::new("cp").arg("-R").arg(root().join("examples")).arg(sandbox.path("examples")).run().ok();
    symlink(dist("jripple").parent().unwrap(), sandbox.path("dist")).unwrap();
    fs::create_dir(sandbox.path("target")).unwrap();
    symlink(library("junit5").parent().unwrap(), sandbox.path("target/libraries")).unwrap();
    sandbox
}

/// Runs a command in `folder`, and returns both its streams as a terminal would show them.
/// The exit status is not looked at, because the walk shows a check that fails.
fn run_in_bash(sandbox: &Sandbox, folder: &Path, command: &str) -> String {
    let path = format!("{}:{}", JDK17.home().join("bin").display(), std::env::var("PATH").unwrap());
    let mut bash = sandbox.command(Command::new("bash"));
    bash.current_dir(folder).env("PATH", path).env("JAVA_HOME", JDK17.home());
    bash.arg("-c").arg(format!("exec 2>&1\n{command}")).run().out
}

#[test]
fn the_first_walk_prints_what_its_page_shows() {
    let page = fs::read_to_string(root().join("docs/first-steps.md")).unwrap();
    let steps = steps(&page);
    assert!(!steps.is_empty(), "docs/first-steps.md has no commands");

    let sandbox = built_clone();
    let mut folder = sandbox.path(".");
    for step in &steps {
        let output = run_in_bash(&sandbox, &folder, &step.command);
        assert_eq!(output, step.output, "$ {}", step.command);
        // Each command gets a new shell, so the working folder has to be remembered here.
        if let Some(destination) = step.command.strip_prefix("cd ") {
            folder.push(destination);
        }
    }
}

fn pages() -> Vec<PathBuf> {
    let mut pages = vec![root().join("README.md"), root().join("CONTRIBUTING.md")];
    for entry in fs::read_dir(root().join("docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    pages
}

/// The lines of a page that are outside its fenced blocks of code.
fn prose(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap_or_else(|error| panic!("{}: {error}", page.display()));
    let mut lines = Vec::new();
    let mut in_code = false;
    for line in text.lines() {
        if line.trim_start().starts_with("```") {
            in_code = !in_code;
        } else if !in_code {
            lines.push(line.to_owned());
        }
    }
    lines
}

/// Where the links and pictures of a page lead, leaving out those to other sites.
fn relative_links(page: &Path) -> Vec<String> {
    let mut links = Vec::new();
    for line in prose(page) {
        for rest in line.split("](").skip(1) {
            let Some((link, _)) = rest.split_once(')') else { continue };
            if !link.contains("://") {
                links.push(link.to_owned());
            }
        }
    }
    links
}

/// The anchor that GitHub gives to a heading, such as `exec-files` for "## `.exec` files".
fn anchor(heading: &str) -> String {
    let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    title.chars().filter(|&c| c.is_alphanumeric() || c == '-' || c == '_').collect()
}

fn resolves(page: &Path, link: &str) -> bool {
    let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    if !target.exists() {
        return false;
    }
    fragment.is_empty() || prose(&target).iter().any(|line| line.starts_with('#') && anchor(line) == fragment)
}

#[test]
fn every_link_in_the_manual_resolves() {
    let mut checked = 0;
    let mut broken = Vec::new();
    for page in pages() {
        for link in relative_links(&page) {
            checked += 1;
            if !resolves(&page, &link) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(checked > 0, "the manual has no links");
    assert!(broken.is_empty(), "these links lead nowhere:\n{}", broken.join("\n"));
}

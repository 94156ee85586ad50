//! Seeded edits to Java sources, of the kinds that programmers make.

use rand::prelude::*;

/// What a line becomes, if the edit fits it.
type Rewrite = fn(&str) -> Option<String>;

fn swap(line: &str, pairs: &[(&str, &str)]) -> Option<String> {
    pairs.iter().find(|(old, _)| line.contains(old)).map(|(old, new)| line.replacen(old, new, 1))
}

fn in_method(line: &str) -> Option<&str> {
    line.starts_with("        ").then_some(line)
}

fn next_number(line: &str) -> Option<String> {
    let starts = |at: &usize| {
        line[..*at].ends_with([' ', '(', '[']) && line[*at..].starts_with(|c: char| c.is_ascii_digit())
    };
    let start = line.char_indices().map(|(at, _)| at).find(starts)?;
    let end = start + line[start..].find(|c: char| !c.is_ascii_alphanumeric())?;
    Some(format!("{}{}{}", &line[..start], line[start..end].parse::<u32>().ok()? + 1, &line[end..]))
}

fn class_end(line: &str, member: &str) -> Option<String> {
    (line == "}").then(|| format!("{member} }}"))
}

const KINDS: [(&str, Rewrite); 18] = [
    ("negated condition", |line| {
        Some(format!("{})) {{", swap(line.strip_suffix(") {")?, &[(" if (", " if (!(")])?))
    }),
    ("moved boundary", |line| {
        swap(in_method(line)?, &[(" <= ", " < "), (" >= ", " > "), (" < ", " <= "), (" > ", " >= ")])
    }),
    ("other arithmetic", |line| {
        swap(in_method(line)?, &[(" - ", " + "), (" * ", " + "), (" << ", " >> "), (" & ", " | ")])
    }),
    ("other logic", |line| swap(in_method(line)?, &[(" && ", " || "), (" || ", " && ")])),
    ("other number", |line| next_number(in_method(line)?)),
    ("other text", |line| swap(in_method(line)?, &[("\")", "x\")"), ("\";", "x\";")])),
    ("other result", |line| {
        swap(
            line,
            &[
                ("return true;", "return false;"),
                ("return false;", "return true;"),
                ("return new ", "if (true) return null; return new "),
            ],
        )
    }),
    ("deleted statement", |line| {
        let first = in_method(line)?.split_whitespace().next()?;
        (line.ends_with(");") && first.contains(['(', '.'])).then(String::new)
    }),
    ("new statement", |line| {
        (in_method(line)?.contains(" if (") && line.ends_with('{'))
            .then(|| format!("{line} Integer.parseInt(\"new\");"))
    }),
    ("new case", |line| {
        swap(line, &[("  default:", "  case 'e': throw new IllegalStateException(); default:")])
    }),
    ("new handler", |line| {
        swap(
            line,
            &[(
                "} catch (",
                "} catch (final IndexOutOfBoundsException early) { throw new Error(early); } catch (",
            )],
        )
    }),
    ("new lock", |line| {
        swap(line.ends_with(") {").then_some(line)?, &[("    public ", "    public synchronized ")])
    }),
    ("other static value", |line| {
        (line.contains(" static final ") && line.ends_with(';'))
            .then(|| next_number(line).or_else(|| swap(line, &[("\")", "x\")"), ("\";", "x\";")])))?
    }),
    ("new override", |line| {
        class_end(line, "@Override public boolean equals(Object other) { return other != null; }")
    }),
    ("new field", |line| class_end(line, "private int added = 1;")),
    ("new method", |line| class_end(line, "static int added() { return 1; }")),
    ("other modifier", |line| {
        swap(line, &[("    private final ", "    private "), ("public final class", "public class")])
    }),
    ("deleted annotation", |line| (line.trim() == "@Deprecated").then(String::new)),
];

pub struct Edit {
    pub kind: &'static str,
    /// The file's position among those given.
    pub file: usize,
    pub line: usize,
    pub text: String,
}

/// The edit with this number. Kinds take turns; the place is any line that fits. It may not compile.
pub fn edit(sources: &[String], number: usize, random: &mut impl Rng) -> Option<Edit> {
    let (kind, rewrite) = KINDS[number % KINDS.len()];
    let is_code = |line: &str| !line.trim_start().starts_with(['*', '/']) && !line.contains("//");
    let lines = sources
        .iter()
        .enumerate()
        .flat_map(|(file, text)| text.lines().enumerate().map(move |(at, line)| (file, at, line)));
    let (file, at, new) = lines
        .filter(|(.., line)| is_code(line))
        .filter_map(|(file, at, line)| Some((file, at, rewrite(line)?)))
        .choose(random)?;
    let lines: Vec<&str> = sources[file]
        .lines()
        .enumerate()
        .map(|(other, line)| if other == at { &new } else { line })
        .collect();
    Some(Edit { kind, file, line: at + 1, text: lines.join("\n") })
}

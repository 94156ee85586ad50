//! Tells the classes that an annotation processor has generated. Their class files do not say so, because
//! the annotation `@Generated` of the JDK stays in the source.

use super::finder::Sources;
use super::lexer::{Token, tokens};
use crate::ClassSource;

/// Where Maven and Gradle put what processors write, below `target` or `build`.
const FOLDERS: [&str; 7] = [
    "generated-sources/annotations",
    "generated-sources/kapt",
    "generated-test-sources/test-annotations",
    "generated/sources/annotationProcessor",
    "generated/source/apt",
    "generated/source/kapt",
    "generated/ksp",
];
/// How far above the classes that folder may lie, as with `build/classes/java/main`.
const DEPTH: usize = 3;

/// The sources in the processors' folders beside some classes.
pub(crate) struct Generated(Sources);

impl Generated {
    pub fn beside(classes: &[ClassSource]) -> Generated {
        let mut sources = Sources::default();
        for path in classes.iter().filter_map(|source| source.path()?.canonicalize().ok()) {
            for above in path.ancestors().take(DEPTH + 1) {
                for folder in FOLDERS {
                    // Most of these do not exist.
                    _ = sources.add(&above.join(folder));
                }
            }
        }
        Generated(sources)
    }

    /// Whether a source file lies in one of the folders, or is among `others` and says that it is generated.
    pub fn has(&self, package: &str, file: &str, others: &Sources) -> bool {
        let text = || others.find(package, file)?.read().ok();
        self.0.find(package, file).is_some() || text().is_some_and(|(text, _)| is_marked(file, &text))
    }
}

/// Whether `@Generated` stands before the file's first declaration.
fn is_marked(file: &str, text: &str) -> bool {
    let starts_declaration =
        |part: &str| ["class", "interface", "enum", "record", "object", "fun", "val"].contains(&part);
    let head =
        tokens(file, text).take_while(|(token, part)| *token != Token::Keyword || !starts_declaration(part));
    let code: String = head
        .map(|(token, part)| if matches!(token, Token::Comment | Token::Text) { " " } else { part })
        .collect();
    let mut names = code
        .split('@')
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '.').next());
    names.any(|name| name.rsplit('.').next() == Some("Generated"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_annotation_on_the_class_marks_it() {
        assert!(is_marked("A.java", "package a;\n@Generated(value = \"x\")\npublic class A {}"));
        assert!(is_marked("A.java", "@javax.annotation.processing.Generated(\"x\") class A {}"));
        assert!(!is_marked("A.java", "// @Generated\nclass A { @Generated void run() {} }"));
        assert!(!is_marked("A.java", "@NotGenerated class A {}"));
    }
}

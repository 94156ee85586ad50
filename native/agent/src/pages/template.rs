//! The class file that every page is a copy of, fitted to the running JVM.

const NAME: &str = "java/lang/JRipplePage";

/// The annotations as the template names them.
const STABLE: &str = "Ljdk/internal/vm/annotation/Stable;";
const FORCE_INLINE: &str = "Ljdk/internal/vm/annotation/ForceInline;";
const DONT_INLINE: &str = "Ljdk/internal/vm/annotation/DontInline;";
const HIDDEN: &str = "Ljdk/internal/vm/annotation/Hidden;";

/// Each annotation's earlier name, and the Java version that gave it the present one.
const EARLIER_NAMES: [(&str, &str, u32); 4] = [
    (STABLE, "Ljava/lang/invoke/Stable;", 9),
    (FORCE_INLINE, "Ljava/lang/invoke/ForceInline;", 9),
    (DONT_INLINE, "Ljava/lang/invoke/DontInline;", 9),
    (HIDDEN, "Ljava/lang/invoke/LambdaForm$Hidden;", 13),
];

/// The compiled `JRipplePage.java`.
pub struct PageTemplate {
    pub class_file: Vec<u8>,
    /// That of the running JVM: 8, 11, 17 and so on.
    pub java_version: u32,
}

impl PageTemplate {
    /// The class file of one page. With `folding`, compiled code drops a probe that has fired.
    pub fn page(&self, name: &str, folding: bool) -> Vec<u8> {
        let mut class = renamed(&self.class_file, NAME, name);
        if !folding {
            class = renamed(&class, STABLE, "Ljdk/internal/vm/annotation/Unknown;");
        }
        for (present, earlier, renamed_in) in EARLIER_NAMES {
            if self.java_version < renamed_in {
                class = renamed(&class, present, earlier);
            }
        }
        class
    }
}

/// A `CONSTANT_Utf8` of fewer than 256 bytes.
fn constant(text: &str) -> Vec<u8> {
    [&[1, 0, text.len() as u8], text.as_bytes()].concat()
}

/// Replaces one constant. Nothing in a class file depends on where a constant stands.
fn renamed(class: &[u8], old: &str, new: &str) -> Vec<u8> {
    let old = constant(old);
    match memchr::memmem::find(class, &old) {
        Some(at) => [&class[..at], &constant(new), &class[at + old.len()..]].concat(),
        None => class.to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn constants(texts: [&str; 3]) -> Vec<u8> {
        texts.map(constant).concat()
    }

    fn page(java_version: u32, folding: bool) -> Vec<u8> {
        PageTemplate { class_file: constants([NAME, STABLE, HIDDEN]), java_version }.page("Page", folding)
    }

    #[test]
    fn annotations_have_the_names_that_the_jvm_knows() {
        let old_hidden = "Ljava/lang/invoke/LambdaForm$Hidden;";
        assert_eq!(page(8, true), constants(["Page", "Ljava/lang/invoke/Stable;", old_hidden]));
        assert_eq!(page(11, true), constants(["Page", STABLE, old_hidden]));
        assert_eq!(page(17, true), constants(["Page", STABLE, HIDDEN]));
    }

    #[test]
    fn without_folding_no_jvm_sees_a_stable_field() {
        for version in [8, 17] {
            assert_eq!(memchr::memmem::find(&page(version, false), b"Stable"), None);
        }
    }
}

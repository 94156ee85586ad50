//! The URLs of code sources.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

/// Splits a URL into a file and the entries that lead into it. Knows the JDK's URLs, both
/// generations of Spring Boot's, and Tomcat's.
pub fn parse_location(url: &str) -> Option<(PathBuf, Vec<String>)> {
    let mut rest = url;
    while let Some(inner) = rest.strip_prefix("jar:").or(rest.strip_prefix("war:")) {
        rest = inner;
    }
    let rest = match rest.split_once(':')? {
        ("file", path) if rest.len() == url.len() => return Some((to_path(path), Vec::new())),
        ("file", path) => path.replace("*/", "!/"),
        ("nested", path) => path.replacen("/!", "!/", 1),
        _ => return None,
    };
    let mut parts = rest.split("!/").filter(|part| !part.is_empty());
    let path = to_path(parts.next()?);
    Some((path, parts.map(|part| percent_decode_str(part).decode_utf8_lossy().into_owned()).collect()))
}

fn to_path(text: &str) -> PathBuf {
    let text = if cfg!(windows) && text.as_bytes().get(2) == Some(&b':') { &text[1..] } else { text };
    let decoded = PathBuf::from(&*percent_decode_str(text).decode_utf8_lossy());
    // `File.toURL` does not escape, so a percent sign may be meant as it stands.
    if !decoded.exists() && Path::new(text).exists() { text.into() } else { decoded }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_lead_to_files() {
        for (url, path, inside) in [
            ("file:/a%20b/caf%c3%a9!/", "/a b/café!/", vec![]),
            ("jar:file:/a.jar!/", "/a.jar", vec![]),
            ("jar:file:/a.jar!/BOOT-INF/classes!/", "/a.jar", vec!["BOOT-INF/classes"]),
            ("jar:nested:/a.jar/!BOOT-INF/classes/!/", "/a.jar", vec!["BOOT-INF/classes/"]),
            ("jar:nested:/a.jar/!BOOT-INF/lib/b.jar!/", "/a.jar", vec!["BOOT-INF/lib/b.jar"]),
            ("war:file:/a.war*/WEB-INF/lib/b.jar", "/a.war", vec!["WEB-INF/lib/b.jar"]),
        ] {
            assert_eq!(
                parse_location(url),
                Some((path.into(), inside.into_iter().map(String::from).collect()))
            );
        }
        assert_eq!(parse_location("jrt:/java.sql"), None);
    }
}

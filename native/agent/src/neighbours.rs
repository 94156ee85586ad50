//! The other agents on the JVM's command line.

use std::path::{Path, PathBuf};

use crate::locations::{Locations, real_path};
use crate::origin::Origin;

const JAVA_AGENT: &str = "-javaagent:";
const NATIVE_AGENTS: [&str; 3] = ["-agentlib:", "-agentpath:", "-Xrun"];

/// The JDK's loaders, which define a class as they find it.
const FAITHFUL_LOADERS: [&str; 5] = [
    "jdk.internal.loader.ClassLoaders$AppClassLoader",
    "jdk.internal.loader.Loader",
    "sun.misc.Launcher$AppClassLoader",
    "java.net.URLClassLoader",
    "java.net.FactoryURLClassLoader",
];

/// The default stands for a JVM whose arguments are not known.
#[derive(Debug, Default)]
pub struct Neighbours {
    /// Whether ours is known to be the only agent.
    are_absent: bool,
    /// The jars of Java agents that are not the program's too.
    jars: Locations,
}

/// The JVM's arguments as far as the process shows them, for a Java 8 that tells no other way in little time.
pub fn arguments_of_process() -> Vec<String> {
    let variables =
        ["JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS"].into_iter().filter_map(|name| std::env::var(name).ok());
    let mut arguments: Vec<String> =
        std::env::args_os().map(|each| each.to_string_lossy().into_owned()).collect();
    for variable in variables {
        arguments.extend(variable.split_whitespace().map(|word| word.replace(['"', '\''], "")));
    }
    arguments
}

fn has_faithful_loader(origin: &Origin) -> bool {
    origin.loader.as_deref().is_some_and(|loader| FAITHFUL_LOADERS.contains(&loader))
}

impl Neighbours {
    /// `arguments` have ours among them. Java 8 ends `class_path` with the agents' jars, and later ones do not.
    pub fn among(arguments: &[String], class_path: &str, is_java_8: bool) -> Neighbours {
        let java_agents =
            arguments.iter().filter_map(|each| each.strip_prefix(JAVA_AGENT)?.split('=').next());
        let java_agents: Vec<&str> = java_agents.collect();
        if let [_] = java_agents[..] {
            let is_native_agent = |each: &String| NATIVE_AGENTS.iter().any(|flag| each.starts_with(flag));
            return Neighbours {
                are_absent: !arguments.iter().any(is_native_agent),
                jars: Locations::default(),
            };
        }
        let mut own: Vec<PathBuf> = std::env::split_paths(class_path).collect();
        if is_java_8 {
            own.truncate(own.len().saturating_sub(java_agents.len()));
        }
        own.retain(|entry| java_agents.iter().any(|jar| Path::new(jar).file_name() == entry.file_name()));
        let own: Vec<PathBuf> = own.iter().map(|entry| real_path(entry)).collect();
        let jars = java_agents.iter().map(|jar| real_path(Path::new(jar))).filter(|jar| !own.contains(jar));
        Neighbours { are_absent: false, jars: Locations::only(jars.collect()) }
    }

    /// Whether a class may differ from its class file.
    pub fn may_have_rewritten(&self, origin: &Origin) -> bool {
        !self.are_absent || !has_faithful_loader(origin)
    }

    /// Whether the code source with this URL is an agent's jar.
    pub fn own(&self, url: &str) -> bool {
        !self.jars.included.is_empty() && self.jars.contain(url)
    }

    /// Whether a class is one that an agent keeps in a loader of its own. Agents that do so, such as
    /// OpenTelemetry's, run inside `ClassLoader.loadClass`. A probe there would have its page loaded, and
    /// so call itself without end.
    pub fn keep_apart(&self, origin: &Origin) -> bool {
        !has_faithful_loader(origin) && origin.location.as_deref().is_some_and(|url| self.own(url))
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn among(arguments: &str, class_path: &str) -> Neighbours {
        Neighbours::among(&arguments.split(' ').map(String::from).collect::<Vec<_>>(), class_path, false)
    }

    #[test]
    fn only_another_agent_or_a_programs_own_loader_can_rewrite() {
        let from = |loader: &str| Origin { loader: Some(loader.into()), ..Origin::default() };
        let alone = among("-Xmx1g -javaagent:/jripple.jar", "");
        assert!(!alone.may_have_rewritten(&from(FAITHFUL_LOADERS[0])));
        assert!(alone.may_have_rewritten(&from("app.Loader")));
        for arguments in
            ["-javaagent:/a.jar -javaagent:/jripple.jar", "-agentlib:a -javaagent:/jripple.jar", "unknown"]
        {
            assert!(among(arguments, "").may_have_rewritten(&from(FAITHFUL_LOADERS[0])), "{arguments}");
        }
    }

    #[test]
    fn a_jar_that_is_on_the_class_path_too_is_the_programs() {
        let neighbours = among(
            "-javaagent:/otel.jar=a=b -javaagent:/app.jar -javaagent:/jripple.jar",
            "/lib.jar:/app.jar",
        );
        assert_eq!(
            ["otel", "app", "lib"].map(|jar| neighbours.own(&format!("file:/{jar}.jar"))),
            [true, false, false]
        );
    }
}

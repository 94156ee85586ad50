//! What the commands that read or copy class files share.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jripple_changes::Build;
use jripple_classfile::archive::{Files, Rewrite, is_archive_name, rewrite_classes};
use jripple_classfile::{ClassFile, Code, Error, Hierarchy};

use crate::output;

#[derive(clap::Args)]
pub struct Libraries {
    /// The other classes that these need, as folders and jars
    #[arg(long, value_name = "CP")]
    classpath: Vec<PathBuf>,
    /// The JDK whose classes they need [default: JAVA_HOME, or the java on the PATH]
    #[arg(long, value_name = "HOME")]
    jdk: Option<PathBuf>,
}

impl Libraries {
    /// The classes in `own`, on the class path and in the JDK.
    pub fn hierarchy(&self, own: &[PathBuf]) -> Result<Hierarchy> {
        let mut hierarchy = self.jdk()?;
        for path in own.iter().chain(&self.paths()) {
            hierarchy.add_path(path)?;
        }
        Ok(hierarchy)
    }

    /// The classes in the JDK alone.
    pub fn jdk(&self) -> Result<Hierarchy> {
        Ok(match &self.jdk {
            Some(home) => Hierarchy::of_jdk(home)?,
            None => Hierarchy::installed().unwrap_or_else(|error| {
                output::warn(&[format!("the JDK's classes are unknown; name one with --jdk ({error})")]);
                Hierarchy::default()
            }),
        })
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        jripple_files::class_path(&self.classpath)
    }
}

/// The classes in folders and jars, those of nested archives too. Damaged ones give warnings.
pub fn read_build(given: &[PathBuf]) -> Result<Build> {
    let (build, warnings) = Build::read_classes(&jripple_files::class_path(given))?;
    output::warn(&warnings);
    ensure!(
        build.class_count() > 0,
        "there is no class in {}",
        given.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ")
    );
    Ok(build)
}

/// A fault in a class, with the offset, line and text of the instruction if it has one.
pub fn explain(bytes: &[u8], error: &Error) -> String {
    locate(bytes, error).unwrap_or_else(|| error.to_string())
}

/// Describes an instruction that the verifier rejected. `None` for any other fault.
fn locate(bytes: &[u8], error: &Error) -> Option<String> {
    let Error::InMethod { method, cause } = error else { return None };
    let Error::Rejected { index, opcode, problem } = &**cause else { return None };
    let class = ClassFile::read(bytes).ok()?;
    let (name, descriptor) = method.split_at(method.rfind('(')?);
    let code = Code::read_outline(&class, &class.methods[class.find_method(name, descriptor)?]).ok()??;
    // The fault may be in an edited copy of the code, where the index means another instruction.
    if code.instructions().get(index.get())?.opcode != *opcode {
        return None;
    }
    let line = match code.line_of_each_instruction()[index.get()] {
        Some(line) => format!(", line {line}"),
        None => String::new(),
    };
    let offset = code.original_offset(*index)?.0;
    Some(format!("{method}: offset {offset}{line}, {}: {problem}", class.describe_instruction(&code, *index)))
}

/// Changed copies of class files, archives and folders, made before any is written.
pub struct Copies(Vec<(PathBuf, Vec<u8>)>);

impl Copies {
    /// `dest` is a folder; or, for one input, a file of its kind.
    pub fn make(inputs: &[PathBuf], dest: &Path, rewrite: &mut dyn Rewrite) -> Result<Copies> {
        let is_file_name = |name: &str| is_archive_name(name) || name.ends_with(".class");
        let to_file = !dest.is_dir() && is_file_name(&dest.to_string_lossy());
        ensure!(
            !to_file || matches!(inputs, [only] if !only.is_dir()),
            "--dest names a file, so the input must be one file too"
        );
        let place = |name: &str| if to_file { dest.to_owned() } else { dest.join(name) };
        let mut files = Files::new();
        for input in inputs {
            let original = input.canonicalize().with_context(|| input.display().to_string())?;
            for (name, bytes) in rewrite_classes(input, rewrite)? {
                ensure!(
                    !place(&name).canonicalize().is_ok_and(|file| file.starts_with(&original)),
                    "--dest would overwrite {}, and the originals must stay",
                    input.display()
                );
                ensure!(
                    files.get(&name).is_none_or(|known| *known == bytes),
                    "two inputs have a file named {name}"
                );
                files.insert(name, bytes);
            }
        }
        Ok(Copies(files.into_iter().map(|(name, bytes)| (place(&name), bytes)).collect()))
    }

    pub fn save(&self) -> Result<()> {
        for (path, bytes) in &self.0 {
            output::save(path, |out| out.write_all(bytes))?;
        }
        Ok(())
    }
}

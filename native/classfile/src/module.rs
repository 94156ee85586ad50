//! What `module-info.class` declares (JVMS 4.7.25).

use crate::bytes::Cursor;
use crate::class::ClassFile;
use crate::error::Result;
use crate::pool::{Constant, ConstantPool};

/// The name of a module, a package or a class, which the next index refers to.
fn name(input: &mut Cursor<'_>, pool: &ConstantPool<'_>) -> Result<String> {
    let index = input.index()?;
    match pool.get(index)? {
        Constant::Module(name) | Constant::Package(name) | Constant::Class(name) => {
            Ok(pool.text(name)?.into())
        }
        _ => Err(pool.mismatch(index, "a module, a package or a class")),
    }
}

fn names(input: &mut Cursor<'_>, pool: &ConstantPool<'_>) -> Result<String> {
    Ok(input.list(|input| name(input, pool))?.join(", "))
}

/// The module itself, or one that it requires. The version that follows is left out.
fn module(word: &str, input: &mut Cursor<'_>, pool: &ConstantPool<'_>) -> Result<String> {
    let (name, flags, _version) = (name(input, pool)?, input.u16()?, input.index()?);
    Ok(format!("{word} {name} {flags:#x}"))
}

/// A package that the module exports or opens.
fn package(word: &str, input: &mut Cursor<'_>, pool: &ConstantPool<'_>) -> Result<String> {
    let (name, flags, readers) = (name(input, pool)?, input.u16()?, names(input, pool)?);
    Ok(format!("{word} {name} {flags:#x} to [{readers}]"))
}

fn service(input: &mut Cursor<'_>, pool: &ConstantPool<'_>) -> Result<String> {
    let (service, providers) = (name(input, pool)?, names(input, pool)?);
    Ok(format!("provides {service} with [{providers}]"))
}

impl ClassFile<'_> {
    /// The directives of a module as lines of text, or `None` for any other class. They lack the
    /// versions, which a build stamps into them and which the JVM does not act on.
    pub fn module_directives(&self) -> Result<Option<Vec<String>>> {
        let Some(attribute) = self.find(&self.attributes, "Module") else { return Ok(None) };
        let (input, pool) = (&mut Cursor::new(&attribute.data, attribute.offset), &self.pool);
        let mut lines = vec![module("module", input, pool)?];
        lines.extend(input.list(|input| module("requires", input, pool))?);
        lines.extend(input.list(|input| package("exports", input, pool))?);
        lines.extend(input.list(|input| package("opens", input, pool))?);
        lines.push(format!("uses [{}]", names(input, pool)?));
        lines.extend(input.list(|input| service(input, pool))?);
        input.finish()?;
        Ok(Some(lines))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::class::Attribute;

    const STATIC_PHASE: u16 = 0x40;

    /// `module shop { requires static MODULE; }`, compiled against this version of it.
    fn directives(required: &str, version: Option<&str>) -> Vec<String> {
        let mut class = ClassFile::new(53, "module-info", "java/lang/Object").unwrap();
        let version = version.map_or(0, |text| class.pool.intern_utf8(text.as_bytes()).unwrap().0);
        let [own, required] = ["shop", required].map(|name| {
            let name = class.pool.intern_utf8(name.as_bytes()).unwrap();
            class.pool.push(Constant::Module(name)).unwrap().0
        });
        let numbers = [own, 0, version, 1, required, STATIC_PHASE, version, 0, 0, 0, 0];
        let data = numbers.map(u16::to_be_bytes).concat().into();
        let name = class.pool.intern_utf8(b"Module").unwrap();
        class.attributes.push(Attribute { name, data, offset: 0 });
        class.module_directives().unwrap().unwrap()
    }

    #[test]
    fn the_directives_name_modules_and_no_versions() {
        let expected = ["module shop 0x0", "requires tax 0x40", "uses []"];
        assert_eq!(directives("tax", None), expected);
        assert_eq!(directives("tax", Some("1.0.1")), expected);
        assert_ne!(directives("rates", None), expected);
    }
}

//! The source map (JSR 45) in which kotlinc says where inlined code came from. Inlined code gets
//! line numbers past the end of the file.

use std::collections::HashMap;

use jripple_classfile::{ClassFile, text};

/// Lines of this class that stand for lines of an inline function.
pub(crate) struct Inlined {
    /// The class that declares the function.
    pub class: String,
    pub source_start: u32,
    pub start: u32,
    pub count: u32,
}

pub(crate) struct Smap {
    pub inlined: Vec<Inlined>,
}

impl Smap {
    /// A map that cannot be understood counts as none.
    pub fn of(class: &ClassFile<'_>) -> Option<Smap> {
        Smap::parse(
            &text::decode(&class.find(&class.attributes, "SourceDebugExtension")?.data),
            &class.name(),
        )
    }

    fn parse(text: &str, own_class: &str) -> Option<Smap> {
        let mut lines = text.lines().skip_while(|line| *line != "*S Kotlin").skip(2);
        let mut classes = HashMap::new();
        while let Some(file) = lines.next()?.strip_prefix("+ ") {
            classes.insert(file.split(' ').next()?, lines.next()?);
        }
        let (mut inlined, mut file) = (Vec::new(), "");
        // Each is `source_start[#file][,count]:start[,step]`.
        for line in lines.take_while(|line| !line.starts_with('*')) {
            let (source, output) = line.split_once(':')?;
            let (source, count) = source.split_once(',').unwrap_or((source, "1"));
            let source_start;
            (source_start, file) = source.split_once('#').unwrap_or((source, file));
            let (source_start, start) = (source_start.parse().ok()?, output.split(',').next()?.parse().ok()?);
            let class = *classes.get(file)?;
            if class != own_class || source_start != start {
                inlined.push(Inlined {
                    class: class.into(),
                    source_start,
                    start,
                    count: count.parse().ok()?,
                });
            }
        }
        Some(Smap { inlined })
    }
}

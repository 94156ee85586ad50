//! The source map (JSR 45) in which kotlinc says where inlined code came from. Inlined code gets
//! line numbers past the end of the file.

use std::collections::HashMap;

use jripple_classfile::{ClassFile, text};

/// Lines of this class that stand for lines of an inline function.
pub(crate) struct Inlined {
    /// The class that declares the function.
    pub class: String,
    /// The first of the lines in the function's own source file.
    pub source_start: u32,
    /// The number that this class gives that line.
    pub start: u32,
    pub count: u32,
}

pub(crate) struct Smap {
    pub inlined: Vec<Inlined>,
}

impl Smap {
    /// A map that cannot be understood counts as none.
    pub fn of(class: &ClassFile<'_>) -> Option<Smap> {
        let attribute = class.find(&class.attributes, "SourceDebugExtension")?;
        Smap::parse(&text::decode(&attribute.data), &class.name())
    }

    fn parse(text: &str, own_class: &str) -> Option<Smap> {
        let mut lines = text.lines().skip_while(|line| *line != "*S Kotlin").skip(2);
        // Each file takes two lines: `+ number name`, and its class.
        let mut classes = HashMap::new();
        while let Some(file) = lines.next()?.strip_prefix("+ ") {
            classes.insert(file.split(' ').next()?, lines.next()?);
        }
        let mut inlined = Vec::new();
        let mut file = "";
        // Each line is `source_start[#file][,count]:start[,step]`. Without a file, the previous one applies.
        for line in lines.take_while(|line| !line.starts_with('*')) {
            let (source, output) = line.split_once(':')?;
            let (source, count) = source.split_once(',').unwrap_or((source, "1"));
            let (source_start, named_file) = source.split_once('#').unwrap_or((source, file));
            file = named_file;
            let source_start = source_start.parse().ok()?;
            let start = output.split(',').next()?.parse().ok()?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lines_from_elsewhere_are_inlined() {
        let text = "SMAP\nA.kt\nKotlin\n*S Kotlin\n*F\n+ 1 A.kt\np/AKt\n+ 2 B.kt\np/BKt\n*L\n1#1,9:1\n4#2,2:10\n7:12\n*E\n";
        let smap = Smap::parse(text, "p/AKt").unwrap();
        let found: Vec<_> = smap
            .inlined
            .iter()
            .map(|each| (&*each.class, each.source_start, each.start, each.count))
            .collect();
        assert_eq!(found, [("p/BKt", 4, 10, 2), ("p/BKt", 7, 12, 1)]);
    }
}

//! What the collector learns from the class file behind a class that has loaded.
//!
//! It is the evidence that another tool has rewritten the class, and it gives JaCoCo's probes their places.
//! All of this happens on the collector's side of the channel, so no thread that loads a class reads a file.

mod shelf;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::SystemTime;

use jripple_classfile::ClassFile;
use jripple_coverage::Gap;
use jripple_jacoco::ProbeMap;
use jripple_rewrites::{Carry, Evidence, follow, tools};

pub use shelf::last_change;
use shelf::{Comparison, Shelf};

/// What is known of a class when it gets its probes. The default is nothing.
#[derive(Default)]
pub struct Arrival {
    /// The URL of its code source.
    pub location: Option<String>,
    /// Its bytes as they came from the JVM, if there is a reason to look at them.
    pub loaded: Option<Loaded>,
    /// The map that a class brings along which was instrumented ahead of time.
    pub jacoco: Option<ProbeMap>,
}

pub struct Loaded {
    pub bytes: Vec<u8>,
    /// When they were read from the code source. `None` if they need not come from there.
    pub time: Option<SystemTime>,
    pub may_be_rewritten: bool,
    /// Whether someone is likely to ask for JaCoCo's format. The class file may be gone by then.
    pub wants_jacoco: bool,
}

/// What is kept about a class.
#[derive(Default)]
pub struct Original {
    /// For each method that another tool has changed, the way back. They are ordered by position.
    carries: Vec<Carry>,
    /// The places of JaCoCo's probes in each version of the class: as it was loaded, and in its class file.
    pub jacoco: Vec<ProbeMap>,
    /// The code source from which `jacoco` can be filled when it is first needed.
    location: Option<String>,
}

impl Original {
    fn range_of(&self, position: u16) -> Range<usize> {
        let start = self.carries.partition_point(|carry| carry.position < position);
        start..self.carries.partition_point(|carry| carry.position <= position)
    }

    /// The carries from the method at this position in the class that was loaded.
    pub fn carries_from(&self, position: u16) -> &[Carry] {
        &self.carries[self.range_of(position)]
    }

    /// What the hits of that method cannot tell. It matters only once the method runs, and is said once.
    pub fn take_gaps(&mut self, position: u16) -> Vec<Gap> {
        let range = self.range_of(position);
        let mut gaps = Vec::new();
        for carry in &mut self.carries[range] {
            gaps.extend(carry.gap.take());
        }
        gaps
    }
}

pub struct Originals {
    shelf: Shelf,
}

impl Originals {
    /// `java` is the release of the JVM.
    pub fn new(java: u16) -> Originals {
        Originals { shelf: Shelf::new(java) }
    }

    /// A fault in this work must not end the collector. The class then counts as it was loaded.
    pub fn examine(&mut self, class: &str, arrival: Arrival) -> Original {
        let Arrival { location, loaded, jacoco } = arrival;
        match (loaded, jacoco) {
            (_, Some(map)) => Original { jacoco: vec![map], ..Original::default() },
            (None, None) => Original { location, ..Original::default() },
            (Some(loaded), None) => {
                catch_unwind(AssertUnwindSafe(|| self.compare(class, location, &loaded))).unwrap_or_default()
            }
        }
    }

    fn compare(&mut self, class: &str, location: Option<String>, loaded: &Loaded) -> Original {
        let comparison = match &location {
            Some(url) if loaded.may_be_rewritten => {
                self.shelf.compare(url, class, &loaded.bytes, loaded.time)
            }
            Some(_) => Comparison::Same,
            None => Comparison::Missing,
        };
        let mut original = Original::default();
        match comparison {
            Comparison::Same if !loaded.wants_jacoco => return Original { location, ..original },
            Comparison::Same | Comparison::Missing => {}
            Comparison::Different { on_disk, was_there } => {
                let evidence = if was_there { Evidence::AtCodeSource } else { Evidence::Nothing };
                original.carries = follow(&on_disk, &loaded.bytes, evidence).unwrap_or_default();
                original.carries.sort_by_key(|carry| carry.position);
                log::debug!("{class} differs from its class file; {} carries", original.carries.len());
                original.jacoco.extend(ProbeMap::of(&on_disk));
            }
        }
        // JaCoCo refuses to report on a class that has its own probes.
        if ClassFile::read(&loaded.bytes).is_ok_and(|class| !tools::has_jacocos_probes(&class)) {
            original.jacoco.extend(ProbeMap::of(&loaded.bytes));
        }
        original
    }

    /// Fills in the places of JaCoCo's probes, if that has been put off.
    pub fn complete(&mut self, class: &str, original: &mut Original) {
        if let Some(url) = original.location.take() {
            original.jacoco.extend(self.shelf.read(&url, class).and_then(|bytes| ProbeMap::of(&bytes).ok()));
        }
    }

    /// Closes the jars that nothing has been read from since the last call.
    pub fn tidy(&mut self) {
        self.shelf.close_unused();
    }
}

//! Tells the data file, and the user, of each location and each gap once.

use std::collections::HashSet;
use std::sync::Once;

use jripple_coverage::{Gap, GapKind};
use parking_lot::Mutex;

use crate::message::{Message, Outbox};
use crate::warn::{warn, warn_about_class};

pub struct Notes {
    outbox: Outbox,
    locations: Mutex<HashSet<String>>,
    /// The class and the method of each gap that has been recorded.
    gaps: Mutex<HashSet<(String, String)>>,
    too_new_warning: Once,
}

pub fn whole_class(name: &str, kind: GapKind, reason: &str) -> Gap {
    Gap { class: name.into(), method: String::new(), kind, reason: reason.into() }
}

impl Notes {
    pub fn new(outbox: Outbox) -> Notes {
        Notes { outbox, locations: Mutex::default(), gaps: Mutex::default(), too_new_warning: Once::new() }
    }

    pub fn location(&self, url: String) {
        if self.locations.lock().insert(url.clone()) {
            self.outbox.send(Message::Location(url));
        }
    }

    /// Records a gap without a warning. Returns whether it is a new one.
    pub fn record(&self, gap: Gap) -> bool {
        let is_new = self.gaps.lock().insert((gap.class.clone(), gap.method.clone()));
        if is_new {
            self.outbox.send(Message::Gap(Box::new(gap)));
        }
        is_new
    }

    /// Records a gap, and warns of it.
    pub fn gap(&self, gap: Gap) {
        let warning = gap.to_string();
        if self.record(gap) {
            warn_about_class(warning);
        }
    }

    /// A class loads without probes.
    pub fn unmeasured(&self, class: &str, reason: &str) {
        self.gap(whole_class(class, GapKind::Unmeasured, reason));
    }

    /// Like [`unmeasured`](Self::unmeasured), for a class from a later Java. Such a compiler spoils
    /// every class alike, which is worth one warning.
    pub fn too_new(&self, class: &str, reason: &str) {
        let gap = whole_class(class, GapKind::Unmeasured, reason);
        self.too_new_warning.call_once(|| warn_about_class(&gap));
        self.record(gap);
    }

    /// Tests may use something without their records showing it.
    pub fn blind_spot(&self, reason: &str) {
        let gap = Gap::blind_spot(reason);
        let warning = format!("{gap}; every test will be selected");
        if self.record(gap) {
            warn(warning);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_that_many_loaders_define_is_noted_once() {
        let (outbox, messages) = Outbox::channel();
        let notes = Notes::new(outbox);
        for _ in 0..3 {
            notes.location("file:/a.jar".into());
            notes.record(whole_class("a/B", GapKind::Excluded, "an option"));
        }
        assert_eq!(messages.len(), 2);
    }
}

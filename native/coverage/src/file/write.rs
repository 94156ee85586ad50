//! Making records.

use jripple_classfile::Fingerprint;

use super::format::{GAP_KINDS, VERSION, kind};
use super::frame;
use super::observation::{write_loaded, write_period};
use super::per_test::{write_condition, write_input};
use super::wire::WireWriter;
use crate::{
    ClassVersion, Condition, Coverage, Digest, Gap, Inventory, MethodBits, MethodKey, MethodTag, Period,
    RunId, Runner, Session, TestRecord, Work,
};

/// One method in a class record.
#[allow(missing_docs, reason = "as in `MethodKey`")]
pub struct MethodHits<'a> {
    pub name: &'a str,
    pub descriptor: &'a str,
    pub fingerprint: Fingerprint,
    pub bits: &'a MethodBits,
}

impl<'a> From<(&'a MethodKey, &'a MethodBits)> for MethodHits<'a> {
    fn from((key, bits): (&'a MethodKey, &'a MethodBits)) -> Self {
        MethodHits { name: &key.name, descriptor: &key.descriptor, fingerprint: key.fingerprint, bits }
    }
}

/// A batch of records. Any batch may be appended to any data file.
pub struct Records {
    run: RunId,
    bytes: Vec<u8>,
}

impl Records {
    /// An empty batch, whose records will belong to `run`.
    pub fn new(run: RunId) -> Self {
        Records { run, bytes: Vec::new() }
    }

    /// A batch that can start a file.
    pub fn with_header(run: RunId) -> Self {
        let mut records = Records::new(run);
        frame::write(&mut records.bytes, kind::HEADER, RunId::default(), |out| {
            out.text("jripple");
            out.number(VERSION);
        });
        records
    }

    /// Adds the state of a session.
    pub fn session(&mut self, run: RunId, session: &Session) {
        frame::write(&mut self.bytes, kind::SESSION, run, |out| {
            out.text(&session.name);
            out.number(session.start);
            out.number(session.end);
            out.text(&session.includes);
            out.text(&session.excludes);
        });
    }

    /// Adds a URL that classes came from.
    pub fn location(&mut self, url: &str) {
        frame::write(&mut self.bytes, kind::LOCATION, self.run, |out| out.text(url));
    }

    /// Adds code that was not measured exactly.
    pub fn gap(&mut self, gap: &Gap) {
        frame::write(&mut self.bytes, kind::GAP, self.run, |out| {
            out.text(&gap.class);
            out.text(&gap.method);
            out.number(GAP_KINDS.iter().take_while(|kind| **kind != gap.kind).count() as u64);
            out.text(&gap.reason);
        });
    }

    /// Adds hits in some methods of a class.
    pub fn class<'a>(&mut self, name: &str, methods: impl IntoIterator<Item = impl Into<MethodHits<'a>>>) {
        frame::write(&mut self.bytes, kind::CLASS, self.run, |out| write_class(name, methods, out));
    }

    /// Adds methods of a class of which only the entry is known: each by name, descriptor and fingerprint.
    pub fn entered<'a>(
        &mut self,
        class: &str,
        methods: impl IntoIterator<Item = (&'a str, &'a str, Fingerprint)>,
    ) {
        frame::write(&mut self.bytes, kind::ENTERED, self.run, |out| {
            out.text(class);
            for (name, descriptor, fingerprint) in methods {
                out.text(name);
                out.text(descriptor);
                out.hash(fingerprint.0);
            }
        });
    }

    /// Adds an inventory under its id.
    pub fn inventory(&mut self, id: Digest, inventory: &Inventory) {
        frame::write(&mut self.bytes, kind::INVENTORY, self.run, |out| {
            out.hash(id.0);
            out.bytes(&inventory.to_bytes());
        });
    }

    /// Adds classes that have loaded, each with its methods that got probes, if there is any class.
    pub fn loaded<'a, M: IntoIterator<Item = &'a MethodTag>>(
        &mut self,
        classes: impl ExactSizeIterator<Item = (ClassVersion, M)>,
    ) {
        if classes.len() > 0 {
            frame::write(&mut self.bytes, kind::LOADED, self.run, |out| {
                for (class, methods) in classes {
                    write_loaded(class, methods, out);
                }
            });
        }
    }

    /// Adds the names of classes that loaded without being measured, if there is any.
    pub fn passed_over<'a>(&mut self, names: impl ExactSizeIterator<Item = &'a Digest>) {
        if names.len() > 0 {
            frame::write(&mut self.bytes, kind::PASSED_OVER, self.run, |out| {
                for name in names {
                    out.hash(name.0);
                }
            });
        }
    }

    /// Adds a period. It must follow its hits, so that a file which is cut short never lacks them.
    pub fn period(&mut self, jvm: RunId, period: &Period) {
        frame::write(&mut self.bytes, kind::PERIOD, self.run, |out| write_period(jvm, period, out));
    }

    /// Adds what a test, a test class or the code between them entered.
    pub fn test(&mut self, runner: &Runner, record: &TestRecord) {
        frame::write(&mut self.bytes, kind::TEST, self.run, |out| {
            let (kind, name) = match runner {
                Runner::Outside => (0, ""),
                Runner::Class(name) => (1, name.as_str()),
                Runner::Test(name) => (2, name.as_str()),
            };
            out.number(kind);
            out.text(name);
            write_test_record(record, out);
        });
    }

    /// Adds what was done for a piece of shared work.
    pub fn work(&mut self, work: &Work, record: &TestRecord) {
        frame::write(&mut self.bytes, kind::WORK, self.run, |out| {
            let (kind, text, digest) = work.parts();
            out.number(kind.into());
            out.text(text);
            out.hash(digest.0);
            write_test_record(record, out);
        });
    }

    /// Adds what all tests depended on, if there is any.
    pub fn conditions<'a>(&mut self, conditions: impl ExactSizeIterator<Item = &'a Condition>) {
        if conditions.len() > 0 {
            frame::write(&mut self.bytes, kind::CONDITIONS, self.run, |out| {
                for condition in conditions {
                    write_condition(condition, out);
                }
            });
        }
    }

    /// Adds all of `coverage`.
    pub fn coverage(&mut self, coverage: &Coverage) {
        for (run, session) in &coverage.sessions {
            self.session(*run, session);
        }
        for url in &coverage.locations {
            self.location(url);
        }
        for gap in &coverage.gaps {
            self.gap(gap);
        }
        for (name, methods) in &coverage.classes {
            self.class(name, methods);
        }
        for (runner, record) in &coverage.tests {
            self.test(runner, record);
        }
        for (work, record) in &coverage.shared {
            self.work(work, record);
        }
        self.conditions(coverage.conditions.iter());
        for ((name, id, count), probes) in &coverage.exec_classes {
            frame::write(&mut self.bytes, kind::EXEC_CLASS, self.run, |out| {
                out.text(name);
                out.hash(*id);
                out.number((*count).into());
                out.extend_from_slice(probes.as_raw_slice());
            });
        }
        for (class, methods) in &coverage.entered {
            self.entered(class, methods.iter().map(|key| (&*key.name, &*key.descriptor, key.fingerprint)));
        }
        let observed = &coverage.observed;
        for (id, inventory) in &observed.inventories {
            self.inventory(*id, inventory);
        }
        self.loaded(observed.loaded.iter().map(|(class, methods)| (*class, methods)));
        self.passed_over(observed.passed_over.iter());
        for ((jvm, _), period) in &observed.periods {
            self.period(*jvm, period);
        }
    }

    /// The bytes to store.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}

fn write_class<'a>(
    name: &str,
    methods: impl IntoIterator<Item = impl Into<MethodHits<'a>>>,
    out: &mut Vec<u8>,
) {
    out.text(name);
    for method in methods.into_iter().map(Into::into) {
        out.text(method.name);
        out.text(method.descriptor);
        out.hash(method.fingerprint.0);
        write_bits(method.bits, out);
    }
}

fn write_test_record(record: &TestRecord, out: &mut Vec<u8>) {
    out.number(record.outcome as u64);
    out.number(record.duration.as_micros() as u64);
    out.number(record.inputs.len() as u64);
    for input in &record.inputs {
        write_input(input, out);
    }
    for (id, bits) in &record.hits {
        out.hash(id.0);
        write_bits(bits, out);
    }
}

/// The digest of all that a record holds.
pub fn digest_of(record: &TestRecord) -> Digest {
    let mut bytes = Vec::new();
    write_test_record(record, &mut bytes);
    Digest::of(bytes)
}

fn write_bits(bits: &MethodBits, out: &mut Vec<u8>) {
    let (instructions, branches) = bits.size();
    out.number(instructions.into());
    out.number(branches.into());
    out.bytes(bits.as_bytes());
}

/// A whole file. Equal coverage gives equal bytes.
pub fn encode(coverage: &Coverage) -> Vec<u8> {
    let mut records = Records::with_header(RunId::default());
    records.coverage(coverage);
    records.into_bytes()
}

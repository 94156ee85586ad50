//! With `pertest=true`: the probes that each stand for a whole library.

use jripple_coverage::Digest;
use jripple_probes::ProbeId;

use super::tables::ProbeTables;

#[derive(Default)]
pub struct LibraryProbes {
    /// Each probe, with the digest of its library.
    probes: Vec<(ProbeId, Digest)>,
}

impl LibraryProbes {
    pub fn add(&mut self, probe: ProbeId, library: Digest) {
        self.probes.push((probe, library));
    }

    /// The libraries whose probes have fired, which may then fire again. There are few, so it reads
    /// their bytes, and does not rely on their messages.
    pub fn take_used(&self, tables: &mut dyn ProbeTables) -> Vec<Digest> {
        let mut used = Vec::new();
        for &(probe, library) in &self.probes {
            let mut byte = [0];
            if tables.read(probe.page(), probe.slot(), &mut byte) && byte != [0] {
                tables.write(probe.page(), probe.slot(), &[0]);
                used.push(library);
            }
        }
        used
    }
}

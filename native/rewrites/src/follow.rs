//! Follows each method of a class into its rewritten form.

use std::collections::{HashMap, HashSet};

use jripple_classfile::{ClassFile, Result};
use jripple_coverage::{Gap, GapKind, MethodKey};
use jripple_flow::first_branches;
use jripple_jacoco::Body;

use crate::align::Aligner;
use crate::carry::{Carry, Link};
use crate::links::Links;
use crate::matching::Matching;
use crate::relocation::Relocation;
use crate::suspicion::Suspicion;
use crate::tools;
use crate::version::{Meaning, Method, Outline, Version};

const REMEDY: &str =
    "to see the code that ran, save it with the agent's option classdumpdir and report on that";

/// What shows that one class was made from the other, and is not another build of its source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// The original was at the code source when the JVM loaded the other from there. Any difference is
    /// then a tool's work.
    AtCodeSource,
    /// The original is older than the run, so it was not edited afterwards. Renamed packages count as a
    /// tool's work, and so does what AspectJ weaves in.
    OlderThanTheRun,
    /// Nothing does. The code must be the same but for accessors, JaCoCo's probes and moved bodies.
    Nothing,
}

/// A carry for each method of `original` that a tool has changed, as far as `evidence` allows. A class that
/// has been moved to another package must be the same in all else, since many classes share a simple name.
pub fn follow(original: &[u8], rewritten: &[u8], evidence: Evidence) -> Result<Vec<Carry>> {
    let classes = [ClassFile::read(original)?, ClassFile::read(rewritten)?];
    let is_renamed = classes[0].name() != classes[1].name();
    let relocation = if is_renamed || evidence != Evidence::Nothing {
        Relocation::between(&classes[0], &classes[1])
    } else {
        Relocation::default()
    };
    let mut original = Version::read(&classes[0], &Relocation::default())?;
    let mut rewritten = Version::read(&classes[1], &relocation)?;
    if is_renamed {
        return Ok(follow_relocated_class(&original, &rewritten));
    }
    let constants = [original.meanings()?, rewritten.meanings()?];
    let constants = [&constants[0][..], &constants[1][..]];

    let by_name: HashMap<_, &Method> =
        rewritten.methods.iter().map(|method| (name(method), method)).collect();
    let known: HashSet<_> = original.methods.iter().map(name).collect();
    let added = rewritten.methods.iter().filter(|method| !known.contains(&name(method)));
    let added: Vec<Outline<'_>> = added.map(|method| rewritten.outline(method, None, constants[1])).collect();
    let added: Vec<&Outline<'_>> = added.iter().collect();
    let suspicion = (evidence != Evidence::AtCodeSource)
        .then(|| Suspicion::new(&original, &rewritten, &added, evidence == Evidence::OlderThanTheRun));
    let follower =
        Follower { original: &original, rewritten: &rewritten, constants, added: &added, suspicion };

    let mut aligner = Aligner::default();
    let mut carries = Vec::new();
    for method in &original.methods {
        match by_name.get(&name(method)).copied() {
            Some(namesake) if namesake.key == method.key => {}
            Some(namesake) if namesake.plain_key == method.key => {
                carries.push(carry(namesake, method, None, None))
            }
            namesake => carries.extend(follower.follow_method(method, namesake, &mut aligner)?),
        }
    }
    Ok(carries)
}

fn follow_relocated_class(original: &Version<'_>, copy: &Version<'_>) -> Vec<Carry> {
    let pairs = copy.methods.iter().zip(&original.methods);
    let is_the_same = |(from, to): (&Method, &Method)| {
        from.plain_key == to.key && from.code.line_of_each_instruction() == to.code.line_of_each_instruction()
    };
    if copy.methods.len() != original.methods.len() || !pairs.clone().all(is_the_same) {
        return Vec::new();
    }
    pairs.map(|(from, to)| carry(from, to, None, None)).collect()
}

fn name(method: &Method) -> (&str, &str) {
    let MethodKey { name, descriptor, .. } = &method.plain_key;
    (name, descriptor)
}

fn carry(from: &Method, to: &Method, links: Option<Vec<Link>>, gap: Option<Gap>) -> Carry {
    let size = (to.code.end().0, first_branches(&to.code)[to.code.end().get()]);
    Carry { from: from.key.clone(), position: from.position as u16, to: to.key.clone(), gap, size, links }
}

struct Follower<'a> {
    original: &'a Version<'a>,
    rewritten: &'a Version<'a>,
    /// The original's constants, and then those of the rewritten class's.
    constants: [&'a [Meaning]; 2],
    /// The methods that only the rewritten class has.
    added: &'a [&'a Outline<'a>],
    /// `None` if any difference is a tool's work.
    suspicion: Option<Suspicion<'a>>,
}

impl Follower<'_> {
    fn follow_method(
        &self,
        method: &Method,
        namesake: Option<&Method>,
        aligner: &mut Aligner,
    ) -> Result<Vec<Carry>> {
        let was_inlined = method.code.has_subroutines()
            && namesake.is_some_and(|namesake| !namesake.code.has_subroutines());
        let body = was_inlined.then(|| Body::new(method.code.clone())).transpose()?;
        let outline = self.original.outline(method, body.as_ref(), self.constants[0]);
        let namesake = namesake.map(|namesake| self.rewritten.outline(namesake, None, self.constants[1]));
        let shares_a_line = |added: &&Outline<'_>| {
            added.by_line.keys().any(|line| line.is_some() && outline.by_line.contains_key(line))
                || added.method.key.name.contains(&method.key.name)
        };
        let candidates: Vec<_> =
            namesake.iter().chain(self.added.iter().copied().filter(shares_a_line)).collect();

        let matching = Matching::find(&outline, &candidates, aligner);
        let mut links = Links::of(&matching, body.as_ref());
        let shortfall = links.shortfall();
        if let Some(suspicion) = &self.suspicion
            && (shortfall.is_some() || !suspicion.is_allayed(&matching, self.constants))
        {
            return Ok(Vec::new());
        }
        let gap = match shortfall {
            _ if links.by_candidate.is_empty() => {
                Some(self.gap(method, GapKind::Unmeasured, "none of its lines could be found again"))
            }
            Some(what) => {
                let outcome =
                    format!("{what} did not line up; that part is unknown, and does not count as covered");
                Some(self.gap(method, GapKind::Coarse, &outcome))
            }
            None => None,
        };
        // The method of the same name gets a carry in any case. It is the first candidate.
        if namesake.is_some() {
            links.by_candidate.entry(0).or_default();
        }
        let parts = links.by_candidate.into_iter();
        Ok(parts
            .map(|(candidate, links)| carry(candidates[candidate].method, method, Some(links), gap.clone()))
            .collect())
    }

    fn gap(&self, method: &Method, kind: GapKind, outcome: &str) -> Gap {
        let class = self.original.class;
        let (name, descriptor) = class.name_of(self.original.member(method));
        let tool = tools::rewriter_of(self.rewritten.class).unwrap_or("another agent or a class loader");
        Gap {
            class: class.name().into_owned(),
            method: format!("{name}{descriptor}"),
            kind,
            reason: format!("{tool} rewrote it as it was loaded, and {outcome}; {REMEDY}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Evidence::*;
    use super::*;
    use crate::testing::{carried, class};

    /// `if (x != 0) a();` on line 1, and `return` on line 2.
    const CHOICE: &str = "run: 1 load, ifeq 3, call lib/A.a, 2 return";

    #[test]
    fn a_class_that_is_the_same_needs_no_carry() {
        assert_eq!(follow(&class(CHOICE), &class(CHOICE), AtCodeSource).unwrap(), []);
    }

    #[test]
    fn a_condition_that_was_turned_round_keeps_its_edges() {
        let turned = "run: 1 load, ifne 3, goto 4, call lib/A.a, 2 return";
        assert_eq!(carried(CHOICE, turned, AtCodeSource, "run 0 1 2 4 / 0"), "0 1 3 / 1");
    }

    #[test]
    fn a_moved_body_counts_and_the_stub_in_its_place_does_not() {
        let woven = "run: 1 load, call app/Main.run_aroundBody0, return; \
                     run_aroundBody0: 1 load, ifeq 3, call lib/A.a, 2 return";
        for evidence in [AtCodeSource, Nothing] {
            assert_eq!(carried(CHOICE, woven, evidence, "run 0 1 2 /"), "/");
            assert_eq!(carried(CHOICE, woven, evidence, "run_aroundBody0 0 1 2 3 / 0"), "0 1 2 3 / 0");
        }
    }

    #[test]
    fn a_line_ran_even_if_its_call_was_skipped_but_not_if_the_method_was() {
        let plain = "run: 1 call lib/A.a, 2 return";
        let mocked = "run: 1 load, ifeq 3, return, load, ifeq 6, call lib/A.a, 2 return";
        assert_eq!(carried(plain, mocked, AtCodeSource, "run 0 1 3 4 6 / 1 3"), "0 1 /");
        assert_eq!(carried(plain, mocked, AtCodeSource, "run 0 1 2 / 0"), "/");
    }

    #[test]
    fn a_decision_that_does_not_line_up_is_unknown() {
        let other = "run: 1 load, iflt 3, call lib/A.a, 2 return";
        assert_eq!(carried(CHOICE, other, AtCodeSource, "run 0 1 2 3 / 0"), "0 1 2 3 /");
        let gap = follow(&class(CHOICE), &class(other), AtCodeSource).unwrap().remove(0).gap.unwrap();
        assert!(gap.reason.contains("its branches on line 1 did not line up"), "{gap}");
    }

    #[test]
    fn a_method_whose_lines_are_gone_is_unmeasured() {
        let carries = follow(&class(CHOICE), &class("run: 9 return"), AtCodeSource).unwrap();
        assert_eq!(carries[0].gap.as_ref().unwrap().kind, GapKind::Unmeasured);
    }

    #[test]
    fn without_evidence_only_marked_differences_are_a_tools_work() {
        let plain = "run: 1 put app/Main.title, 2 return";
        let is_carried = |other| !follow(&class(plain), &class(other), Nothing).unwrap().is_empty();
        assert!(is_carried("run: 1 call app/Main.$$_hibernate_write_title, 2 return"));
        assert!(!is_carried(
            "run: 1 call app/Main.$$_hibernate_write_title, call app/Main.$$_hibernate_write_id, 2 return"
        ));
        assert!(!is_carried("run: 1 call app/Main.$$_hibernate_write_author, 2 return"));
        assert!(!is_carried("run: 1 call app/Main.$$_hibernate_write_title, call lib/A.a, 2 return"));
        assert!(!is_carried("run: 1 call app/Main.$$_hibernate_write_title, goto 2, 2 return"));
        assert!(!is_carried("run: 1 put app/Main.title, load, 2 return"));
    }

    #[test]
    fn a_renamed_package_needs_an_original_that_is_older_than_the_run() {
        let is_carried = |name: &str, evidence| {
            !follow(&class(CHOICE), &class(&CHOICE.replace("lib/", name)), evidence).unwrap().is_empty()
        };
        assert!(!is_carried("shaded/lib/", Nothing));
        assert!(is_carried("other/", OlderThanTheRun));
        assert!(!is_carried("other/", Nothing));
    }
}

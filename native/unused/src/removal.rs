//! Decides for each unused unit what it takes to remove it. What is held holds all that it refers to.

use jripple_ripple::graph::NodeId;

use crate::code::Code;
use crate::liveness::Liveness;
use crate::material::Owner;
use crate::standing::Standing;
use crate::ties::{Tie, Ties};
use crate::units::Units;
use crate::{Referrer, Verdict};

pub struct Decision {
    pub verdict: Verdict,
    /// The references that matter most come first.
    pub references: Vec<(Referrer, Tie)>,
    pub cautions: Vec<String>,
    pub ran_in_tests: bool,
}

/// The verdict that a reference forces on its unit, if it comes from code that is in no unused unit.
fn forced_by(referrer: Referrer) -> Verdict {
    match referrer {
        Referrer::InUse | Referrer::Staying => Verdict::Referenced,
        Referrer::Dependency => Verdict::CheckFirst,
        Referrer::Test => Verdict::OnlyTests,
        Referrer::Removable | Referrer::NeverLoaded => Verdict::Removable,
    }
}

/// A guess never says more than that a check is needed.
fn passed_on(verdict: Verdict, is_guess: bool) -> Verdict {
    if is_guess { verdict.min(Verdict::CheckFirst) } else { verdict }
}

/// Raises each verdict to those of the units that refer to it. `referred` has, by unit, the units that it
/// refers to, each with whether that is a guess.
fn settle(verdicts: &mut [Verdict], referred: &[Vec<(usize, bool)>]) {
    let mut pending: Vec<usize> = (0..verdicts.len()).collect();
    while let Some(unit) = pending.pop() {
        for &(other, is_guess) in &referred[unit] {
            let least = passed_on(verdicts[unit], is_guess);
            if least > verdicts[other] {
                verdicts[other] = least;
                pending.push(other);
            }
        }
    }
}

pub fn decide(code: &Code<'_>, units: &Units, liveness: &Liveness, ties: Vec<Ties>) -> Vec<Decision> {
    let kind_of = |node: NodeId| match code.owner_of(node) {
        Owner::Tests => Referrer::Test,
        _ if liveness.is_in_use(node) => Referrer::InUse,
        Owner::Dependency => Referrer::Dependency,
        Owner::Project | Owner::LeftOut => Referrer::Staying,
    };
    let mut verdicts = Vec::new();
    let mut referred = vec![Vec::new(); ties.len()];
    for (position, (unit, ties)) in units.all.iter().zip(&ties).enumerate() {
        let mut verdict = match unit.standing {
            Standing::Young(_) => Verdict::TooYoung,
            Standing::NotObserved(_) => Verdict::NotObserved,
            Standing::Unused(_) if !ties.cautions.is_empty() => Verdict::CheckFirst,
            Standing::Unused(_) if ties.ran_in_tests => Verdict::OnlyTests,
            Standing::Unused(_) => Verdict::Removable,
        };
        for tie in &ties.references {
            match units.unused_around(tie.from) {
                // Nobody changes a dependency's code, so to refer to something there forces no more than a check.
                Some(other) => referred[other]
                    .push((position, tie.is_guess || kind_of(tie.from) == Referrer::Dependency)),
                None => verdict = verdict.max(passed_on(forced_by(kind_of(tie.from)), tie.is_guess)),
            }
        }
        verdicts.push(verdict);
    }
    settle(&mut verdicts, &referred);

    let state_of = |node: NodeId| match units.unused_around(node) {
        Some(unit) if verdicts[unit] == Verdict::Removable => Referrer::Removable,
        _ => kind_of(node),
    };
    let decision = |(Ties { references, dormant, cautions, ran_in_tests }, verdict): (Ties, &Verdict)| {
        let mut references: Vec<_> = references.into_iter().map(|tie| (state_of(tie.from), tie)).collect();
        references.sort_by_key(|(state, tie)| {
            let goes_too = *state == Referrer::Removable;
            let is_a_dependencys = code.owner_of(tie.from) == Owner::Dependency;
            (goes_too, tie.is_guess, *state, is_a_dependencys)
        });
        references.extend(dormant.into_iter().map(|tie| (Referrer::NeverLoaded, tie)));
        Decision { verdict: *verdict, references, cautions, ran_in_tests }
    };
    ties.into_iter().zip(&verdicts).map(decision).collect()
}

#[cfg(test)]
mod tests {
    use Verdict::*;

    use super::*;

    fn settled<const N: usize>(mut verdicts: [Verdict; N], referred: [&[(usize, bool)]; N]) -> [Verdict; N] {
        settle(&mut verdicts, &referred.map(<[_]>::to_vec));
        verdicts
    }

    #[test]
    fn units_that_refer_only_to_each_other_can_go_together() {
        assert_eq!(settled([Removable; 2], [&[(1, false)], &[(0, false)]]), [Removable; 2]);
    }

    #[test]
    fn what_is_held_holds_all_that_it_leads_to() {
        let chain: [&[_]; 3] = [&[(1, false)], &[(2, false)], &[]];
        assert_eq!(settled([Referenced, Removable, Removable], chain), [Referenced; 3]);
        assert_eq!(settled([Removable, OnlyTests, Removable], chain), [Removable, OnlyTests, OnlyTests]);
    }

    #[test]
    fn a_guess_asks_for_no_more_than_a_check() {
        assert_eq!(settled([Referenced, Removable], [&[(1, true)], &[]]), [Referenced, CheckFirst]);
    }
}

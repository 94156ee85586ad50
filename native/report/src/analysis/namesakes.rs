//! Chooses among the class files of one name, since a report has room for one.

use std::cmp::Reverse;

use super::class::Analyzed;

/// The release that stands for the base version of a multi-release jar.
pub(super) const BASE_RELEASE: u16 = 8;

/// Keeps one class of each name, and warns of what that hides. The result is ordered by name.
///
/// With a `release`, the version that this Java runs comes first. Then comes the one that the data fits
/// best, then the one for the oldest Java, and then the first.
pub(super) fn choose(
    mut found: Vec<Analyzed>,
    release: Option<u16>,
    warnings: &mut Vec<String>,
) -> Vec<Analyzed> {
    let rank =
        |each: &Analyzed| (release.map(|java| distance(each.release, java)), Reverse(each.fit), each.release);
    found.sort_by(|a, b| a.class.name.cmp(&b.class.name).then_with(|| rank(a).cmp(&rank(b))));
    found.dedup_by(|other, kept| {
        if other.class.name != kept.class.name {
            return false;
        }
        if other.release != kept.release {
            excuse_changes(kept, other);
        }
        warnings.extend(warning(kept, other, release));
        true
    });
    found
}

/// How far a version is from the one that a release of Java would take. It takes none for a later release.
fn distance(version: Option<u16>, java: u16) -> u16 {
    java.checked_sub(version.unwrap_or(0)).unwrap_or(u16::MAX)
}

/// A method whose hits are for another version of the class has not changed since the run.
fn excuse_changes(kept: &mut Analyzed, other: &Analyzed) {
    for method in kept.class.methods.iter_mut().filter(|method| method.changed) {
        method.changed =
            !other.ran.iter().any(|ran| ran.name == method.name && ran.descriptor == method.descriptor);
    }
}

fn warning(kept: &Analyzed, other: &Analyzed, release: Option<u16>) -> Option<String> {
    let name = kept.class.name.replace('/', ".");
    if other.release == kept.release {
        let (kept_place, other_place) = (&kept.place, &other.place);
        return (other.class != kept.class).then(|| {
            format!("there are different classes named {name}; using {kept_place}, not {other_place}")
        });
    }
    let hides_hits = other.ran.iter().any(|method| kept.ran.iter().all(|shown| shown.id != method.id));
    (hides_hits && kept.wanted && release.is_none()).then(|| {
        format!(
            "more than one version of {name} ran; this report shows {}, and one with --release {} shows {}",
            version(kept.release),
            other.release.unwrap_or(BASE_RELEASE),
            version(other.release)
        )
    })
}

fn version(release: Option<u16>) -> String {
    release.map_or("the base version".into(), |release| format!("the version for Java {release}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_java_takes_the_latest_version_that_is_not_later_than_itself() {
        let taken =
            |java| [None, Some(11), Some(21)].into_iter().min_by_key(|version| distance(*version, java));
        assert_eq!([8, 11, 17, 25].map(taken), [None, Some(11), Some(11), Some(21)].map(Some));
    }
}

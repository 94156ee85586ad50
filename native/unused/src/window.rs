//! The time that the findings are about, and what is young in it.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use crate::Observed;

const SECOND: u64 = 1000;
const MINUTE: u64 = 60 * SECOND;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;
const UNITS: [(&str, u64); 6] =
    [("s", SECOND), ("min", MINUTE), ("h", HOUR), ("d", DAY), ("w", 7 * DAY), ("y", 365 * DAY)];

/// Much code runs once a month, so a shorter time says little.
const LONG_ENOUGH: u64 = 30 * DAY;

/// Reads an age such as `90d`, a day in UTC, or a time with its offset. `now` and the result are in
/// milliseconds since 1970.
pub fn parse_since(text: &str, now: u64) -> Result<u64, String> {
    let text = text.trim();
    let age = UNITS
        .iter()
        .find_map(|(unit, length)| text.strip_suffix(unit)?.parse::<u64>().ok()?.checked_mul(*length));
    let day =
        || Offset::UTC.to_timestamp(text.parse::<Date>().ok().filter(|_| !text.contains(':'))?.into()).ok();
    let time = || text.parse::<Timestamp>().ok().or_else(day).map(|time| time.as_millisecond().max(0) as u64);
    let since = age.map(|age| now.saturating_sub(age)).or_else(time);
    since.ok_or_else(|| {
        "expected an age in s, min, h, d, w or y, such as 90d; a day, such as 2026-01-31; or a time, such as 2026-01-31T12:00:00Z".into()
    })
}

/// Whether code came after the window began. Without `since`, the window begins with the data, and code
/// stops being young once it has been observed for long enough.
pub fn is_young(code: Observed, build: Observed, since: Option<u64>) -> bool {
    match since {
        Some(since) => code.first_seen > since.max(build.first_seen),
        None => code.first_seen > build.first_seen && code.milliseconds < LONG_ENOUGH,
    }
}

pub fn warnings(build: Option<Observed>, since: Option<u64>) -> Vec<String> {
    let Some(build) = build else {
        let within = if since.is_some() { " within the window" } else { "" };
        return vec![format!(
            "no JVM is known to have had this build's classes{within}, so nothing can be called unused"
        )];
    };
    let mut warnings = Vec::new();
    if since.is_some_and(|since| since < build.first_seen) {
        warnings
            .push(format!("the data begins only on {}, so the window begins there", day(build.first_seen)));
    }
    if build.milliseconds < LONG_ENOUGH {
        let time = duration(build.milliseconds);
        warnings.push(format!(
            "the program was observed for only {time}; code that runs less often than that looks unused"
        ));
    }
    warnings
}

/// In UTC.
pub fn day(milliseconds: u64) -> String {
    let time = i64::try_from(milliseconds).ok().and_then(|time| Timestamp::from_millisecond(time).ok());
    time.map_or("an unknown day".into(), |time| Offset::UTC.to_datetime(time).date().to_string())
}

/// Rounded down, in the largest unit of which there are two or more.
pub fn duration(milliseconds: u64) -> String {
    let units = [("days", DAY), ("hours", HOUR), ("minutes", MINUTE), ("seconds", SECOND)];
    match units.iter().find(|(_, length)| milliseconds >= 2 * length) {
        Some((unit, length)) => format!("{} {unit}", milliseconds / length),
        None => format!("{milliseconds} ms"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(first_day: u64, days: u64) -> Observed {
        Observed {
            milliseconds: days * DAY,
            jvms: 1,
            first_seen: first_day * DAY,
            last_seen: (first_day + days) * DAY,
        }
    }

    #[test]
    fn a_window_starts_at_an_age_a_day_or_a_time() {
        let since = |text| parse_since(text, 100 * DAY);
        assert_eq!(["90d", "2w", "9y"].map(since), [Ok(10 * DAY), Ok(86 * DAY), Ok(0)]);
        assert_eq!(["1970-01-03", "1970-01-01T03:00:00+01:00"].map(since), [Ok(2 * DAY), Ok(2 * HOUR)]);
        for unclear in ["90", "3m", "-1d", "1970-01-01T03:00", ""] {
            assert!(since(unclear).is_err(), "{unclear}");
        }
    }

    #[test]
    fn without_a_window_new_code_is_young_for_thirty_days() {
        let young = |code| is_young(code, seen(0, 100), None);
        assert_eq!([seen(0, 1), seen(71, 29), seen(70, 30)].map(young), [false, true, false]);
    }

    #[test]
    fn with_a_window_code_is_young_if_it_came_after_its_start() {
        let young = |code| is_young(code, seen(0, 100), Some(10 * DAY));
        assert_eq!([seen(10, 90), seen(11, 89)].map(young), [false, true]);
        assert!(!is_young(seen(50, 50), seen(50, 50), Some(10 * DAY)));
    }

    #[test]
    fn a_window_that_the_data_does_not_fill_is_warned_of() {
        assert!(warnings(Some(seen(0, 30)), Some(DAY)).is_empty());
        assert_eq!(
            warnings(Some(seen(2, 3)), Some(DAY)),
            [
                "the data begins only on 1970-01-03, so the window begins there",
                "the program was observed for only 3 days; code that runs less often than that looks unused"
            ]
        );
    }
}

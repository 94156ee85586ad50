//! Exact figures for limits.

/// A fraction, so that 80% of 5 lines is exactly 4.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fraction {
    pub numerator: u64,
    pub denominator: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Notation {
    Number,
    Percent,
}

#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Down,
    Up,
}

impl Fraction {
    pub const ONE: Fraction = Fraction { numerator: 1, denominator: 1 };

    /// Reads `12`, `0.8` or `80%`.
    pub fn parse(text: &str) -> Option<Fraction> {
        let (number, scale) = match text.trim().strip_suffix('%') {
            Some(number) => (number.trim_end(), 100),
            None => (text.trim(), 1),
        };
        let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
        let digits = format!("{whole}{decimals}");
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        Some(Fraction {
            numerator: digits.parse().ok()?,
            denominator: 10u64.checked_pow(decimals.len() as u32)?.checked_mul(scale)?,
        })
    }

    pub fn exceeds(self, other: Fraction) -> bool {
        u128::from(self.numerator) * u128::from(other.denominator)
            > u128::from(other.numerator) * u128::from(self.denominator)
    }

    /// The figure as text, with at most two decimals.
    pub fn show(self, notation: Notation, rounding: Rounding) -> String {
        let (factor, unit) = match notation {
            Notation::Number => (1, ""),
            Notation::Percent => (100, "%"),
        };
        let scaled = u128::from(self.numerator) * factor * 100;
        let hundredths = match rounding {
            Rounding::Down => scaled / u128::from(self.denominator),
            Rounding::Up => scaled.div_ceil(self.denominator.into()),
        };
        let number = format!("{}.{:02}", hundredths / 100, hundredths % 100);
        format!("{}{unit}", number.trim_end_matches('0').trim_end_matches('.'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_read_exactly() {
        let shown = |text| Fraction::parse(text).map(|limit| limit.show(Notation::Percent, Rounding::Up));
        assert_eq!(shown("0.8").as_deref(), Some("80%"));
        assert_eq!(shown(" 12.5 %").as_deref(), Some("12.5%"));
        assert_eq!(shown("+1"), None);
    }
}

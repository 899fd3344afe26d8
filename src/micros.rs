//! Lengths of time, and instants on the simulator's one monotonic clock.

use std::{fmt, ops, str::FromStr, time::Duration};

use serde::{Deserialize, Serialize};

/// Microseconds. Arithmetic saturates, so no value in a journal can overflow it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Micros(pub u64);

impl Micros {
    pub const ZERO: Self = Self(0);
    pub const MAX: Self = Self(u64::MAX);
    /// The longest duration that a scenario or a flag may give.
    const LONGEST: Self = Self::secs(30 * 24 * 3600);

    pub const fn millis(n: u64) -> Self {
        Self(n * 1000)
    }

    pub const fn secs(n: u64) -> Self {
        Self(n * 1_000_000)
    }

    pub fn as_ms(self) -> f64 {
        self.0 as f64 / 1000.0
    }

    /// The duration as a scenario writes it, such as `250ms` or `2s`.
    pub fn to_yaml(self) -> String {
        if self.0.is_multiple_of(1_000_000) {
            format!("{}s", self.0 / 1_000_000)
        } else {
            format!("{}ms", self.as_ms())
        }
    }

    pub fn from_ms(ms: f64) -> Self {
        Self((ms * 1000.0).round() as u64)
    }
}

impl ops::Add for Micros {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl ops::Sub for Micros {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl ops::Mul<u64> for Micros {
    type Output = Self;
    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl ops::Div<u64> for Micros {
    type Output = Self;
    fn div(self, divisor: u64) -> Self {
        Self(self.0 / divisor)
    }
}

impl From<Micros> for Duration {
    fn from(time: Micros) -> Self {
        Self::from_micros(time.0)
    }
}

impl From<Duration> for Micros {
    fn from(time: Duration) -> Self {
        Self(time.as_micros().try_into().unwrap_or(u64::MAX))
    }
}

/// Shows tenths of a millisecond below 100 ms, whole milliseconds until they would round to 1000,
/// and seconds from there on.
impl fmt::Display for Micros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ms = self.as_ms();
        f.pad(&match self.0 {
            0..100_000 => format!("{} ms", (ms * 10.0).round() / 10.0),
            100_000..999_500 => format!("{ms:.0} ms"),
            _ => format!("{} s", ms.round() / 1000.0),
        })
    }
}

/// Why a text is not a duration.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{cause}: {remedy}")]
pub struct BadDuration {
    pub cause: String,
    pub remedy: String,
}

impl FromStr for Micros {
    type Err = BadDuration;

    fn from_str(text: &str) -> Result<Self, BadDuration> {
        let text = text.trim();
        let error = |problem: &str, remedy: &str| BadDuration {
            cause: format!("`{text}` {problem}"),
            remedy: remedy.to_owned(),
        };
        let not_a_duration = || {
            error(
                "is not a duration",
                "write a number and a unit (ms, s, m or h), such as 500ms or 1.5s",
            )
        };
        let is_number = |c: char| c.is_ascii_digit() || c == '.';
        let (number, unit) = text.split_at(text.find(|c| !is_number(c)).unwrap_or(text.len()));
        let number: f64 = number.parse().map_err(|_| not_a_duration())?;
        let unit_ms = match unit.trim().to_ascii_lowercase().as_str() {
            "" if number == 0.0 => 0.0,
            "" => return Err(error("has no unit", &format!("write {text}ms or {text}s"))),
            "ms" | "msec" | "millisecond" | "milliseconds" => 1.0,
            "s" | "sec" | "secs" | "second" | "seconds" => 1e3,
            "m" | "min" | "mins" | "minute" | "minutes" => 60e3,
            "h" | "hour" | "hours" => 3600e3,
            _ => return Err(not_a_duration()),
        };
        let duration = Self::from_ms(number * unit_ms);
        if duration > Self::LONGEST {
            return Err(error("is too long", "the limit is 720h"));
        }
        Ok(duration)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_and_shows_durations() {
        for (text, shown) in [
            ("1.5 s", "1.5 s"),
            ("250MS", "250 ms"),
            ("2m", "120 s"),
            ("0.44ms", "0.4 ms"),
        ] {
            assert_eq!(text.parse::<Micros>().unwrap().to_string(), shown);
        }
        for (text, cause) in [
            ("2", "no unit"),
            ("-1s", "not a"),
            ("1,5s", "not a"),
            ("9999h", "too long"),
        ] {
            assert!(
                text.parse::<Micros>()
                    .unwrap_err()
                    .to_string()
                    .contains(cause),
                "{text}"
            );
        }
    }
}

//! The percentiles of any number of times, in bounded memory.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::micros::Micros;

/// The spread of a set of times. The percentiles have four significant digits, and the maximum is
/// exact.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Spread {
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
    /// How many times there were.
    #[serde(skip)]
    pub count: u64,
}

#[derive(Clone, Default)]
pub struct Times {
    /// How often each time was seen, to four significant digits.
    counts: BTreeMap<Micros, u64>,
    longest: Micros,
}

impl Times {
    pub fn add(&mut self, ms: Option<f64>) {
        if let Some(time) = ms.map(Micros::from_ms) {
            let rounded = to_four_significant_digits(time);
            *self.counts.entry(rounded).or_default() += 1;
            self.longest = self.longest.max(time);
        }
    }

    /// `None` if there were no times.
    pub fn spread(&self) -> Option<Spread> {
        Some(Spread {
            p50: self.percentile(50)?,
            p99: self.percentile(99)?,
            max: self.longest.as_ms(),
            count: self.counts.values().sum(),
        })
    }

    fn percentile(&self, percent: u64) -> Option<f64> {
        let total: u64 = self.counts.values().sum();
        let mut seen = 0;
        for (time, count) in &self.counts {
            seen += count;
            if seen * 100 >= total * percent {
                return Some(time.as_ms());
            }
        }
        None
    }
}

/// Rounds a time down, which bounds how many different times have to be counted.
fn to_four_significant_digits(time: Micros) -> Micros {
    let digits = time.0.checked_ilog10().unwrap_or(0) + 1;
    let unit = 10_u64.pow(digits.saturating_sub(4));
    Micros(time.0 / unit * unit)
}

//! When this host was overloaded, which may delay a sender that runs on it.

use std::{collections::VecDeque, ops::Range};

use crate::micros::Micros;

/// How many of the latest `overloaded` events are kept. They cover at least an hour.
const KEPT_PERIODS: usize = 7200;

/// The periods of overload, oldest first, each with its percentage.
#[derive(Default)]
pub struct HostLoad(VecDeque<(Range<Micros>, u8)>);

/// The overload within some stretch of time.
#[derive(Clone, Copy)]
pub struct Overload {
    pub lasted: Micros,
    /// The highest share of the time for which some process was waiting for a CPU.
    pub percent: u8,
}

impl HostLoad {
    pub(super) fn add(&mut self, period: Range<Micros>, percent: u8) {
        if self.0.len() == KEPT_PERIODS {
            self.0.pop_front();
        }
        self.0.push_back((period, percent));
    }

    pub fn during(&self, time: Range<Micros>) -> Option<Overload> {
        let first = self.0.partition_point(|(it, _)| it.end <= time.start);
        self.0
            .range(first..)
            .take_while(|(period, _)| period.start < time.end)
            .map(|(period, percent)| Overload {
                lasted: period.end.min(time.end) - period.start.max(time.start),
                percent: *percent,
            })
            .reduce(|a, b| Overload {
                lasted: a.lasted + b.lasted,
                percent: a.percent.max(b.percent),
            })
    }
}

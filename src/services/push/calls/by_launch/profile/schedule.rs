//! Finds the schedule on which a GMLC makes its health checks, in order to predict the next one.

use crate::micros::Micros;

/// How many health checkers with the same interval can be told apart, such as one GMLC's nodes.
const MAX_CHECKERS: usize = 4;

/// Health checks that come at a steady interval, from one checker or from several in turn.
pub struct CheckSchedule {
    checkers: usize,
    /// The shortest time to expect between two checks by the same checker.
    pub min_interval: Micros,
}

impl CheckSchedule {
    /// The schedule that these checks follow, if each checker shows at least `intervals_needed`
    /// steady intervals.
    pub fn of(checks: &[Micros], intervals_needed: usize) -> Option<Self> {
        (1..=MAX_CHECKERS)
            .find_map(|checkers| Self::with_checkers(checks, checkers, intervals_needed))
    }

    fn with_checkers(checks: &[Micros], checkers: usize, intervals_needed: usize) -> Option<Self> {
        // The checkers take turns, so each one's next check is `checkers` places further on.
        let intervals = || {
            checks
                .windows(checkers + 1)
                .map(move |run| run[checkers] - run[0])
        };
        let shortest = intervals().min()?;
        let jitter = intervals().max()? - shortest;
        if intervals().count() < intervals_needed * checkers || jitter > allowed_jitter(shortest) {
            return None;
        }
        // The next check may be earlier than any so far: allow the jitter again, 1% and 10 ms.
        let min_interval = shortest - jitter - Micros(shortest.0 / 100) - Micros::millis(10);
        Some(Self {
            checkers,
            min_interval,
        })
    }

    /// The earliest time at which the check after these may come.
    pub fn next_check(&self, checks: &[Micros]) -> Option<Micros> {
        let same_checker = checks.len().checked_sub(self.checkers)?;
        Some(*checks.get(same_checker)? + self.min_interval)
    }
}

/// How much a steady interval may vary: by an eighth, or by a quarter if that is within 50 ms.
fn allowed_jitter(interval: Micros) -> Micros {
    let eighth = Micros(interval.0 / 8);
    let quarter = Micros(interval.0 / 4);
    eighth.max(quarter.min(Micros::millis(50)))
}

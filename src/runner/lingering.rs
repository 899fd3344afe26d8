//! The servers whose scenario is over, which stay up for a while for late reports.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

/// How long they stay up, unless the run ends first.
const LINGER: Duration = Duration::from_secs(15);
/// The most that stay up, since each pair has a thread and some 30 descriptors.
const MAX_LINGERING: usize = 64;

/// Each with when its scenario ended, oldest first.
pub struct Lingering<T>(VecDeque<(Instant, T)>);

impl<T> Lingering<T> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn add(&mut self, servers: T, now: Instant) {
        self.0.push_back((now, servers));
    }

    pub fn take_oldest(&mut self) -> Option<T> {
        self.0.pop_front().map(|(_, servers)| servers)
    }

    /// Takes out the oldest, if its time is up or there are too many.
    pub fn take_due(&mut self, now: Instant) -> Option<T> {
        let (since, _) = self.0.front()?;
        if self.0.len() > MAX_LINGERING || now - *since > LINGER {
            self.take_oldest()
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_long_pause_all_are_due_and_then_none() {
        let (mut lingering, start) = (Lingering::new(), Instant::now());
        lingering.add("first", start);
        lingering.add("second", start);
        assert_eq!(lingering.take_due(start + LINGER), None);
        let taken = [(); 3].map(|()| lingering.take_due(start + 2 * LINGER));
        assert_eq!(taken, [Some("first"), Some("second"), None]);
    }

    #[test]
    fn one_too_many_makes_the_oldest_due() {
        let (mut lingering, now) = (Lingering::new(), Instant::now());
        for index in 0..=MAX_LINGERING {
            lingering.add(index, now);
        }
        assert_eq!([(); 2].map(|()| lingering.take_due(now)), [Some(0), None]);
    }
}

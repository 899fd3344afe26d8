//! Keeps a scenario's servers listening for a while after it ends, to record late location reports.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

/// How long the servers keep listening after their scenario, unless the run ends first.
const LINGER: Duration = Duration::from_secs(15);
/// At most this many pairs of servers keep listening. Each has a thread and about 30 file descriptors.
const MAX_LINGERING: usize = 64;

/// The servers that are still listening, oldest first, with the times when their scenarios ended.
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

    /// Removes the oldest servers, if their time is up or there are too many.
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
    fn servers_are_due_in_order_once_their_time_is_up() {
        let mut lingering = Lingering::new();
        let start = Instant::now();
        lingering.add("first", start);
        lingering.add("second", start);
        assert_eq!(lingering.take_due(start + LINGER), None);
        let taken = [(); 3].map(|()| lingering.take_due(start + 2 * LINGER));
        assert_eq!(taken, [Some("first"), Some("second"), None]);
    }

    #[test]
    fn the_oldest_servers_are_due_when_there_are_too_many() {
        let mut lingering = Lingering::new();
        let now = Instant::now();
        for index in 0..=MAX_LINGERING {
            lingering.add(index, now);
        }
        assert_eq!([(); 2].map(|()| lingering.take_due(now)), [Some(0), None]);
    }
}

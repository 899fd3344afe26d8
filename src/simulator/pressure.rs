//! Measures how overloaded this host's CPUs are, from Linux's pressure stall information. The load
//! average would not do, because it takes a minute to follow a change.

use std::{fs, sync::Arc, time::Duration};

use super::simulation::Simulation;
use crate::{journal::EventKind, micros::Micros};

const SAMPLE_INTERVAL: Duration = Duration::from_millis(500);
/// The host is overloaded if some process waits for a CPU for at least this much of the time.
const OVERLOADED_PERCENT: u64 = 50;
/// A call is over within this long of its latest attempt. After that the simulator is idle, and
/// records no overload.
const LONGEST_CALL: Micros = Micros::secs(7);

/// Records the times at which this host is overloaded, if the system can tell.
pub async fn record_overloads(simulation: Arc<Simulation>) {
    let mut previous = None;
    while let Some(total_wait) = total_wait() {
        // A failure reaches whoever waits on `failure`.
        let _ = simulation.change(|state| {
            let sample = CpuSample {
                at: state.now(),
                total_wait,
            };
            if let Some(earlier) = previous.replace(sample)
                && state.last_attempt > Micros::ZERO
                && earlier.at - state.last_attempt < LONGEST_CALL
                && let Some(percent) = sample.overload_since(earlier)
            {
                let since_us = earlier.at;
                state.record(EventKind::Overloaded { since_us, percent });
            }
            Ok(())
        });
        tokio::time::sleep(SAMPLE_INTERVAL).await;
    }
}

/// The total time during which some process was waiting for a CPU, since the host started.
fn total_wait() -> Option<Micros> {
    parse(&fs::read_to_string("/proc/pressure/cpu").ok()?)
}

fn parse(text: &str) -> Option<Micros> {
    let line = text.lines().find(|line| line.starts_with("some "))?;
    let (_, total) = line.split_once("total=")?;
    total.trim().parse().ok().map(Micros)
}

#[derive(Clone, Copy)]
struct CpuSample {
    at: Micros,
    total_wait: Micros,
}

impl CpuSample {
    fn overload_since(self, earlier: Self) -> Option<u8> {
        let waited = (self.total_wait - earlier.total_wait) * 100;
        let percent = waited.0.checked_div((self.at - earlier.at).0)?;
        if percent < OVERLOADED_PERCENT {
            return None;
        }
        percent.min(100).try_into().ok()
    }
}

#[test]
fn overload_is_the_share_of_the_time_between_two_samples_that_was_spent_waiting() {
    let sample = |ms, total: u64| CpuSample {
        at: Micros::millis(ms),
        total_wait: parse(&format!(
            "some avg10=1.00 avg60=2.00 avg300=3.00 total={total}\n\
             full avg10=0.00 avg60=0.00 avg300=0.00 total=7\n"
        ))
        .unwrap(),
    };
    let earlier = sample(1000, 1_000_000);
    assert_eq!(sample(1500, 1_249_000).overload_since(earlier), None);
    assert_eq!(sample(1500, 1_400_000).overload_since(earlier), Some(80));
    assert_eq!(sample(1500, 1_600_000).overload_since(earlier), Some(100));
    assert_eq!(earlier.overload_since(earlier), None);
    assert_eq!(parse(""), None);
}

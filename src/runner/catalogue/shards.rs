//! Cuts a run into shards of about equal length.
//!
//! Each shard is a stretch of the run, so the shards' journals laid end to end are in the run's
//! order. The cuts depend only on the scenarios, so every machine makes the same ones.

use std::ops::Range;

use crate::{
    journal::{Settings, ShardNumber},
    micros::Micros,
    scenario::Scenario,
};

/// What each scenario is taken to cost besides its scripts: starting the command, and waiting.
const TIME_BESIDES_SCRIPTS: Micros = Micros::secs(1);

/// The indexes of that shard's scenarios. There must be no more shards than scenarios.
pub fn range(scenarios: &[Scenario], shard: ShardNumber) -> Range<usize> {
    let sessions = Settings::default().sessions();
    let lengths: Vec<f64> = scenarios
        .iter()
        .map(|scenario| (scenario.usual_duration(sessions) + TIME_BESIDES_SCRIPTS).as_ms())
        .collect();
    range_by_length(&lengths, shard)
}

fn range_by_length(lengths: &[f64], shard: ShardNumber) -> Range<usize> {
    let mut range = 0..0;
    for earlier_shards in 0..shard.number() {
        let start = range.end;
        range = start..start + size_of_first(&lengths[start..], shard.count() - earlier_shards);
    }
    range
}

/// How many of the scenarios go to the first of that many shards. It takes each that brings it
/// nearer to an equal share, but leaves one for every later shard.
fn size_of_first(lengths: &[f64], shards: usize) -> usize {
    if shards == 1 {
        return lengths.len();
    }
    let share = lengths.iter().sum::<f64>() / shards as f64;
    let largest_size = lengths.len() - (shards - 1);
    let mut size = 1;
    let mut length = lengths[0];
    while size < largest_size && length + lengths[size] / 2.0 <= share {
        length += lengths[size];
        size += 1;
    }
    size
}

/// A checksum of the scenarios and their processes, which shows whether two shards are of one run.
pub fn checksum(scenarios: &[Scenario]) -> u32 {
    let mut crc = flate2::Crc::new();
    for scenario in scenarios {
        crc.update(scenario.failover.name().as_bytes());
        // Two checkouts of one file may differ in their line endings.
        for line in scenario.source.lines() {
            crc.update(line.as_bytes());
        }
    }
    crc.sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn ranges(lengths: &[f64], count: usize) -> Vec<Range<usize>> {
        (1..=count)
            .map(|number| range_by_length(lengths, format!("{number}/{count}").parse().unwrap()))
            .collect()
    }

    #[test]
    fn shards_are_cut_by_length_and_not_by_count() {
        let lengths = [1.0, 1.0, 1.0, 1.0, 4.0, 2.0, 2.0];
        assert_eq!(ranges(&lengths, 3), [0..4, 4..5, 5..7]);
    }

    proptest! {
        #[test]
        fn every_scenario_is_in_one_shard_and_no_shard_is_empty(
            lengths in prop::collection::vec(1.0..100_000.0, 1..40),
            count in 1..40_usize,
        ) {
            let ranges = ranges(&lengths, count.min(lengths.len()));
            prop_assert!(ranges.iter().all(|range| !range.is_empty()));
            prop_assert!(ranges.into_iter().flatten().eq(0..lengths.len()));
        }
    }
}

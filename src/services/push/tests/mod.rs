//! Tests of the judge on histories of push events. Times are milliseconds, and nothing sleeps.

// Helpers and models.
mod gmlc_design;
mod history;
mod model_parts;
mod model_probes;
mod model_servers;
mod overlapping_calls;
mod simulation;

// Tests.
mod calls;
mod content;
mod crowded_launch;
mod deliverable;
mod diagrams;
mod dropped_calls;
mod early_end;
mod manual;
mod many_calls;
mod network;
mod numbers;
mod obstacles;
mod outage_picture;
mod overload;
mod properties;
mod random_scenarios;
mod repeats;
mod rules;
mod stale;
mod substitutes;
mod suites;
mod wire;

use jiff::{SignedDuration, Timestamp};
use proptest::test_runner::{Config, RngSeed};

pub use self::history::{ALICE, BOB, History, ms, wall_clock};
use self::{
    history::{
        first_finding_message, grade_and_rules, http_post, report, verdict_from_saved_journal,
        whole_ms,
    },
    model_parts::{ServerReply, retry_server},
};
use crate::{
    journal::{
        Failover::{self, *},
        ServiceId, *,
    },
    micros::Micros,
    pair::{
        Pair,
        Server::{self, Primary, Secondary},
    },
    verdict::{Grade, Verdict, location::Trigger},
};

/// Makes a property test generate the same cases every time.
pub fn seeded_config() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(557),
        failure_persistence: None,
        ..Config::default()
    }
}

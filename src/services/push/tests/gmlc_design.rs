//! The ways in which one model GMLC differs from another, and how a test picks one at random.
//! Times are milliseconds.

use proptest::{
    prelude::*,
    sample::select,
    strategy::ValueTree,
    test_runner::{Config, RngSeed, TestRunner},
};
use rand::{RngExt, rngs::ChaCha8Rng};

use crate::journal::Failover;

#[derive(Clone, Copy, Debug)]
pub struct GmlcDesign {
    pub process: Failover,
    pub health_checks: Option<CheckInterval>,
    pub pool: Pool,
    pub first_server: FirstServer,
    /// The shortest and the longest time from a launch to its call.
    pub latency: (u64, u64),
    /// The longest pause before a retry, which never makes the retry late.
    pub max_pause: u64,
    /// Whether it connects each second to a server that has failed, until that succeeds.
    pub pings_failed_servers: bool,
    /// Whether it sends on a pooled connection without checking that it is still open.
    pub uses_closed_connections: bool,
    pub sends_releases: bool,
    /// Whether it always calls from the same number, whichever one the launch gives it.
    pub uses_own_number: bool,
    /// Whether its timeout starts when it sends the report, rather than when it begins to connect.
    pub timeout_excludes_connect: bool,
    pub defect: Option<Defect>,
}

/// The time between two health checks of one server.
#[derive(Clone, Copy, Debug)]
pub struct CheckInterval {
    pub min: u64,
    pub max: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pool {
    None,
    KeepAlive,
    /// At each interval, the GMLC opens a connection if the pool is empty.
    Warm {
        interval: u64,
    },
    /// The GMLC replaces a connection at once, and backs off if that fails.
    Eager {
        backoff: u64,
    },
}

/// Where a call's first attempt goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FirstServer {
    Primary,
    RoundRobin,
    Random,
    /// The primary, unless the latest probe of it failed.
    PrimaryUnlessDown,
    /// The server where the previous call ended.
    Sticky,
    /// The primary, unless it has failed a short while ago.
    CircuitBreaker,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defect {
    NoRetry,
    NoRetryOnRefusal,
    NoConnectTimeout,
    WrongServer,
    ThirdAttempt,
    ThirdAttemptOnRefusal,
    Requeue,
    ShortTimeout,
    ShortSecondTimeout,
    OtherNumberOnRetry,
    /// It sends nothing at all to a server that has failed a short while ago.
    BreakerDrops,
    NoAttempt,
    LateRetry,
    NeedlessRetry,
}

/// The defects that whole suites are tried against.
const DEFECTS: &[Defect] = &[
    Defect::NoRetry,
    Defect::NoRetryOnRefusal,
    Defect::NoConnectTimeout,
    Defect::WrongServer,
    Defect::ThirdAttempt,
    Defect::ThirdAttemptOnRefusal,
    Defect::Requeue,
    Defect::ShortTimeout,
    Defect::ShortSecondTimeout,
    Defect::OtherNumberOnRetry,
    Defect::BreakerDrops,
];

impl GmlcDesign {
    /// A correct GMLC that uses the numbers given. It may be slow to find the caller or to retry,
    /// and half the time it opens no connection but those of its calls.
    pub fn random(random: &mut ChaCha8Rng) -> Self {
        let mut runner = TestRunner::new(Config {
            rng_seed: RngSeed::Fixed(random.random()),
            ..Config::default()
        });
        let mut design = Self {
            uses_own_number: false,
            pings_failed_servers: random.random_ratio(1, 4),
            uses_closed_connections: random.random_ratio(1, 3),
            ..correct_gmlc().new_tree(&mut runner).unwrap().current()
        };
        if random.random_ratio(1, 4) {
            design.latency.1 = 2000;
        }
        if random.random_ratio(1, 4) {
            design.max_pause = 2500;
        }
        if random.random_ratio(1, 2) {
            design.health_checks = None;
            design.pings_failed_servers = false;
            design.sends_releases = false;
            if design.pool != Pool::None {
                design.pool = Pool::KeepAlive;
            }
        }
        design
    }
}

pub fn correct_gmlc() -> impl Strategy<Value = GmlcDesign> {
    gmlc_with(Just(None))
}

pub fn defective_gmlc() -> impl Strategy<Value = GmlcDesign> {
    gmlc_with(select(DEFECTS).prop_map(Some))
}

fn gmlc_with(defect: impl Strategy<Value = Option<Defect>>) -> impl Strategy<Value = GmlcDesign> {
    let process = select(&[Failover::Recommended, Failover::Alternate][..]);
    let behaviour = (
        prop::option::weighted(0.7, any_check_interval()),
        any_pool(),
        any_first_server(),
        5..150_u64,
        any::<[bool; 3]>(),
    );
    (process, behaviour, defect).prop_map(|(process, behaviour, defect)| {
        let (health_checks, pool, first_server, min_latency, flags) = behaviour;
        let [sends_releases, uses_own_number, timeout_excludes_connect] = flags;
        GmlcDesign {
            process,
            health_checks,
            pool,
            first_server,
            latency: (min_latency, min_latency * 3 / 2),
            max_pause: 0,
            pings_failed_servers: false,
            uses_closed_connections: false,
            sends_releases,
            uses_own_number,
            timeout_excludes_connect,
            defect,
        }
    })
}

fn any_check_interval() -> impl Strategy<Value = CheckInterval> {
    let steady = (100..12_000_u64).prop_map(|min| CheckInterval { min, max: min + 5 });
    let exact = select(&[200, 500, 1000, 1500, 2000, 3000, 3500][..])
        .prop_map(|min| CheckInterval { min, max: min });
    let jittered = (500..5000_u64).prop_map(|mean| CheckInterval {
        min: mean / 2,
        max: mean * 3 / 2,
    });
    prop_oneof![steady, exact, jittered]
}

fn any_pool() -> impl Strategy<Value = Pool> {
    prop_oneof![
        3 => Just(Pool::None),
        1 => Just(Pool::KeepAlive),
        1 => (300..5000_u64).prop_map(|interval| Pool::Warm { interval }),
        1 => (200..2000_u64).prop_map(|backoff| Pool::Eager { backoff }),
    ]
}

fn any_first_server() -> impl Strategy<Value = FirstServer> {
    // `Primary` is listed twice to make it twice as likely.
    const CHOICES: &[FirstServer] = &[
        FirstServer::Primary,
        FirstServer::Primary,
        FirstServer::RoundRobin,
        FirstServer::Random,
        FirstServer::PrimaryUnlessDown,
        FirstServer::Sticky,
        FirstServer::CircuitBreaker,
    ];
    select(CHOICES)
}

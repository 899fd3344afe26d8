//! Built-in scenarios, and the suites made of them.

use std::sync::OnceLock;

use super::{definition::Scenario, parse::parse};
use crate::journal::{Failover, ServiceId};

/// Embeds the files with these stems, from a folder of `scenarios/`, as a slice of [`Builtin`].
macro_rules! embed {
    ($folder:literal: $($name:literal),*) => {
        &[$(Builtin {
            name: $name,
            source: include_str!(concat!(
                env!("CARGO_MANIFEST_DIR"), "/scenarios/", $folder, $name, ".yaml"
            )),
        }),*]
    };
}

/// Each of these is judged on one call. A suite plays them in this order.
const ONE_CALL: &[Builtin] = embed!("":
    "healthy", "fig09-connection-failure", "fig10-connection-failure-alternate",
    "fig11-error-response", "fig12-error-response-alternate", "fig13-timeout",
    "fig14-timeout-alternate", "status-500", "status-502", "status-504", "status-599",
    "retry-after-5", "slow-200", "just-in-time-200", "late-200", "slow-accept",
    "slow-accept-then-silent", "blackhole", "reset", "close", "garbage", "truncated", "drip",
    "503-then-slow-200", "503-then-silent", "retry-after-0", "both-refuse", "both-503", "both-silent",
    "both-blackhole", "both-reset", "both-close", "both-garbage", "both-truncated", "both-drip",
    "tls-expired", "tls-wrong-host", "tls-untrusted", "tls-alert", "tls-stall",
    "503-then-tls-untrusted"
);
/// Each of these places many calls. The best one for a demonstration comes first, and the slowest
/// comes last.
const MANY_CALLS: &[Builtin] = embed!("outages/":
    "primary-down", "flapping-primary", "overlapping-calls", "reused-connections",
    "both-fail-then-recover", "many-503", "many-resets", "many-refusals", "many-timeouts"
);
/// The faults of firewalls, load balancers and web servers. Those that can follow each other with no
/// wait come first.
const WIRE: &[Builtin] = embed!("wire/":
    "interim-100", "503-then-interim-100", "redirect-302", "both-redirect-307",
    "partial-body-close", "partial-body-reset", "200-partial-body-close", "partial-body-stall",
    "200-partial-body-stall", "503-then-partial-body-stall", "reset-on-accept", "close-on-accept",
    "both-reset-on-accept", "slow-accept-then-tls-stall", "renewed-certificates",
    "forgotten-connections", "forgotten-pool", "caller-rings-again"
);
/// These are for `serve` and `demo`, so they are in no suite.
const EXAMPLES: &[Builtin] = embed!("examples/":
    "outage", "short-outage", "soak", "close-after-timeout", "slow-200-after-quick-calls"
);
/// Each of these is judged on one message.
const ONE_MESSAGE: &[Builtin] = embed!("aml/":
    "aml-healthy", "aml-throttled", "aml-queue-full", "aml-system-error",
    "aml-temporary", "aml-permanent", "aml-reject-bind", "aml-refuse",
    "aml-blackhole", "aml-slow-accept", "aml-silent", "aml-dead",
    "aml-reset", "aml-close", "aml-garbage", "aml-secondary-refuse",
    "aml-both-throttled", "aml-tls-expired", "aml-tls-wrong-host", "aml-tls-untrusted",
    "aml-tls-alert", "aml-tls-stall"
);

pub static SUITES: [Suite; 5] = [
    Suite::new(
        "recommended",
        ServiceId::Push,
        Failover::Recommended,
        ONE_CALL,
    ),
    Suite::new("alternate", ServiceId::Push, Failover::Alternate, ONE_CALL),
    Suite::new("outages", ServiceId::Push, Failover::Either, MANY_CALLS),
    Suite::new("wire", ServiceId::Push, Failover::Either, WIRE),
    Suite::new("aml", ServiceId::Aml, Failover::Either, ONE_MESSAGE),
];

pub fn all() -> impl Iterator<Item = Builtin> {
    [ONE_CALL, MANY_CALLS, WIRE, EXAMPLES, ONE_MESSAGE]
        .into_iter()
        .flatten()
        .copied()
}

pub fn find(name: &str) -> Option<Builtin> {
    let is_named = |known: &str| known.eq_ignore_ascii_case(name);
    all().find(|builtin| is_named(builtin.name) || is_named(builtin.short_name()))
}

/// Whether this is the built-in scenario of that name. Titles and comments are not compared, because
/// a journal from an earlier release holds that release's wording.
pub fn matches(name: &str, scenario: &Scenario) -> bool {
    all().any(|builtin| builtin.name == name && builtin.scenario().is_same_test_as(scenario))
}

/// A file of `scenarios/`, embedded at build time.
#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    pub source: &'static str,
}

impl Builtin {
    /// The name to type: `fig09` for `fig09-connection-failure`.
    pub fn short_name(self) -> &'static str {
        match self.name.split_once('-') {
            Some((figure, _)) if figure.starts_with("fig") => figure,
            _ => self.name,
        }
    }

    pub fn scenario(self) -> Scenario {
        parse(self.source.as_bytes(), self.name).expect("a test reads every built-in scenario")
    }
}

pub struct Suite {
    pub name: &'static str,
    pub service: ServiceId,
    /// The failover process by which its scenarios are judged.
    pub failover: Failover,
    /// The scenarios in the order in which they are played. Those that are written for the other
    /// failover process are not members of the suite.
    candidates: &'static [Builtin],
    members: OnceLock<Vec<String>>,
}

impl Suite {
    const fn new(
        name: &'static str,
        service: ServiceId,
        failover: Failover,
        candidates: &'static [Builtin],
    ) -> Self {
        Self {
            name,
            service,
            failover,
            candidates,
            members: OnceLock::new(),
        }
    }

    pub fn find(name: &str) -> Option<&'static Self> {
        SUITES
            .iter()
            .find(|suite| suite.name.eq_ignore_ascii_case(name))
    }

    /// The service's suites. A verdict's coverage is measured against the first of them, unless
    /// another was played.
    pub fn of(service: ServiceId) -> impl Iterator<Item = &'static Self> + Clone {
        SUITES.iter().filter(move |suite| suite.service == service)
    }

    /// The suite's scenarios, each set to the suite's failover process.
    pub fn scenarios(&self) -> impl Iterator<Item = Scenario> {
        let failover = self.failover;
        self.candidates
            .iter()
            .map(|builtin| builtin.scenario())
            .filter(move |scenario| [failover, Failover::Either].contains(&scenario.failover))
            .map(move |scenario| Scenario {
                failover,
                ..scenario
            })
    }

    /// The names of the suite's scenarios.
    pub fn members(&self) -> &[String] {
        self.members
            .get_or_init(|| self.scenarios().map(|scenario| scenario.name).collect())
    }
}

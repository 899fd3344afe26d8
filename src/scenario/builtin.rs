//! The scenarios in `scenarios/`, embedded at build time, and the suites made of them.

use super::{Failover, Scenario};

#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    pub source: &'static str,
}

macro_rules! embed {
    ($folder:literal: $($name:literal),*) => {
        &[$(Builtin {
            name: $name,
            source: include_str!(concat!("../../scenarios/", $folder, $name, ".yaml")),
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
/// These need a stream of calls, so they are in no suite.
const EXAMPLES: &[Builtin] = embed!("examples/": "outage", "soak");

impl Builtin {
    pub fn all() -> impl Iterator<Item = Self> {
        ONE_CALL.iter().chain(EXAMPLES).copied()
    }

    pub fn find(name: &str) -> Option<Self> {
        let named = |known: &str| known.eq_ignore_ascii_case(name);
        Self::all().find(|builtin| named(builtin.name) || named(builtin.short_name()))
    }

    /// The name to type: `fig09` for `fig09-connection-failure`.
    pub fn short_name(self) -> &'static str {
        if self.name.starts_with("fig") {
            &self.name[..5]
        } else {
            self.name
        }
    }

    pub fn scenario(self) -> Scenario {
        Scenario::parse(self.source.as_bytes(), self.name)
            .expect("a test reads every built-in scenario")
    }
}

/// The suite of that name: every one-call scenario that applies to the process, held to it.
pub fn suite(name: &str) -> Option<Vec<Scenario>> {
    let processes = [Failover::Recommended, Failover::Alternate];
    let process = processes
        .into_iter()
        .find(|process| process.name().eq_ignore_ascii_case(name))?;
    let applies = |scenario: &Scenario| [process, Failover::Either].contains(&scenario.failover);
    let scenarios = ONE_CALL
        .iter()
        .map(|builtin| builtin.scenario())
        .filter(applies);
    Some(
        scenarios
            .map(|scenario| Scenario {
                failover: process,
                ..scenario
            })
            .collect(),
    )
}

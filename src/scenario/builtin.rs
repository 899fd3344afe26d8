//! The scenarios in `scenarios/`, embedded at build time, and the suites made of them.

use serde::{Deserialize, Serialize};

use super::Scenario;
use crate::journal::Failover;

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
/// Each of these is judged on one message.
const AML: &[Builtin] = embed!("aml/":
    "aml-healthy", "aml-throttled", "aml-queue-full", "aml-system-error",
    "aml-temporary", "aml-permanent", "aml-reject-bind", "aml-refuse",
    "aml-blackhole", "aml-slow-accept", "aml-silent", "aml-dead",
    "aml-reset", "aml-close", "aml-garbage", "aml-secondary-refuse",
    "aml-both-throttled", "aml-tls-expired", "aml-tls-wrong-host", "aml-tls-untrusted",
    "aml-tls-alert", "aml-tls-stall"
);
/// These need a stream of calls, so they are in no suite.
const EXAMPLES: &[Builtin] = embed!("examples/": "outage", "soak");

impl Builtin {
    pub fn all() -> impl Iterator<Item = Self> {
        ONE_CALL.iter().chain(EXAMPLES).chain(AML).copied()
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Suite {
    Recommended,
    Alternate,
    Aml,
}

impl Suite {
    pub const ALL: [Self; 3] = [Self::Recommended, Self::Alternate, Self::Aml];

    pub fn find(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|suite| suite.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        ["recommended", "alternate", "aml"][self as usize]
    }

    /// The process that its scenarios are held to.
    pub fn failover(self) -> Failover {
        [Failover::Recommended, Failover::Alternate, Failover::Either][self as usize]
    }

    /// Every one-call scenario that applies to it, held to its process.
    pub fn scenarios(self) -> impl Iterator<Item = Scenario> {
        let failover = self.failover();
        let builtins = if self == Self::Aml { AML } else { ONE_CALL };
        let applies = move |it: &Scenario| [failover, Failover::Either].contains(&it.failover);
        let scenarios = builtins
            .iter()
            .map(|builtin| builtin.scenario())
            .filter(applies);
        scenarios.map(move |scenario| Scenario {
            failover,
            ..scenario
        })
    }
}

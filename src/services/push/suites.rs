//! The built-in push scenarios, and their suites.

use crate::{
    journal::Failover,
    scenario::{Builtin, Suite, embed, steps::push::PushGrammar},
};

/// Each of these is judged on one call. A suite plays them in this order.
pub const ONE_CALL: &[Builtin] = embed!(PushGrammar, "":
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
/// Each of these places many calls. The first is the one to show, and the slowest comes last.
pub const MANY_CALLS: &[Builtin] = embed!(PushGrammar, "outages/":
    "primary-down", "flapping-primary", "overlapping-calls", "reused-connections",
    "both-fail-then-recover", "many-503", "many-resets", "many-refusals", "many-timeouts"
);
/// These are for `serve` and `demo`, so they are in no suite.
pub const EXAMPLES: &[Builtin] = embed!(PushGrammar, "examples/": "outage", "short-outage", "soak");

pub static SUITES: [Suite; 3] = [
    Suite::new("recommended", Failover::Recommended, ONE_CALL),
    Suite::new("alternate", Failover::Alternate, ONE_CALL),
    Suite::new("outages", Failover::Either, MANY_CALLS),
];

//! The built-in push scenarios, and their two suites.

use super::steps::PushGrammar;
use crate::{
    journal::Failover,
    scenario::{Builtin, Suite, embed},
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
/// These need a stream of calls, so they are in no suite.
pub const EXAMPLES: &[Builtin] = embed!(PushGrammar, "examples/": "outage", "soak");

pub static SUITES: [Suite; 2] = [
    Suite::new("recommended", Failover::Recommended, ONE_CALL),
    Suite::new("alternate", Failover::Alternate, ONE_CALL),
];

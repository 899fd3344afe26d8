//! The built-in AML scenarios, and their suite.

use crate::{
    journal::Failover,
    scenario::{Builtin, Suite, embed, steps::aml::AmlGrammar},
};

/// Each of these is judged on one message.
pub const ONE_MESSAGE: &[Builtin] = embed!(AmlGrammar, "aml/":
    "aml-healthy", "aml-throttled", "aml-queue-full", "aml-system-error",
    "aml-temporary", "aml-permanent", "aml-reject-bind", "aml-refuse",
    "aml-blackhole", "aml-slow-accept", "aml-silent", "aml-dead",
    "aml-reset", "aml-close", "aml-garbage", "aml-secondary-refuse",
    "aml-both-throttled", "aml-tls-expired", "aml-tls-wrong-host", "aml-tls-untrusted",
    "aml-tls-alert", "aml-tls-stall"
);

pub static SUITES: [Suite; 1] = [Suite::new("aml", Failover::Either, ONE_MESSAGE)];

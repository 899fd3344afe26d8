//! A service's reference sender, as `demo` and the live page use it.

use std::path::Path;

use futures_util::future::BoxFuture;
use tokio_rustls::TlsConnector;

use super::placing::Variables;
use crate::{Error, journal::Failover, micros::Micros, net::certificates, verdict::Rule};

/// A built-in sender that is correct, unless it is asked to have one of its deliberate bugs.
pub struct ReferenceSender {
    pub bugs: fn() -> Vec<BugSummary>,
    /// A `--deliver-within` that is ample for this sender, and shorter to sit through than the
    /// default. `None` if that setting does not apply to its service.
    pub demo_deadline: Option<Micros>,
    /// Starts a sender that has placed no calls yet. `bug` is the name of one of its bugs.
    pub start: fn(bug: Option<&str>) -> Result<RunningSender, Error>,
}

impl ReferenceSender {
    /// The bug with this name, in upper or lower case.
    pub fn find_bug(&self, name: &str) -> Option<BugSummary> {
        let mut bugs = (self.bugs)().into_iter();
        bugs.find(|bug| bug.name.eq_ignore_ascii_case(name))
    }
}

/// A reference sender that stays up, so that one call can affect the next. Calling it prepares a
/// call, and awaiting the future that it returns places that call. The outcome is in the journal.
pub type RunningSender = Box<dyn Fn(&ReferenceCall<'_>) -> Result<PreparedCall, Error> + Send>;

pub type PreparedCall = BoxFuture<'static, Result<(), DroppedCall>>;

/// The sender made no attempt at a call, so the servers know nothing of it.
pub struct DroppedCall {
    /// A clause, such as "its circuit breaker is open".
    pub reason: String,
}

#[derive(Clone, Copy)]
pub struct BugSummary {
    pub name: &'static str,
    pub description: &'static str,
    /// A built-in scenario that shows the bug.
    pub scenario: &'static str,
    /// The rule that the bug raises in that scenario.
    pub rule: Rule,
    /// Whether the bug shows only over TLS.
    pub needs_tls: bool,
    /// Whether the bug shows only when one sender has earlier or overlapping calls.
    pub needs_other_calls: bool,
}

/// One call for a reference sender to place.
pub struct ReferenceCall<'a> {
    /// Where to send, and with which certificates.
    pub variables: &'a Variables,
    pub failover: Failover,
    /// The caller's phone number.
    pub number: &'a str,
    /// If given, a serial number that makes the call look as if it came from a sender of its own.
    pub serial: Option<usize>,
}

/// The bug with this name, as the sender's own type.
pub fn parse_bug<Bug: clap::ValueEnum>(name: &str) -> Result<Bug, Error> {
    Bug::from_str(name, true).map_err(|cause| {
        Error::new(
            cause,
            "name one of the bugs that `eclips-sim gmlc --help` or `eclips-sim smsc --help` lists",
        )
    })
}

/// The PEM files that a reference sender needs for TLS.
#[derive(Clone, Copy)]
pub struct Credentials<'a> {
    /// The CA of the servers' certificates.
    pub ca: &'a Path,
    /// The sender's certificate, and its key.
    pub identity: Option<(&'a Path, &'a Path)>,
}

impl<'a> Credentials<'a> {
    pub fn from_variables(variables: &'a Variables) -> Self {
        let path = |name: &str| Path::new(variables.get(name).map_or("", String::as_str));
        Self {
            ca: path("ECLIPS_CA_CERT"),
            identity: Some((path("ECLIPS_CLIENT_CERT"), path("ECLIPS_CLIENT_KEY"))),
        }
    }

    pub fn connector(self, verify_server: bool) -> Result<TlsConnector, Error> {
        certificates::client_config(self.ca, self.identity, verify_server).map(TlsConnector::from)
    }
}

//! What is known about a call besides its own attempts.

use super::{network::NetworkContext, overload::LoadContext};
use crate::verdict::network::CertificateTrust;

/// What is known of a call's sender, its launch and the simulator, which may put a finding in
/// doubt.
#[derive(Clone, Default)]
pub struct CallContext {
    pub probing: Probing,
    /// Whether the GMLC has been seen to probe, or to keep a pool, at any time.
    pub has_probes: bool,
    /// Whether `--probes`, which was not given, would merge some of the call's attempts.
    pub probes_flag_would_help: bool,
    /// Whether the sender has made a timely retry at the right server in this scenario.
    pub sender_has_failed_over: bool,
    /// Whether the sender made an anonymous attempt at about the time of the call.
    pub anonymous_attempt_nearby: bool,
    pub launch_sharing: LaunchSharing,
    /// Whether the user's command had to be stopped.
    pub command_timed_out: bool,
    /// Whether the simulator's own certificate may be why the sender's handshakes fail.
    pub certificate_in_doubt: bool,
    pub trust: CertificateTrust,
    /// Why the gate had to stop holding SYNs, if it did and `--exact` was given.
    pub inexact_reason: Option<String>,
    pub network: NetworkContext,
    pub load: LoadContext,
}

/// Whether a call's sender makes probes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Probing {
    #[default]
    NotSeen,
    /// It has probed, but not near this call.
    Earlier,
    /// `--probes` says that it does, but it did not probe near this call.
    Declared,
    /// It probed at about the time of this call.
    NearCall,
}

/// Whether a call shared its launch with other calls.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum LaunchSharing {
    /// The call was its launch's only one, or had no launch.
    #[default]
    NotShared,
    /// The launch placed several calls.
    SeveralCalls,
    /// The launch was to place several calls at once, and did not give each its own number.
    SharedNumber,
}

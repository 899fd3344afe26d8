//! The kinds of fault, under the names that scenarios, journals and verdicts give them.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of a step's fault. A step with several faults is named after the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FaultKind {
    Refuse,
    Blackhole,
    SlowAccept,
    Tls,
    Silent,
    Reset,
    Close,
    Garbage,
    /// An HTTP answer that is slow, or is not a 200.
    Status,
    Truncated,
    Drip,
    /// An SMPP response with an error status.
    Smpp,
    RejectBind,
    Dead,
    ResetOnAccept,
    CloseOnAccept,
    PartialBody,
    /// A 1xx that was not asked for.
    Interim,
    /// A request on a connection that has been forgotten.
    ForgetAfter,
}

impl FaultKind {
    /// Whether it can be played only with a raw socket.
    pub fn needs_gate(self) -> bool {
        matches!(
            self,
            Self::Refuse | Self::Blackhole | Self::SlowAccept | Self::ForgetAfter
        )
    }
}

impl fmt::Display for FaultKind {
    /// Writes the name that the journal uses.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TlsFault {
    Expired,
    WrongHost,
    Untrusted,
    Alert,
    Stall,
}

impl TlsFault {
    pub const ALL: [Self; 5] = [
        Self::Expired,
        Self::WrongHost,
        Self::Untrusted,
        Self::Alert,
        Self::Stall,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Expired => "expired",
            Self::WrongHost => "wrong-host",
            Self::Untrusted => "untrusted",
            Self::Alert => "alert",
            Self::Stall => "stall",
        }
    }

    /// Whether the handshake can succeed, so that the client has to notice the fault itself.
    pub fn is_bad_certificate(self) -> bool {
        !matches!(self, Self::Alert | Self::Stall)
    }
}

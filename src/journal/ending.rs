//! How an attempt ended.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{AttemptId, fault::FaultKind};
use crate::micros::Micros;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ended {
    pub attempt: AttemptId,
    #[serde(flatten)]
    pub ending: Ending,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ending {
    pub outcome: Outcome,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub status: Option<u16>,
    pub by: Party,
    /// The step that could not be played as written; `outcome` is what happened instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scripted: Option<FaultKind>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// One side turned the TLS handshake down, with no fault scripted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub rejected: bool,
    /// When a GMLC that had half-closed was last known to be listening. It left after that.
    #[serde(
        rename = "listening_us",
        default,
        skip_serializing_if = "Option::is_none"
    )]
    pub listening: Option<Micros>,
    /// When the GMLC closed the connection, or last sent on one that the server had closed. Present
    /// only if the simulator learned of that later, so that the event's own time is too late.
    #[serde(rename = "left_us", default, skip_serializing_if = "Option::is_none")]
    pub left: Option<Micros>,
    /// The seconds in the answer's Retry-After.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u16>,
}

impl Ending {
    pub fn new(outcome: Outcome, by: Party) -> Self {
        Self {
            outcome,
            status: None,
            by,
            scripted: None,
            cause: None,
            rejected: false,
            listening: None,
            left: None,
            retry_after: None,
        }
    }

    pub fn answered(status: u16) -> Self {
        Self {
            status: Some(status),
            ..Self::new(Outcome::Answered, Party::Server)
        }
    }

    pub fn because(self, cause: impl Into<Cause>) -> Self {
        Self {
            cause: Some(cause.into()),
            ..self
        }
    }

    /// Whether the sender rightly turned down a bad certificate.
    pub fn refused_bad_certificate(&self) -> bool {
        self.cause == Some(Cause::BadCertificateRefused)
    }
}

/// Why an attempt ended as it did. The journal stores each variant as its English text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cause {
    #[serde(rename = "the GMLC turned down the bad certificate")]
    BadCertificateRefused,
    #[serde(rename = "the GMLC rejected the renewed certificate")]
    RenewalRejected,
    #[serde(rename = "the GMLC closed the connection once it had seen the renewed certificate")]
    RenewalUnused,
    #[serde(rename = "plain HTTP was sent to the HTTPS port; use an https:// URL")]
    HttpOnTlsPort,
    #[serde(
        rename = "plain SMPP was sent to the TLS port; turn TLS on in the sender, or leave out \
                  --https"
    )]
    SmppOnTlsPort,
    #[serde(untagged)]
    Other(Box<str>),
}

impl<T: Into<Box<str>>> From<T> for Cause {
    fn from(text: T) -> Self {
        Self::Other(text.into())
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Answered,
    Refused,
    Dropped,
    Silent,
    Reset,
    Closed,
    Garbled,
    TlsFailed,
    BindRejected,
}

impl Outcome {
    pub const ALL: [Self; 9] = [
        Self::Answered,
        Self::Refused,
        Self::Dropped,
        Self::Silent,
        Self::Reset,
        Self::Closed,
        Self::Garbled,
        Self::TlsFailed,
        Self::BindRejected,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Refused => "refused",
            Self::Dropped => "dropped",
            Self::Silent => "silent",
            Self::Reset => "reset",
            Self::Closed => "closed",
            Self::Garbled => "garbled",
            Self::TlsFailed => "tls-failed",
            Self::BindRejected => "bind-rejected",
        }
    }
}

/// Who ended an attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Party {
    /// The server answered, or broke the connection.
    Server,
    /// The GMLC or SMSC stopped waiting.
    #[serde(rename = "gmlc")]
    Sender,
    /// The simulator stopped holding the attempt while the GMLC was still waiting.
    Simulator,
    /// There is no telling when the GMLC left: its SYNs stopped, or it had half-closed.
    Unseen,
}

//! The events of an SMPP link. None of them holds login details, or the body of a PDU that might be
//! a bind.

use std::{borrow::Cow, fmt};

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{
    AttemptId, Origin,
    fault::{FaultKind, TlsFault},
};
use crate::micros::Micros;

/// Something that happened on a link and is shown to the user, but is not an attempt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkEvent {
    pub origin: Origin,
    pub change: LinkChange,
    pub detail: LinkDetail,
    /// The scripted fault that caused the event.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<FaultKind>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum LinkChange {
    Bound,
    /// It can carry no more messages: it has ended, or gone dead.
    Unbound,
    /// A PDU was turned down or passed over, and the link is as it was.
    Pdu,
}

/// What happened on a link. Journals and verdicts store it as the text that it displays.
#[derive(Clone, Debug, PartialEq)]
pub enum LinkDetail {
    Reset,
    Closed,
    ClosedBySender,
    /// The link received a PDU that is not an attempt, and answered it. `what` is a noun phrase.
    AnsweredPdu {
        what: String,
        answer: PduAnswer,
    },
    /// The number of unexpected PDUs that were only counted, because too many came to record each
    /// one.
    MorePdus(u64),
    /// With [`LinkChange::Pdu`], this is a noun phrase for a PDU that got no answer.
    Other(Cow<'static, str>),
}

/// The kind of PDU that a link answered with, and the status in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PduAnswer {
    Response(u16),
    GenericNack(u16),
}

impl LinkDetail {
    pub fn answered(what: impl Into<String>, answer: PduAnswer) -> Self {
        Self::AnsweredPdu {
            what: what.into(),
            answer,
        }
    }

    /// Turns stored text back into the variant that displays as exactly that text.
    fn from_stored(text: String) -> Self {
        let mut candidates = vec![Self::Reset, Self::Closed, Self::ClosedBySender];
        if let Some((count, _)) = text.split_once(' ') {
            candidates.extend(count.parse().map(Self::MorePdus));
        }
        if let Some((what, answer)) = text.rsplit_once(": ")
            && let Some((_, digits)) = answer.split_once("0x")
            && let Ok(status) = u16::from_str_radix(digits, 16)
        {
            candidates.push(Self::answered(what, PduAnswer::Response(status)));
            candidates.push(Self::answered(what, PduAnswer::GenericNack(status)));
        }
        let found = candidates.into_iter().find(|it| it.to_string() == text);
        found.unwrap_or(Self::Other(text.into()))
    }
}

impl From<&'static str> for LinkDetail {
    fn from(text: &'static str) -> Self {
        Self::Other(text.into())
    }
}

impl fmt::Display for LinkDetail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reset => f.write_str("link is reset"),
            Self::Closed => f.write_str("link is closed"),
            Self::ClosedBySender => f.write_str("sender closes"),
            Self::AnsweredPdu { what, answer } => write!(f, "{what}: {answer}"),
            Self::MorePdus(count) => write!(f, "{count} more PDUs were turned down or passed over"),
            Self::Other(text) => f.write_str(text),
        }
    }
}

impl fmt::Display for PduAnswer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Response(status) => write!(f, "{status:#04x}"),
            Self::GenericNack(status) => write!(f, "generic_nack {status:#04x}"),
        }
    }
}

impl Serialize for LinkDetail {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for LinkDetail {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::from_stored)
    }
}

/// One part of a concatenated message that is not yet whole.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub origin: Origin,
    pub source: String,
    pub reference: u16,
    /// How many parts have arrived.
    pub have: u8,
    /// How many parts the whole message has.
    pub of: u8,
    /// Whether it came on a dead link, and so got no response.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unanswered: bool,
}

/// A whole message, with its parts joined.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShortMessage {
    pub attempt: AttemptId,
    pub origin: Origin,
    #[serde(rename = "arrived_us")]
    pub arrived: Micros,
    pub wall: Timestamp,
    /// Whether its link was bound ahead of need, or has carried another message.
    pub standing: bool,
    pub source: String,
    pub destination: String,
    pub data_coding: u8,
    /// The reference number that its parts shared, if it came in parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<u16>,
    /// The reference numbers of earlier attempts that delivered only some parts of this message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replaces: Vec<u16>,
    pub text: String,
    /// Why `text` may not be what was sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    /// The scripted fault that this attempt gets.
    pub fault: Option<FaultKind>,
    /// The fault in the certificate that this link was shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bad_certificate: Option<TlsFault>,
}

#[test]
fn a_link_detail_is_stored_as_its_text_and_read_back() {
    for (detail, text) in [
        (LinkDetail::Reset, "link is reset"),
        (LinkDetail::Closed, "link is closed"),
        (LinkDetail::ClosedBySender, "sender closes"),
        (
            LinkDetail::answered("a second bind", PduAnswer::Response(5)),
            "a second bind: 0x05",
        ),
        (
            LinkDetail::answered("the unknown command 0x77", PduAnswer::GenericNack(3)),
            "the unknown command 0x77: generic_nack 0x03",
        ),
        (
            LinkDetail::MorePdus(7),
            "7 more PDUs were turned down or passed over",
        ),
        ("outbind: give --smsc".into(), "outbind: give --smsc"),
    ] {
        let stored = serde_json::to_value(&detail).unwrap();
        assert_eq!(stored, text);
        assert_eq!(LinkDetail::deserialize(stored).unwrap(), detail);
    }
}

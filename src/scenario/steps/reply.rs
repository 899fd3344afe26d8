//! What a server does once it has read a report or a message.

use std::{fmt, sync::Arc};

use super::{PartialBody, answer::Answer};
use crate::{journal::FaultKind, micros::Micros};

/// It displays as a phrase, such as "answers 503".
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    Http(HttpReply),
    Smpp(SmppReply),
}

/// What comes of an attempt whose sender waits for as long as it takes.
#[derive(Clone, Copy)]
pub enum Effect {
    SucceedsAfter(Micros),
    FailsAfter(Micros),
    Hangs,
}

impl Reply {
    /// The kind of fault that this is, or `None` for a prompt success.
    pub fn fault(&self) -> Option<FaultKind> {
        match self {
            Self::Http(reply) => reply.fault(),
            Self::Smpp(reply) => reply.fault(),
        }
    }

    pub fn effect(&self) -> Effect {
        match self {
            Self::Http(reply) => reply.effect(),
            Self::Smpp(reply) => reply.effect(),
        }
    }

    /// The answer, if its delay is a range, from which the seed picks one for each attempt.
    pub fn answer_with_random_delay(&self) -> Option<&Answer> {
        match self {
            Self::Http(HttpReply::Answer(answer)) if answer.after_up_to.is_some() => Some(answer),
            _ => None,
        }
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Http(reply) => reply.fmt(f),
            Self::Smpp(reply) => reply.fmt(f),
        }
    }
}

/// What ECLIPS does once it has read a report.
#[derive(Clone, Debug, PartialEq)]
pub enum HttpReply {
    Ok,
    Answer(Arc<Answer>),
    Silent,
    Reset,
    Close,
    Garbage,
    Truncated,
    /// A 200, with this pause before each byte.
    Drip(Micros),
}

impl HttpReply {
    pub fn fault(&self) -> Option<FaultKind> {
        match self {
            Self::Ok => None,
            Self::Answer(answer) => answer.fault(),
            Self::Silent => Some(FaultKind::Silent),
            Self::Reset => Some(FaultKind::Reset),
            Self::Close => Some(FaultKind::Close),
            Self::Garbage => Some(FaultKind::Garbage),
            Self::Truncated => Some(FaultKind::Truncated),
            Self::Drip(_) => Some(FaultKind::Drip),
        }
    }

    fn effect(&self) -> Effect {
        match self {
            Self::Ok => Effect::SucceedsAfter(Micros::ZERO),
            Self::Answer(answer) if answer.status == 200 => Effect::SucceedsAfter(answer.after),
            Self::Answer(answer) if answer.partial_body == Some(PartialBody::Stall) => {
                Effect::Hangs
            }
            Self::Answer(answer) => Effect::FailsAfter(answer.after),
            Self::Silent | Self::Drip(_) => Effect::Hangs,
            Self::Reset | Self::Close | Self::Garbage | Self::Truncated => {
                Effect::FailsAfter(Micros::ZERO)
            }
        }
    }
}

impl From<Answer> for HttpReply {
    fn from(answer: Answer) -> Self {
        if answer == Answer::new(200) {
            Self::Ok
        } else {
            Self::Answer(Arc::new(answer))
        }
    }
}

impl fmt::Display for HttpReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ok => f.write_str("answers 200"),
            Self::Answer(answer) => answer.fmt(f),
            Self::Silent => f.write_str("reads the report and stays silent"),
            Self::Reset => f.write_str("reads the report and resets the connection"),
            Self::Close => f.write_str("reads the report and closes the connection"),
            Self::Garbage => f.write_str("answers with bytes that are not HTTP"),
            Self::Truncated => {
                f.write_str("sends part of the status line and closes the connection")
            }
            Self::Drip(pause) => write!(f, "answers 200, one byte every {pause}"),
        }
    }
}

/// What an SMPP link does with a bind or a short message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SmppReply {
    /// A `command_status`. 0 accepts the message.
    Status(u16),
    RejectBind,
    Silent,
    Dead,
    Reset,
    Close,
    Garbage,
}

impl SmppReply {
    pub const OK: Self = Self::Status(0);
    /// After this status, a sender may stop.
    pub const PERMANENT: u16 = 0x65;
    pub const THROTTLED: u16 = 0x58;
    /// The statuses that a scenario can give by name.
    pub const STATUSES: [(&str, u16); 5] = [
        ("throttled", Self::THROTTLED),
        ("queue-full", 0x14),
        ("system-error", 0x08),
        ("temporary", 0x64),
        ("permanent", Self::PERMANENT),
    ];

    /// Names a status for the user, as in "throttled (0x58)".
    pub fn status_words(status: u16) -> String {
        match Self::STATUSES.iter().find(|(_, known)| *known == status) {
            Some((name, _)) => format!("{name} ({status:#04x})"),
            None if status == 0 => "ESME_ROK".into(),
            None => format!("status {status:#04x}"),
        }
    }

    fn fault(&self) -> Option<FaultKind> {
        match *self {
            Self::OK => None,
            Self::Status(_) => Some(FaultKind::Smpp),
            Self::RejectBind => Some(FaultKind::RejectBind),
            Self::Silent => Some(FaultKind::Silent),
            Self::Dead => Some(FaultKind::Dead),
            Self::Reset => Some(FaultKind::Reset),
            Self::Close => Some(FaultKind::Close),
            Self::Garbage => Some(FaultKind::Garbage),
        }
    }

    fn effect(&self) -> Effect {
        match *self {
            Self::OK => Effect::SucceedsAfter(Micros::ZERO),
            Self::Silent | Self::Dead => Effect::Hangs,
            _ => Effect::FailsAfter(Micros::ZERO),
        }
    }
}

impl fmt::Display for SmppReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::OK => "accepts the message",
            Self::Status(status) => return write!(f, "answers {}", Self::status_words(status)),
            Self::RejectBind => "rejects the bind",
            Self::Silent => {
                "reads the message and never answers it, but still answers enquire_link"
            }
            Self::Dead => "keeps the connection open and answers nothing",
            Self::Reset => "reads the message and resets the connection",
            Self::Close => "reads the message and closes the connection",
            Self::Garbage => "answers the message with bytes that are not SMPP",
        })
    }
}

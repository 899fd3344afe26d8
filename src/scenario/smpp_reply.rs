//! What a bind or a short message meets on an SMPP link.

use std::fmt;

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

    pub fn name(self) -> &'static str {
        match self {
            Self::OK => "ok",
            Self::Status(_) => "smpp",
            Self::RejectBind => "reject-bind",
            Self::Silent => "silent",
            Self::Dead => "dead",
            Self::Reset => "reset",
            Self::Close => "close",
            Self::Garbage => "garbage",
        }
    }

    /// "throttled (0x58)".
    pub fn status_words(status: u16) -> String {
        match Self::STATUSES.iter().find(|(_, known)| *known == status) {
            Some((name, _)) => format!("{name} ({status:#04x})"),
            None if status == 0 => "ESME_ROK".into(),
            None => format!("status {status:#04x}"),
        }
    }
}

impl fmt::Display for SmppReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::OK => "accepts the message",
            Self::Status(status) => return write!(f, "answers {}", Self::status_words(status)),
            Self::RejectBind => "rejects the bind",
            Self::Silent => "reads the message and answers only enquire_link",
            Self::Dead => "keeps the connection open and answers nothing",
            Self::Reset => "reads the message and resets the connection",
            Self::Close => "reads the message and closes the connection",
            Self::Garbage => "answers the message with bytes that are not SMPP",
        })
    }
}

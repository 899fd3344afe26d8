//! The steps of an AML scenario: how each is written, and what it means.
//! `server/bind.rs` and `server/message.rs` play them.

use std::fmt;

use crate::{
    journal::{FaultKind, ServiceId},
    micros::Micros,
    pair::Server,
    scenario::{
        Connect, Effect, Grammar, Node, Parsed, Phrases, Reply, Scenario, Step, Synonyms, Value,
        values,
    },
};

/// What a bind or a short message meets on an SMPP link.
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

impl Reply for SmppReply {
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

    fn equals(&self, other: &dyn Reply) -> bool {
        other.downcast() == Some(self)
    }
}

impl Step {
    /// What an SMPP link does once it is connected.
    pub fn smpp(&self) -> SmppReply {
        self.reply.downcast().copied().unwrap_or(SmppReply::OK)
    }

    /// Whether the step acts before an SMPP link is bound.
    pub fn acts_on_link(&self, tls: bool) -> bool {
        self.connect != Connect::Accept
            || (tls && self.tls.is_some())
            || self.smpp() == SmppReply::RejectBind
    }

    /// Whether no bind that meets the step succeeds.
    pub fn prevents_binding(&self, tls: bool) -> bool {
        matches!(self.connect, Connect::Refuse | Connect::Blackhole)
            || (tls && self.tls.is_some())
            || matches!(self.smpp(), SmppReply::RejectBind | SmppReply::Dead)
    }

    /// Whether the step holds up every message on its link, and not only the one that meets it.
    pub fn disturbs_link(&self, tls: bool) -> bool {
        self.acts_on_link(tls) || !matches!(self.smpp(), SmppReply::Status(_) | SmppReply::Silent)
    }
}

/// Whether neither link can be bound while that group is in force, so that no message can show.
pub fn always_prevents_binding(scenario: &Scenario, group: usize, tls: bool) -> bool {
    Server::BOTH
        .into_iter()
        .flat_map(|server| scenario.script(group, server).steps())
        .all(|step| step.prevents_binding(tls))
}

/// The steps that are one word.
pub const WORDS: &[(&str, Connect, SmppReply)] = &[
    ("ok", Connect::Accept, SmppReply::OK),
    ("refuse", Connect::Refuse, SmppReply::OK),
    ("blackhole", Connect::Blackhole, SmppReply::OK),
    ("reject-bind", Connect::Accept, SmppReply::RejectBind),
    ("silent", Connect::Accept, SmppReply::Silent),
    ("dead", Connect::Accept, SmppReply::Dead),
    ("reset", Connect::Accept, SmppReply::Reset),
    ("close", Connect::Accept, SmppReply::Close),
    ("garbage", Connect::Accept, SmppReply::Garbage),
];
pub const KEYS: [&str; 4] = ["smpp", "slow-accept", "tls", "then"];
const EXAMPLE: &str = "{smpp: throttled}";
/// Words that people write in place of a step that only AML has.
const SYNONYMS: &[Synonyms] = &[
    Synonyms {
        words: "smpp error fail failure server-error unavailable nack",
        advice: "write {smpp: system-error} or another SMPP status to answer with an error",
    },
    Synonyms {
        words: "throttle busy overloaded rate-limit",
        advice: "write {smpp: throttled} to tell the SMSC to slow down",
    },
    Synonyms {
        words: "reject rejected bind-rejected rejects-the-bind bind-failed bad-password",
        advice: "write `reject-bind` to reject the SMSC's login, or `refuse` to refuse the connection",
    },
];

pub struct AmlGrammar;

impl Grammar for AmlGrammar {
    fn service(&self) -> ServiceId {
        ServiceId::Aml
    }

    fn step(&self, node: &Node) -> Parsed<Step> {
        match &node.value {
            Value::Text { text, .. }
                if text.starts_with(|c: char| c.is_ascii_digit()) || status(node).is_ok() =>
            {
                Err(node.error(
                    "an SMPP status must follow the key `smpp`",
                    format!("write it as {EXAMPLE} or {{smpp: 0x45}}"),
                ))
            }
            Value::Text { .. } => {
                let names: Vec<_> = WORDS.iter().map(|(name, ..)| *name).collect();
                let (_, connect, reply) = WORDS[node.step_word(&names, SYNONYMS)?];
                Ok(Step::replying(reply).with_connect(connect))
            }
            Value::Map(_) => self.map(node),
            Value::Empty | Value::List(_) => Err(node.error(
                "expected one step",
                format!("write one, such as ok, dead or {EXAMPLE}"),
            )),
        }
    }

    fn healthy_step(&self) -> Step {
        Step::replying(SmppReply::OK)
    }

    fn phrases(&self) -> &'static Phrases {
        &Phrases {
            first_attempt: "a message's first attempt",
            success_is_final: "the `ok` before it accepts the message",
            own_step: "a step for an SMPP link",
            no_failover_process: Some(
                "AML has no failover process, because the sender may use either link and make any \
                 number of attempts",
            ),
        }
    }
}

impl AmlGrammar {
    fn map(&self, node: &Node) -> Parsed<Step> {
        match node.step_fields(KEYS, EXAMPLE, SYNONYMS)? {
            [Some(code), None, None, None] => Ok(Step::replying(SmppReply::Status(status(code)?))),
            [None, Some(slow), None, then] => {
                let rest = match then {
                    Some(then) => self.step(then)?,
                    None => self.healthy_step(),
                };
                values::slow_accept(slow, then, rest)
            }
            [None, None, Some(tls), None] => values::tls_fault(tls, self.healthy_step()),
            _ => Err(node.error(
                "a step must have exactly one of the keys `smpp`, `slow-accept` and `tls`, and \
                 may have `then` only with `slow-accept`",
                format!("to say what the next attempt gets, write a list: [{EXAMPLE}, ok]"),
            )),
        }
    }
}

fn status(node: &Node) -> Parsed<u16> {
    let text = node.text("throttled")?.trim();
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
        let index = node.word("SMPP status", &SmppReply::STATUSES.map(|status| status.0))?;
        return Ok(SmppReply::STATUSES[index].1);
    }
    let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(hex) => u16::from_str_radix(hex, 16),
        None => text.parse(),
    };
    number.map_err(|_| {
        node.error(
            format!("`{text}` is not an SMPP command_status"),
            "write a whole number from 0 to 65535, such as 69 or 0x45",
        )
    })
}

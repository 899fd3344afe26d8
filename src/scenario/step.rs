//! What one attempt meets, stage by stage: the connection, the handshake, the reply.

use std::{fmt, sync::Arc};

use super::SmppReply;
use crate::{micros::Micros, text::inert};

/// The default is `ok`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Step {
    pub connect: Connect,
    /// Applies on the HTTPS port only.
    pub tls: Option<TlsFault>,
    pub reply: Reply,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Connect {
    #[default]
    Accept,
    Refuse,
    Blackhole,
    Slow(Micros),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TlsFault {
    Expired,
    WrongHost,
    Untrusted,
    Alert,
    Stall,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Reply {
    #[default]
    Ok,
    Answer(Arc<Answer>),
    Silent,
    Reset,
    Close,
    Garbage,
    Truncated,
    /// A 200, with this pause before each byte.
    Drip(Micros),
    /// Every step of an AML scenario has this, and no other has.
    Smpp(SmppReply),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: u16,
    /// In place of the status's usual phrase.
    pub reason: Option<String>,
    pub after: Micros,
    /// If given, the delay is drawn from between `after` and this.
    pub after_up_to: Option<Micros>,
    pub body: String,
    pub headers: Vec<(String, String)>,
}

impl Answer {
    pub fn new(status: u16) -> Self {
        Self {
            status,
            reason: None,
            after: Micros::ZERO,
            after_up_to: None,
            body: String::new(),
            headers: Vec::new(),
        }
    }

    fn is_prompt(&self) -> bool {
        self.after_up_to.unwrap_or(self.after) == Micros::ZERO
    }

    pub fn may_have_body(&self) -> bool {
        !matches!(self.status, 204 | 304)
    }

    /// Whether it says `Connection: close`.
    pub fn closes(&self) -> bool {
        let values = self
            .headers
            .iter()
            .filter(|(name, _)| name.eq_ignore_ascii_case("connection"));
        values
            .flat_map(|(_, value)| value.split(','))
            .any(|it| it.trim().eq_ignore_ascii_case("close"))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self
            .headers
            .iter()
            .find(|(found, _)| found.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }
}

impl TlsFault {
    /// The name of a step that has one.
    pub const STEP: &str = "tls";

    pub const ALL: [Self; 5] = [
        Self::Expired,
        Self::WrongHost,
        Self::Untrusted,
        Self::Alert,
        Self::Stall,
    ];

    pub fn name(self) -> &'static str {
        ["expired", "wrong-host", "untrusted", "alert", "stall"][self as usize]
    }

    fn words(self) -> &'static str {
        match self {
            Self::Expired => "shows an expired certificate",
            Self::WrongHost => "shows another host's certificate",
            Self::Untrusted => "shows a certificate from an unknown CA",
            Self::Alert => "ends the TLS handshake with an alert",
            Self::Stall => "never answers the TLS hello",
        }
    }

    /// Whether it is for the client to notice.
    pub fn is_bad_certificate(self) -> bool {
        !matches!(self, Self::Alert | Self::Stall)
    }
}

impl Step {
    pub fn connecting(connect: Connect) -> Self {
        Self {
            connect,
            ..Self::default()
        }
    }

    pub fn replying(reply: Reply) -> Self {
        Self {
            reply,
            ..Self::default()
        }
    }

    pub fn is_random(&self) -> bool {
        matches!(&self.reply, Reply::Answer(answer) if answer.after_up_to.is_some())
    }

    /// The step as one attempt meets it, with any range of delays settled by `random`.
    pub(super) fn settled(&self, random: impl FnOnce() -> u64) -> Self {
        let Reply::Answer(answer) = &self.reply else {
            return self.clone();
        };
        let Some(most) = answer.after_up_to else {
            return self.clone();
        };
        let after = answer.after + Micros(random() % ((most - answer.after).0 + 1));
        let answer = Answer {
            after,
            after_up_to: None,
            ..Answer::clone(answer)
        };
        Self {
            reply: Reply::Answer(answer.into()),
            ..self.clone()
        }
    }

    /// About how long a correct GMLC spends on it, and whether it then retries.
    pub(super) fn usual_length(&self) -> (Micros, bool) {
        const TIMEOUT: Micros = Micros::secs(3);
        let connect = if let Connect::Slow(delay) = self.connect {
            delay
        } else {
            Micros::ZERO
        };
        let (wait, fails) = match (self.connect, self.tls, &self.reply) {
            (Connect::Blackhole, ..)
            | (_, Some(TlsFault::Stall), _)
            | (
                ..,
                Reply::Silent | Reply::Drip(_) | Reply::Smpp(SmppReply::Silent | SmppReply::Dead),
            ) => (TIMEOUT, true),
            (Connect::Refuse, ..) | (_, Some(_), _) => (Micros::ZERO, true),
            (.., Reply::Answer(answer)) => (answer.after, answer.status != 200),
            (.., reply) => (Micros::ZERO, *reply != Reply::Ok),
        };
        (
            (connect + wait).min(TIMEOUT),
            fails || connect + wait > TIMEOUT,
        )
    }

    /// Whether this is anything but a prompt 200.
    pub fn is_fault(&self) -> bool {
        let prompt = match &self.reply {
            Reply::Answer(answer) => answer.status == 200 && answer.is_prompt(),
            reply => matches!(reply, Reply::Ok | Reply::Smpp(SmppReply::OK)),
        };
        !prompt || self.hides_subscriber()
    }

    /// Whether it acts on the connection or the handshake, before any report can be read.
    pub fn hides_subscriber(&self) -> bool {
        self.connect != Connect::Accept || self.tls.is_some()
    }

    /// What an SMPP link does once it is connected.
    pub fn smpp(&self) -> SmppReply {
        match self.reply {
            Reply::Smpp(reply) => reply,
            _ => SmppReply::OK,
        }
    }

    /// Whether it acts before an SMPP link is bound.
    pub fn acts_on_link(&self, tls: bool) -> bool {
        self.connect != Connect::Accept
            || (tls && self.tls.is_some())
            || self.smpp() == SmppReply::RejectBind
    }

    /// The word that a scenario, the journal and the verdict use for this step's first stage.
    pub fn name(&self) -> &'static str {
        match (self.connect, self.tls, &self.reply) {
            (Connect::Refuse, ..) => "refuse",
            (Connect::Blackhole, ..) => "blackhole",
            (Connect::Slow(_), ..) => "slow-accept",
            (_, Some(_), _) => TlsFault::STEP,
            (.., Reply::Ok) => "ok",
            (.., Reply::Answer(_)) => "status",
            (.., Reply::Silent) => "silent",
            (.., Reply::Reset) => "reset",
            (.., Reply::Close) => "close",
            (.., Reply::Garbage) => "garbage",
            (.., Reply::Truncated) => "truncated",
            (.., Reply::Drip(_)) => "drip",
            (.., Reply::Smpp(reply)) => reply.name(),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.connect {
            Connect::Accept => {}
            Connect::Refuse => return f.write_str("refuses the connection"),
            Connect::Blackhole => return f.write_str("lets connect hang"),
            Connect::Slow(delay) => write!(f, "takes {delay} to accept, then ")?,
        }
        if let Some(fault) = self.tls {
            return f.write_str(fault.words());
        }
        match &self.reply {
            Reply::Ok => f.write_str("answers 200"),
            Reply::Answer(answer) => {
                write!(f, "answers {}", answer.status)?;
                answer
                    .reason
                    .iter()
                    .try_for_each(|reason| write!(f, " {}", inert(reason)))?;
                if !answer.is_prompt() {
                    write!(f, " after {}", answer.after)?;
                }
                answer
                    .after_up_to
                    .map_or(Ok(()), |most| write!(f, " to {most}, at random"))
            }
            Reply::Silent => f.write_str("reads the report and stays silent"),
            Reply::Reset => f.write_str("reads the report and resets the connection"),
            Reply::Close => f.write_str("reads the report and closes the connection"),
            Reply::Garbage => f.write_str("answers with bytes that are not HTTP"),
            Reply::Truncated => f.write_str("breaks off in the status line"),
            Reply::Smpp(reply) => reply.fmt(f),
            Reply::Drip(pause) => write!(f, "answers 200, one byte every {pause}"),
        }
    }
}

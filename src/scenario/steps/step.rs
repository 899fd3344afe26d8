//! What happens to one attempt, stage by stage: the connection, the handshake, the reply.

use std::fmt;

use super::{
    Disconnect,
    reply::{Effect, HttpReply, Reply, SmppReply},
};
use crate::{
    journal::{FaultKind, ServiceId, TlsFault},
    micros::Micros,
};

/// How long a correct sender waits before it gives up on an attempt.
const TIMEOUT: Micros = Micros::secs(3);

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub connect: Connect,
    /// If present, the server ends the connection as soon as it has accepted it.
    pub on_accept: Option<Disconnect>,
    /// Applies on the TLS port only.
    pub tls: Option<TlsFault>,
    /// Whether the TLS port shows its renewed certificate. That is not a fault.
    pub renewed: bool,
    pub reply: Reply,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connect {
    Accept,
    Refuse,
    Blackhole,
    Slow(Micros),
}

impl Step {
    /// The step that `ok` stands for.
    pub fn healthy(service: ServiceId) -> Self {
        match service {
            ServiceId::Push => Self::http(HttpReply::Ok),
            ServiceId::Aml => Self::smpp(SmppReply::OK),
        }
    }

    /// A push step in which the connection and the handshake succeed.
    pub fn http(reply: HttpReply) -> Self {
        Self::replying(Reply::Http(reply))
    }

    /// An AML step in which the connection and the handshake succeed.
    pub fn smpp(reply: SmppReply) -> Self {
        Self::replying(Reply::Smpp(reply))
    }

    fn replying(reply: Reply) -> Self {
        Self {
            connect: Connect::Accept,
            on_accept: None,
            tls: None,
            renewed: false,
            reply,
        }
    }

    /// What an ECLIPS server does with a report. It stays healthy while an AML scenario is played.
    pub fn http_reply(&self) -> &HttpReply {
        match &self.reply {
            Reply::Http(reply) => reply,
            Reply::Smpp(_) => &HttpReply::Ok,
        }
    }

    /// What an SMPP link does once it is connected. It stays healthy while a push scenario is played.
    pub fn smpp_reply(&self) -> SmppReply {
        match self.reply {
            Reply::Smpp(reply) => reply,
            Reply::Http(_) => SmppReply::OK,
        }
    }

    pub fn with_connect(self, connect: Connect) -> Self {
        Self { connect, ..self }
    }

    /// What is left of the step once the connection and the handshake have succeeded.
    pub fn reply_only(self) -> Self {
        Self::replying(self.reply)
    }

    /// The step as it applies to one port. The plain port has no TLS faults.
    pub fn on_port(self, is_tls: bool) -> Self {
        if is_tls {
            self
        } else {
            Self {
                tls: None,
                renewed: false,
                ..self
            }
        }
    }

    /// The kind of the step's first fault, or `None` for a prompt success.
    pub fn fault(&self) -> Option<FaultKind> {
        match (self.connect, self.on_accept, self.tls) {
            (Connect::Refuse, ..) => Some(FaultKind::Refuse),
            (Connect::Blackhole, ..) => Some(FaultKind::Blackhole),
            (Connect::Slow(_), ..) => Some(FaultKind::SlowAccept),
            (_, Some(Disconnect::Reset), _) => Some(FaultKind::ResetOnAccept),
            (_, Some(Disconnect::Close), _) => Some(FaultKind::CloseOnAccept),
            (_, None, Some(_)) => Some(FaultKind::Tls),
            (_, None, None) => self.reply.fault(),
        }
    }

    pub fn is_fault(&self) -> bool {
        self.fault().is_some()
    }

    /// Whether an attempt may end at the connection or the handshake, before its report is read.
    pub fn hides_subscriber(&self) -> bool {
        self.connect != Connect::Accept || self.on_accept.is_some() || self.needs_https()
    }

    pub fn needs_https(&self) -> bool {
        self.tls.is_some() || self.renewed
    }

    /// What comes of an attempt, from its first SYN, if its sender waits for as long as it takes.
    pub fn effect(&self) -> Effect {
        let delay = self.accept_delay();
        match (self.connect, self.tls, self.reply.effect()) {
            (Connect::Blackhole, ..) | (_, Some(TlsFault::Stall), _) => Effect::Hangs,
            (Connect::Refuse, ..) | (_, Some(_), _) => Effect::FailsAfter(delay),
            _ if self.on_accept.is_some() => Effect::FailsAfter(delay),
            (.., Effect::SucceedsAfter(wait)) => Effect::SucceedsAfter(delay + wait),
            (.., Effect::FailsAfter(wait)) => Effect::FailsAfter(delay + wait),
            (.., Effect::Hangs) => Effect::Hangs,
        }
    }

    /// Whether a sender that waits for 3 s gets a success.
    pub fn succeeds(&self) -> bool {
        matches!(self.effect(), Effect::SucceedsAfter(wait) if wait <= TIMEOUT)
    }

    /// How long the connection takes to be accepted, if it ever is.
    pub fn accept_delay(&self) -> Micros {
        match self.connect {
            Connect::Slow(delay) => delay,
            _ => Micros::ZERO,
        }
    }

    /// Whether the step acts before an SMPP link is bound.
    pub fn acts_on_link(&self, tls: bool) -> bool {
        self.connect != Connect::Accept
            || (tls && self.tls.is_some())
            || self.smpp_reply() == SmppReply::RejectBind
    }

    /// Whether no bind that meets the step succeeds.
    pub fn prevents_binding(&self, tls: bool) -> bool {
        matches!(self.connect, Connect::Refuse | Connect::Blackhole)
            || (tls && self.tls.is_some())
            || matches!(self.smpp_reply(), SmppReply::RejectBind | SmppReply::Dead)
    }

    /// Whether the step holds up every message on its link, and not only the one that meets it.
    pub fn disturbs_link(&self, tls: bool) -> bool {
        self.acts_on_link(tls)
            || !matches!(self.smpp_reply(), SmppReply::Status(_) | SmppReply::Silent)
    }

    /// About how long a correct sender spends on the step, and whether it then retries.
    pub fn usual_attempt(&self) -> UsualAttempt {
        let length = match self.effect() {
            Effect::SucceedsAfter(wait) | Effect::FailsAfter(wait) => wait,
            Effect::Hangs => TIMEOUT,
        };
        UsualAttempt {
            length: length.min(TIMEOUT),
            is_retried: !self.succeeds(),
        }
    }
}

pub struct UsualAttempt {
    pub length: Micros,
    pub is_retried: bool,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.connect {
            Connect::Accept => {}
            Connect::Refuse => return f.write_str("refuses the connection"),
            Connect::Blackhole => return f.write_str("ignores the attempt to connect"),
            Connect::Slow(delay) => write!(f, "takes {delay} to accept the connection, then ")?,
        }
        match self.on_accept {
            Some(Disconnect::Reset) => {
                return f.write_str("resets the connection before it reads anything");
            }
            Some(Disconnect::Close) => {
                return f.write_str("closes the connection before it reads anything");
            }
            None if self.renewed => f.write_str("presents a renewed certificate, and ")?,
            None => {}
        }
        match self.tls {
            Some(TlsFault::Expired) => f.write_str("presents an expired certificate"),
            Some(TlsFault::WrongHost) => f.write_str("presents another host's certificate"),
            Some(TlsFault::Untrusted) => f.write_str("presents a certificate from an unknown CA"),
            Some(TlsFault::Alert) => f.write_str("ends the TLS handshake with an alert"),
            Some(TlsFault::Stall) => f.write_str("never answers the TLS handshake"),
            None => write!(f, "{}", self.reply),
        }
    }
}

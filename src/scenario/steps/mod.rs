//! What happens to one attempt, stage by stage: the connection, the handshake, the reply.

pub mod aml;
mod answer;
pub mod push;

use std::{any::Any, fmt, sync::Arc};

use crate::{
    journal::{FaultKind, TlsFault},
    micros::Micros,
};

/// How long a correct sender waits before it gives up on an attempt.
const TIMEOUT: Micros = Micros::secs(3);

#[derive(Clone, Debug)]
pub struct Step {
    pub connect: Connect,
    /// Applies on the TLS port only.
    pub tls: Option<TlsFault>,
    pub reply: Arc<dyn Reply>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connect {
    Accept,
    Refuse,
    Blackhole,
    Slow(Micros),
}

/// What a server does once it has read a report. Each service has its own type of reply, which
/// displays as a phrase such as "answers 503".
pub trait Reply: Any + fmt::Debug + fmt::Display + Send + Sync {
    /// The kind of fault that this is, or `None` for a prompt success.
    fn fault(&self) -> Option<FaultKind>;

    fn effect(&self) -> Effect;

    fn equals(&self, other: &dyn Reply) -> bool;

    /// Whether the seed makes a difference to it.
    fn is_random(&self) -> bool {
        false
    }

    /// For a random reply, the one that this random number selects.
    fn select(&self, _random: u64) -> Option<Arc<dyn Reply>> {
        None
    }
}

impl dyn Reply {
    /// The reply as a service's own type, unless it is another service's.
    pub fn downcast<R: Reply>(&self) -> Option<&R> {
        (self as &dyn Any).downcast_ref()
    }
}

/// What comes of an attempt whose sender waits for as long as it takes.
#[derive(Clone, Copy)]
pub enum Effect {
    SucceedsAfter(Micros),
    FailsAfter(Micros),
    Hangs,
}

impl Step {
    /// A step in which the connection and the handshake succeed.
    pub fn replying(reply: impl Reply) -> Self {
        Self {
            connect: Connect::Accept,
            tls: None,
            reply: Arc::new(reply),
        }
    }

    pub fn with_connect(self, connect: Connect) -> Self {
        Self { connect, ..self }
    }

    /// What is left of the step once the connection and the handshake have succeeded.
    pub fn reply_only(self) -> Self {
        Self {
            connect: Connect::Accept,
            tls: None,
            ..self
        }
    }

    /// The step as it applies to one port. The plain port has no TLS faults.
    pub fn on_port(self, is_tls: bool) -> Self {
        if is_tls {
            self
        } else {
            Self { tls: None, ..self }
        }
    }

    /// The kind of the step's first fault, or `None` for a prompt success.
    pub fn fault(&self) -> Option<FaultKind> {
        match (self.connect, self.tls) {
            (Connect::Refuse, _) => Some(FaultKind::Refuse),
            (Connect::Blackhole, _) => Some(FaultKind::Blackhole),
            (Connect::Slow(_), _) => Some(FaultKind::SlowAccept),
            (Connect::Accept, Some(_)) => Some(FaultKind::Tls),
            (Connect::Accept, None) => self.reply.fault(),
        }
    }

    pub fn is_fault(&self) -> bool {
        self.fault().is_some()
    }

    /// Whether it acts on the connection or the handshake, before any report can be read.
    pub fn hides_subscriber(&self) -> bool {
        self.connect != Connect::Accept || self.tls.is_some()
    }

    /// How long the connection takes to be accepted, if it ever is.
    pub fn accept_delay(&self) -> Micros {
        match self.connect {
            Connect::Slow(delay) => delay,
            _ => Micros::ZERO,
        }
    }

    /// About how long a correct sender spends on the step, and whether it then retries.
    pub(super) fn usual_attempt(&self) -> UsualAttempt {
        let effect = match (self.connect, self.tls) {
            (Connect::Blackhole, _) | (_, Some(TlsFault::Stall)) => Effect::Hangs,
            (Connect::Refuse, _) | (_, Some(_)) => Effect::FailsAfter(Micros::ZERO),
            _ => self.reply.effect(),
        };
        let length = match effect {
            Effect::SucceedsAfter(wait) | Effect::FailsAfter(wait) => self.accept_delay() + wait,
            Effect::Hangs => TIMEOUT,
        };
        let succeeds = matches!(effect, Effect::SucceedsAfter(_)) && length <= TIMEOUT;
        UsualAttempt {
            length: length.min(TIMEOUT),
            is_retried: !succeeds,
        }
    }
}

pub(super) struct UsualAttempt {
    pub length: Micros,
    pub is_retried: bool,
}

impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        self.connect == other.connect && self.tls == other.tls && self.reply.equals(&*other.reply)
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.connect {
            Connect::Accept => {}
            Connect::Refuse => return f.write_str("refuses the connection"),
            Connect::Blackhole => return f.write_str("ignores the attempt to connect"),
            Connect::Slow(delay) => write!(f, "takes {delay} to accept the connection, then ")?,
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

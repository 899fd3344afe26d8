//! Decides how to reply to a request, once it has been read.

use super::response::drip_duration;
use crate::{
    journal::{FaultKind, Stale, TlsFault},
    micros::Micros,
    scenario::{Answer, Connect, Disconnect, HttpReply, IdleEnd, Step},
    verdict::location::Reading,
};

/// The part of a step that is still to be played once the request has been read.
pub struct Plan {
    /// How long to wait before the reply begins.
    pub pause: Micros,
    pub reply: HttpReply,
    pub fault: Option<FaultKind>,
    /// Whether the reply is a substitute for a fault in the connection or the handshake.
    pub substituted: bool,
}

impl Plan {
    /// The plan for a connection that has already met the step's connect and TLS stages.
    pub fn remainder_of(step: &Step) -> Self {
        let reply = step.http_reply();
        let pause = if let HttpReply::Answer(answer) = reply {
            answer.after
        } else {
            Micros::ZERO
        };
        Self {
            pause,
            reply: reply.clone(),
            fault: step.fault(),
            substituted: false,
        }
    }

    /// The plan for a connection that has met none of the step, because it was kept alive or
    /// because there is no gate. A fault in the connection or the handshake gets a substitute.
    pub fn substituting(step: &Step) -> Self {
        let rest = Self::remainder_of(step);
        let reply = match (step.connect, step.on_accept, step.tls) {
            (Connect::Accept, None, None) => return rest,
            (Connect::Blackhole, ..) | (.., Some(TlsFault::Stall)) => HttpReply::Silent,
            (Connect::Refuse, ..) | (.., Some(_)) | (_, Some(Disconnect::Reset), _) => {
                HttpReply::Reset
            }
            (_, Some(Disconnect::Close), _) => HttpReply::Close,
            (Connect::Slow(_), None, None) => rest.reply.clone(),
        };
        Self {
            pause: step.accept_delay() + rest.pause,
            reply,
            substituted: true,
            ..rest
        }
    }

    /// The plan for a request that is refused before it is read as a report.
    pub fn refusing(answer: Answer) -> Self {
        Self {
            pause: Micros::ZERO,
            reply: HttpReply::Answer(answer.into()),
            fault: None,
            substituted: false,
        }
    }

    /// Replaces a 200 with a 500 if the report cannot be stored, because ECLIPS answers 200 only to
    /// what it can store (D.1.2).
    pub fn with_500_if_unstorable(self, reading: &Reading) -> Self {
        match &reading.rejection {
            Some(remark) if self.ok_in(false).is_some() => {
                let body = format!(
                    "The report cannot be stored: {}\n",
                    crate::text::escape_controls(&remark.to_string())
                );
                let answer = Answer {
                    body,
                    ..Answer::new(500)
                };
                Self {
                    reply: HttpReply::Answer(answer.into()),
                    ..self
                }
            }
            _ => self,
        }
    }

    /// Describes what this plan would have done, for a request on a connection that the server
    /// closed at `since`.
    pub fn missed_since(&self, since: Micros, how: IdleEnd) -> Stale {
        Stale {
            since,
            forgotten: how == IdleEnd::Forget,
            missed_fault: self.fault,
            missed_ok_in: self.ok_in(true),
        }
    }

    pub fn is_silence(&self) -> bool {
        self.reply == HttpReply::Silent
    }

    /// Whether the answer is scripted to say `Connection: close`.
    pub fn closes(&self) -> bool {
        matches!(&self.reply, HttpReply::Answer(answer) if answer.closes())
    }

    /// How long a 200 takes to be complete, if the reply is one.
    pub fn ok_in(&self, keep_alive: bool) -> Option<Micros> {
        match &self.reply {
            HttpReply::Ok => Some(self.pause),
            HttpReply::Answer(answer) if answer.status == 200 => Some(self.pause),
            HttpReply::Drip(gap) => Some(self.pause + drip_duration(*gap, keep_alive)),
            _ => None,
        }
    }
}

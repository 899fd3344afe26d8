//! A sender's bind, and the faults that it can meet.

use super::session::{End, Flow, Mode, Session, Waiting};
use crate::{
    aml::{
        smpp::{Pdu, bind_response, command, status},
        steps::SmppReply,
    },
    journal::{AttemptId, Ending, FaultKind, LinkChange, Outcome, Party},
    scenario::{Connect, Step},
    wire::Interception,
};

/// A connection is closed once this many of its binds have been rejected.
const MAX_REJECTED: u32 = 8;

impl Session<'_> {
    pub async fn bind(&mut self, pdu: &Pdu) -> Flow {
        let login = self.ecp.login.check(&pdu.body);
        let Some(login) = login.filter(|_| !self.is_bound()) else {
            let (status, detail) = match self.is_bound() {
                true => (status::ALREADY_BOUND, "a second bind: 0x05"),
                false => (
                    status::INVALID_COMMAND_LENGTH,
                    "a bind that is cut short: 0x02",
                ),
            };
            self.send(&pdu.response(status));
            self.remark(detail);
            return Flow::Continue(());
        };
        let step = match &self.admission.interception {
            Some(Interception { step, .. }) => step.clone().reply_only(),
            None => self.ecp.state.lock().step_before_report(self.admission),
        };
        // What is left of a step that should have met the connection is played as nearly as it can be.
        let scripted = if step.hides_subscriber() {
            step.fault()
        } else {
            None
        };
        if let Connect::Slow(delay) = step.connect {
            self.ecp
                .wire
                .clock
                .sleep_until(self.link.arrived() + delay)
                .await;
        }
        match (step.connect, step.tls, step.smpp()) {
            (Connect::Refuse, ..) | (_, Some(_), _) => {
                let attempt = self.begin_attempt(Some(step));
                self.end_attempt(
                    attempt,
                    Ending::new(Outcome::Reset, Party::Server),
                    scripted,
                );
                Flow::Break(End {
                    reset: true,
                    ..End::by(Party::Server, "reset")
                })
            }
            (Connect::Blackhole, ..) | (.., SmppReply::Dead) => {
                self.go_dead(step.fault());
                self.leave_unanswered(step, scripted);
                Flow::Continue(())
            }
            (.., SmppReply::RejectBind) => self.reject(pdu, status::BIND_FAILED, Some(step)),
            _ if login != status::OK => self.reject(pdu, login, None),
            _ => {
                self.accept(pdu, scripted);
                Flow::Continue(())
            }
        }
    }

    fn accept(&mut self, bind: &Pdu, slowed_for: Option<FaultKind>) {
        let detail;
        (self.mode, detail) = match bind.command {
            command::BIND_RECEIVER => (Mode::Receiver, "binds as receiver"),
            command::BIND_TRANSMITTER => (Mode::Transmitter, "binds as transmitter"),
            _ => (Mode::Transmitter, "binds as transceiver"),
        };
        self.slowly_accepted = self
            .admission
            .interception
            .as_ref()
            .is_some_and(|it| matches!(it.step.connect, Connect::Slow(_)));
        self.bound_at = self.ecp.wire.clock.now();
        let fault = self.bad_certificate.map(|_| FaultKind::Tls).or(slowed_for);
        self.tell(LinkChange::Bound, detail, fault);
        self.send(&bind_response(bind));
    }

    fn reject(&mut self, bind: &Pdu, status: u16, step: Option<Step>) -> Flow {
        let cause = match status {
            status::INVALID_SYSTEM_ID => {
                Some("the bind had a wrong system id: use ECLIPS_AML_SYSTEM_ID, or set --system-id")
            }
            status::INVALID_PASSWORD => {
                Some("the bind had a wrong password: use ECLIPS_AML_PASSWORD, or set --password")
            }
            _ => None,
        };
        let ending = Ending {
            status: Some(status),
            cause: cause.map(Into::into),
            ..Ending::new(Outcome::BindRejected, Party::Server)
        };
        let attempt = self.begin_attempt(step);
        self.end_attempt(attempt, ending, None);
        self.send(&bind.response(status));
        self.rejected_binds += 1;
        match self.rejected_binds {
            MAX_REJECTED.. => Flow::Break(End::by(Party::Server, "too many binds")),
            _ => Flow::Continue(()),
        }
    }

    /// Records a try that shows no message, and is never answered.
    pub fn leave_unanswered(&mut self, step: Step, scripted: Option<FaultKind>) {
        let attempt = self.begin_attempt(Some(step));
        self.keep_waiting(Waiting {
            attempt,
            since: self.link.arrived(),
            content: None,
            scripted,
        });
    }

    fn begin_attempt(&mut self, step: Option<Step>) -> AttemptId {
        if std::mem::replace(&mut self.admission.accounted, true)
            && self.admission.interception.is_none()
        {
            // Its connection is older than this try.
            self.admission.origin.opened = self.link.arrived();
        }
        let begun = self.admission.interception.take().map(|it| it.attempt);
        begun.unwrap_or_else(|| {
            self.ecp
                .state
                .lock()
                .begin_unread(self.admission, step.as_ref(), None)
        })
    }
}

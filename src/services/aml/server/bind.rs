//! A sender's bind, and the faults that it can meet.

use super::session::{BindState, ConnectionEnd, Flow, Session, UnansweredAttempt};
use crate::{
    journal::{AttemptId, Ending, FaultKind, LinkChange, Outcome, Party},
    net::server::Interception,
    scenario::{Connect, Step, steps::aml::SmppReply},
    services::aml::smpp::{Pdu, bind_response, command, status},
};

/// A connection is closed once this many of its binds have been rejected.
const MAX_REJECTED_BINDS: u32 = 8;

impl Session<'_> {
    pub async fn bind(&mut self, pdu: &Pdu) -> Flow {
        if self.is_bound() {
            self.send(&pdu.response(status::ALREADY_BOUND));
            self.record_unexpected_pdu("a second bind: 0x05");
            return Flow::Continue(());
        }
        let Some(login_status) = self.ecp.login.check(&pdu.body) else {
            self.send(&pdu.response(status::INVALID_COMMAND_LENGTH));
            self.record_unexpected_pdu("a bind that is cut short: 0x02");
            return Flow::Continue(());
        };
        let step = match &self.admission.interception {
            Some(Interception { step, .. }) => step.clone().reply_only(),
            None => self.ecp.state.lock().step_before_report(self.admission),
        };
        // It is too late for a fault in the connection or handshake, so a substitute is played.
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
                Flow::Break(ConnectionEnd {
                    reset: true,
                    ..ConnectionEnd::by(Party::Server, "reset")
                })
            }
            (Connect::Blackhole, ..) | (.., SmppReply::Dead) => {
                self.go_dead(step.fault());
                self.leave_unanswered(step, scripted);
                Flow::Continue(())
            }
            (.., SmppReply::RejectBind) => self.reject(pdu, status::BIND_FAILED, Some(step)),
            _ if login_status != status::OK => self.reject(pdu, login_status, None),
            _ => {
                self.accept(pdu, scripted);
                Flow::Continue(())
            }
        }
    }

    fn accept(&mut self, bind: &Pdu, scripted: Option<FaultKind>) {
        let (bind_state, detail) = match bind.command {
            command::BIND_RECEIVER => (BindState::Receiver, "binds as receiver"),
            command::BIND_TRANSMITTER => (BindState::Transmitter, "binds as transmitter"),
            _ => (BindState::Transmitter, "binds as transceiver"),
        };
        self.bind_state = bind_state;
        self.slowly_accepted = self
            .admission
            .interception
            .as_ref()
            .is_some_and(|begun| matches!(begun.step.connect, Connect::Slow(_)));
        self.bound_at = self.ecp.wire.clock.now();
        let fault = if self.bad_certificate.is_some() {
            Some(FaultKind::Tls)
        } else {
            scripted
        };
        self.record_link_event(LinkChange::Bound, detail, fault);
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
        if self.rejected_binds >= MAX_REJECTED_BINDS {
            Flow::Break(ConnectionEnd::by(Party::Server, "too many binds"))
        } else {
            Flow::Continue(())
        }
    }

    /// Records an attempt that carries no message, and is never answered.
    pub fn leave_unanswered(&mut self, step: Step, scripted: Option<FaultKind>) {
        let attempt = self.begin_attempt(Some(step));
        self.push_unanswered(UnansweredAttempt {
            attempt,
            since: self.link.arrived(),
            content: None,
            scripted,
        });
    }

    fn begin_attempt(&mut self, step: Option<Step>) -> AttemptId {
        let was_accounted = self.admission.is_recorded;
        self.admission.is_recorded = true;
        if let Some(interception) = self.admission.interception.take() {
            return interception.attempt;
        }
        if was_accounted {
            // The connection is older than this attempt, which starts with the latest PDU.
            self.admission.origin.opened = self.link.arrived();
        }
        self.ecp
            .state
            .lock()
            .begin_unread(self.admission, step.as_ref(), None)
    }
}

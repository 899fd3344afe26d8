//! A sender's bind, and the faults that it can meet.

use super::session::{BindState, ConnectionEnd, LinkFlow, SmppSession, UnansweredAttempt};
use crate::{
    journal::{AttemptId, Ending, FaultKind, LinkChange, LinkDetail, Outcome, Party, PduAnswer},
    net::server::InterceptedAttempt,
    scenario::{Connect, SmppReply, Step},
    services::aml::smpp::{Pdu, bind_response, command, status},
};

/// A connection is closed once this many of its binds have been rejected.
const MAX_REJECTED_BINDS: u32 = 8;

pub async fn bind(session: &mut SmppSession<'_>, pdu: &Pdu) -> LinkFlow {
    if session.is_bound() {
        return refuse(session, pdu, status::ALREADY_BOUND, "a second bind");
    }
    let Some(login_status) = session.ecp.login.check(&pdu.body) else {
        let what = "a bind that is cut short";
        return refuse(session, pdu, status::INVALID_COMMAND_LENGTH, what);
    };
    let step = match &session.admission.intercepted {
        Some(InterceptedAttempt { step, .. }) => step.clone().reply_only(),
        None => session
            .ecp
            .state
            .lock()
            .step_before_report(session.admission),
    };
    // It is too late for a fault in the connection or handshake, so a substitute is played.
    let scripted = if step.hides_subscriber() {
        step.fault()
    } else {
        None
    };
    if let Connect::Slow(delay) = step.connect {
        let due = session.link.arrived() + delay;
        session.ecp.servers.clock.sleep_until(due).await;
    }
    match (step.connect, step.tls, step.smpp_reply()) {
        (Connect::Refuse, ..) | (_, Some(_), _) => {
            let attempt = begin_attempt(session, Some(step));
            let ending = Ending::new(Outcome::Reset, Party::Server);
            session.end_attempt(attempt, ending, scripted);
            LinkFlow::Break(ConnectionEnd {
                reset: true,
                ..ConnectionEnd::by(Party::Server, "reset")
            })
        }
        (Connect::Blackhole, ..) | (.., SmppReply::Dead) => {
            session.go_dead(step.fault());
            leave_unanswered(session, step, scripted);
            LinkFlow::Continue(())
        }
        (.., SmppReply::RejectBind) => reject(session, pdu, status::BIND_FAILED, Some(step)),
        _ if login_status != status::OK => reject(session, pdu, login_status, None),
        _ => {
            accept(session, pdu, scripted);
            LinkFlow::Continue(())
        }
    }
}

/// Answers and records a bind that does not count as an attempt.
fn refuse(session: &mut SmppSession<'_>, bind: &Pdu, status: u16, what: &str) -> LinkFlow {
    session.send(&bind.response(status));
    session.record_unexpected_pdu(LinkDetail::answered(what, PduAnswer::Response(status)));
    LinkFlow::Continue(())
}

fn accept(session: &mut SmppSession<'_>, bind: &Pdu, scripted: Option<FaultKind>) {
    let (bind_state, detail) = match bind.command {
        command::BIND_RECEIVER => (BindState::Receiver, "binds as receiver"),
        command::BIND_TRANSMITTER => (BindState::Transmitter, "binds as transmitter"),
        _ => (BindState::Transmitter, "binds as transceiver"),
    };
    session.bind_state = bind_state;
    let intercepted = session.admission.intercepted.as_ref();
    session.slowly_accepted =
        intercepted.is_some_and(|begun| matches!(begun.step.connect, Connect::Slow(_)));
    session.bound_at = session.ecp.servers.clock.now();
    let fault = if session.bad_certificate.is_some() {
        Some(FaultKind::Tls)
    } else {
        scripted
    };
    session.record_link_event(LinkChange::Bound, detail, fault);
    session.send(&bind_response(bind));
}

fn reject(session: &mut SmppSession<'_>, bind: &Pdu, status: u16, step: Option<Step>) -> LinkFlow {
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
    let attempt = begin_attempt(session, step);
    session.end_attempt(attempt, ending, None);
    session.send(&bind.response(status));
    session.rejected_binds += 1;
    if session.rejected_binds >= MAX_REJECTED_BINDS {
        LinkFlow::Break(ConnectionEnd::by(Party::Server, "too many binds"))
    } else {
        LinkFlow::Continue(())
    }
}

/// Records an attempt that carries no message, and is never answered.
fn leave_unanswered(session: &mut SmppSession<'_>, step: Step, scripted: Option<FaultKind>) {
    let attempt = begin_attempt(session, Some(step));
    session.push_unanswered(UnansweredAttempt {
        attempt,
        since: session.link.arrived(),
        content: None,
        scripted,
    });
}

fn begin_attempt(session: &mut SmppSession<'_>, step: Option<Step>) -> AttemptId {
    let was_recorded = std::mem::replace(&mut session.admission.is_recorded, true);
    if let Some(intercepted) = session.admission.intercepted.take() {
        return intercepted.attempt;
    }
    if was_recorded {
        // The connection is older than this attempt, which starts with the latest PDU.
        session.admission.origin.opened = session.link.arrived();
    }
    let mut state = session.ecp.state.lock();
    state.begin_without_report(session.admission, step.as_ref(), None)
}

//! The loop that reads and dispatches a connection's PDUs, and checks its timers.

use std::time::Duration;

use tokio::time::{MissedTickBehavior, interval};

use super::{
    bind::bind,
    message::{answer_without_attempt, receive_message},
    session::{BindState, ConnectionEnd, LinkFlow, SmppSession},
};
use crate::{
    journal::{FaultKind, LinkDetail, Party, PduAnswer},
    micros::Micros,
    net::server::{ARRIVAL_LIMIT, HOLD_LIMIT},
    services::aml::smpp::{MAX_LENGTH, Pdu, command, status},
};

const TICK: Duration = Duration::from_millis(100);
/// If no message follows a bind within this time, the link was bound ahead of need.
const PROMPT_MESSAGE_LIMIT: Micros = Micros::secs(1);
/// How long a connection may send nothing before it has bound.
const IDLE_LIMIT_BEFORE_BIND: Micros = Micros::secs(60);
/// How long a connection may send nothing once it has bound, or has gone dead.
const IDLE_LIMIT_AFTER_BIND: Micros = Micros::secs(600);
/// How often a link that we have bound sends `enquire_link` to the SMSC.
const ENQUIRE_LINK_INTERVAL: Micros = Micros::secs(30);
/// Our bind has the sequence number 1, so those of our `enquire_link`s start after it.
const FIRST_ENQUIRE_SEQUENCE: u32 = 2;
/// How much room is made in the buffer before each read.
const READ_SIZE: usize = 16 << 10;

/// Serves the connection until it ends. `buffer` holds what has been read already.
pub async fn serve_pdus(mut session: SmppSession<'_>, mut buffer: Vec<u8>) {
    let servers = &session.ecp.servers;
    let mut close_idle_signal = servers.close_idle_signal(session.admission.origin.server);
    let mut resets = servers.resets();
    let mut ticks = interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    // When the buffer began to hold an incomplete PDU.
    let mut incomplete_since = None;
    let mut last_enquiry = servers.clock.now();
    let mut flow = handle_pdus(&mut session, &mut buffer).await;
    let end = loop {
        if flow.is_continue() && !session.outgoing.is_empty() {
            flow = session.flush().await;
        }
        if let LinkFlow::Break(end) = flow {
            break end;
        }
        buffer.reserve(READ_SIZE);
        flow = tokio::select! {
            biased;
            _ = close_idle_signal.changed() => drop_if_down(&mut session),
            _ = resets.changed() => {
                session.end_oldest_unanswered(session.unanswered.len(), Party::Simulator);
                LinkFlow::Continue(())
            }
            _ = ticks.tick() => {
                check_timers(&mut session, &buffer, incomplete_since, &mut last_enquiry)
            }
            read = session.link.read(&mut buffer) => match read {
                Ok(1..) => {
                    let length = buffer.len();
                    let flow = handle_pdus(&mut session, &mut buffer).await;
                    let took_a_pdu = buffer.len() != length;
                    if buffer.is_empty() {
                        incomplete_since = None;
                    } else if took_a_pdu || incomplete_since.is_none() {
                        incomplete_since = Some(session.link.arrived());
                    }
                    flow
                }
                _ => {
                    if !buffer.is_empty() {
                        session.record_unexpected_pdu(
                            "a PDU that was cut off by the end of its connection",
                        );
                    }
                    LinkFlow::Break(ConnectionEnd::by(Party::Sender, LinkDetail::ClosedBySender))
                }
            },
        };
    };
    session.finish(end).await;
}

fn drop_if_down(session: &mut SmppSession<'_>) -> LinkFlow {
    let origin = session.admission.origin;
    match session.ecp.link_fault(origin.server, origin.https) {
        None => LinkFlow::Continue(()),
        fault => LinkFlow::Break(ConnectionEnd {
            fault,
            ..ConnectionEnd::by(Party::Server, "link is dropped")
        }),
    }
}

fn check_timers(
    session: &mut SmppSession<'_>,
    buffer: &[u8],
    incomplete_since: Option<Micros>,
    last_enquiry: &mut Micros,
) -> LinkFlow {
    let now = session.ecp.servers.clock.now();
    let idle_for = now - session.link.arrived().max(session.admission.origin.opened);
    let overdue = session
        .unanswered
        .iter()
        .take_while(|attempt| now - attempt.since > HOLD_LIMIT)
        .count();
    session.end_oldest_unanswered(overdue, Party::Simulator);
    let round_trip = session.admission.origin.round_trip_or_zero();
    if session.is_bound() && now - session.bound_at > PROMPT_MESSAGE_LIMIT + round_trip {
        session.standing = true;
        session.withdraw_attempt();
    }
    if session.bind_state == BindState::BoundOut && now - *last_enquiry > ENQUIRE_LINK_INTERVAL {
        *last_enquiry = now;
        session.send(&Pdu::request(
            command::ENQUIRE_LINK,
            FIRST_ENQUIRE_SEQUENCE + (now.0 / ENQUIRE_LINK_INTERVAL.0) as u32,
            Vec::new(),
        ));
    }
    let idle_limit = if session.bind_state == BindState::Open {
        IDLE_LIMIT_BEFORE_BIND
    } else {
        IDLE_LIMIT_AFTER_BIND
    };
    match session.bind_state {
        BindState::Dead(generation) if generation != session.ecp.generation() => {
            LinkFlow::Break(ConnectionEnd::by(Party::Simulator, "let go"))
        }
        _ if incomplete_since.is_some_and(|since| now - since > ARRIVAL_LIMIT.into()) => {
            reject_bad_length(
                session,
                buffer,
                "a PDU that was not whole within 10 s".into(),
            )
        }
        _ if idle_for > idle_limit => {
            LinkFlow::Break(ConnectionEnd::by(Party::Simulator, "link is idle"))
        }
        _ => LinkFlow::Continue(()),
    }
}

async fn handle_pdus(session: &mut SmppSession<'_>, buffer: &mut Vec<u8>) -> LinkFlow {
    let mut rest = &buffer[..];
    loop {
        match Pdu::take(&mut rest) {
            Ok(Some(pdu)) => handle(session, &pdu).await?,
            Ok(None) => break,
            // The length is not recorded, as bytes that are not a PDU might hold a password.
            Err(_) => {
                let what = format!("a PDU whose length is not from 16 to {MAX_LENGTH}");
                return reject_bad_length(session, rest, what);
            }
        }
    }
    buffer.drain(..buffer.len() - rest.len());
    LinkFlow::Continue(())
}

/// Answers a PDU whose length is wrong, and ends the connection, because there is no telling
/// where the next PDU begins.
fn reject_bad_length(session: &mut SmppSession<'_>, bytes: &[u8], what: String) -> LinkFlow {
    let answer = PduAnswer::GenericNack(status::INVALID_COMMAND_LENGTH);
    session.record_unexpected_pdu(LinkDetail::answered(what, answer));
    if !session.is_dead() {
        session.send(&Pdu::nack_for_bytes(bytes, status::INVALID_COMMAND_LENGTH));
    }
    LinkFlow::Break(ConnectionEnd::by(Party::Server, LinkDetail::Closed))
}

async fn handle(session: &mut SmppSession<'_>, pdu: &Pdu) -> LinkFlow {
    use command::*;
    session.forget_stale_faults();
    let is_message = matches!(pdu.command, SUBMIT_SM | DELIVER_SM | DATA_SM);
    if session.is_bound()
        && !is_message
        && !pdu.is_response()
        && session
            .ecp
            .with_player(|player, scenario| player.is_link_dead(scenario, session.admission))
    {
        session.go_dead(Some(FaultKind::Dead));
    }
    match (pdu.command, session.bind_state) {
        (SUBMIT_SM | DATA_SM, BindState::Transmitter)
        | (DELIVER_SM | DATA_SM, BindState::BoundOut) => {
            return receive_message(session, pdu);
        }
        (_, BindState::Dead(_)) if is_message => return receive_message(session, pdu),
        (_, BindState::Dead(_)) | (RESPONSE.., _) => {}
        (BIND_RECEIVER | BIND_TRANSMITTER | BIND_TRANSCEIVER, _) => {
            return bind(session, pdu).await;
        }
        (ENQUIRE_LINK, _) => session.send(&pdu.response(status::OK)),
        (UNBIND, _) => {
            session.send(&pdu.response(status::OK));
            return LinkFlow::Break(ConnectionEnd::by(Party::Sender, "sender unbinds"));
        }
        (_, BindState::Open) if is_message => {
            let what = "a message before the bind";
            return answer_without_attempt(session, pdu, status::NOT_BOUND, what);
        }
        _ if is_message => {
            let what = "a message that this kind of bind cannot send";
            return answer_without_attempt(session, pdu, status::NOT_BOUND, what);
        }
        // Neither of these two has a response.
        (OUTBIND, _) => session.record_unexpected_pdu(
            "outbind, which is not supported: give --smsc, and the links bind out unasked",
        ),
        (ALERT_NOTIFICATION, _) => {
            session.record_unexpected_pdu("alert_notification, which is ignored");
        }
        (other, _) => {
            let what = match unsupported_name(other) {
                Some(name) => format!("{name}, which is not supported"),
                None => format!("the unknown command {other:#x}"),
            };
            let answer = PduAnswer::GenericNack(status::INVALID_COMMAND);
            session.record_unexpected_pdu(LinkDetail::answered(what, answer));
            session.send(&Pdu::nack(pdu.sequence, status::INVALID_COMMAND));
        }
    }
    LinkFlow::Continue(())
}

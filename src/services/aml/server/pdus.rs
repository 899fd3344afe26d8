//! The loop that reads and dispatches a connection's PDUs, and checks its timers.

use std::time::Duration;

use tokio::time::{MissedTickBehavior, interval};

use super::session::{BindState, ConnectionEnd, Flow, Session};
use crate::{
    journal::{FaultKind, LinkDetail, Party},
    micros::Micros,
    net::server::{ARRIVAL_LIMIT, HOLD_LIMIT},
    services::aml::smpp::{MAX_LENGTH, Pdu, command, status},
};

const TICK: Duration = Duration::from_millis(100);
/// A message that comes later than this after a bind is not the reason why that bind was made.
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

impl Session<'_> {
    /// Serves the connection until it ends. `buffer` holds what has been read already.
    pub async fn run(mut self, mut buffer: Vec<u8>) {
        let wire = &self.ecp.wire;
        let mut close_idle_signal = wire.close_idle_signal(self.admission.origin.server);
        let mut resets = wire.resets();
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        // Since when the buffer has held an incomplete PDU.
        let mut incomplete_since = None;
        let mut last_enquiry = wire.clock.now();
        let mut flow = self.handle_pdus(&mut buffer).await;
        let end = loop {
            if flow.is_continue() && !self.outgoing.is_empty() {
                flow = self.flush().await;
            }
            if let Flow::Break(end) = flow {
                break end;
            }
            buffer.reserve(READ_SIZE);
            flow = tokio::select! {
                biased;
                _ = close_idle_signal.changed() => self.drop_if_down(),
                _ = resets.changed() => {
                    self.end_oldest_unanswered(self.unanswered.len(), Party::Simulator);
                    Flow::Continue(())
                }
                _ = ticks.tick() => {
                    self.check_timers(&buffer, incomplete_since, &mut last_enquiry)
                }
                read = self.link.read(&mut buffer) => match read {
                    Ok(1..) => {
                        let length = buffer.len();
                        let flow = self.handle_pdus(&mut buffer).await;
                        let took_a_pdu = buffer.len() != length;
                        if buffer.is_empty() {
                            incomplete_since = None;
                        } else if took_a_pdu || incomplete_since.is_none() {
                            incomplete_since = Some(self.link.arrived());
                        }
                        flow
                    }
                    _ => {
                        if !buffer.is_empty() {
                            self.record_unexpected_pdu(
                                "a PDU that was cut off by the end of its connection",
                            );
                        }
                        Flow::Break(ConnectionEnd::by(Party::Sender, LinkDetail::ClosedBySender))
                    }
                },
            };
        };
        self.finish(end).await;
    }

    fn drop_if_down(&mut self) -> Flow {
        let origin = self.admission.origin;
        match self.ecp.link_fault(origin.server, origin.https) {
            None => Flow::Continue(()),
            fault => Flow::Break(ConnectionEnd {
                fault,
                ..ConnectionEnd::by(Party::Server, "link is dropped")
            }),
        }
    }

    fn check_timers(
        &mut self,
        buffer: &[u8],
        incomplete_since: Option<Micros>,
        last_enquiry: &mut Micros,
    ) -> Flow {
        let now = self.ecp.wire.clock.now();
        let idle_for = now - self.link.arrived().max(self.admission.origin.opened);
        let overdue = self
            .unanswered
            .iter()
            .take_while(|attempt| now - attempt.since > HOLD_LIMIT)
            .count();
        self.end_oldest_unanswered(overdue, Party::Simulator);
        if self.is_bound() && now - self.bound_at > PROMPT_MESSAGE_LIMIT + self.link.round_trip() {
            self.standing = true;
            self.withdraw_attempt();
        }
        if self.bind_state == BindState::BoundOut && now - *last_enquiry > ENQUIRE_LINK_INTERVAL {
            *last_enquiry = now;
            self.send(&Pdu::request(
                command::ENQUIRE_LINK,
                FIRST_ENQUIRE_SEQUENCE + (now.0 / ENQUIRE_LINK_INTERVAL.0) as u32,
                Vec::new(),
            ));
        }
        let idle_limit = if self.bind_state == BindState::Open {
            IDLE_LIMIT_BEFORE_BIND
        } else {
            IDLE_LIMIT_AFTER_BIND
        };
        match self.bind_state {
            BindState::Dead(generation) if generation != self.ecp.generation() => {
                Flow::Break(ConnectionEnd::by(Party::Simulator, "let go"))
            }
            _ if incomplete_since.is_some_and(|since| now - since > ARRIVAL_LIMIT.into()) => {
                self.reject_bad_length(buffer, "a PDU that was not whole within 10 s".into())
            }
            _ if idle_for > idle_limit => {
                Flow::Break(ConnectionEnd::by(Party::Simulator, "link is idle"))
            }
            _ => Flow::Continue(()),
        }
    }

    async fn handle_pdus(&mut self, buffer: &mut Vec<u8>) -> Flow {
        let mut rest = &buffer[..];
        loop {
            match Pdu::take(&mut rest) {
                Ok(Some(pdu)) => self.handle(&pdu).await?,
                Ok(None) => break,
                // The length is not recorded, as bytes that are not a PDU might hold a password.
                Err(_) => {
                    return self.reject_bad_length(
                        rest,
                        format!("a PDU whose length is not from 16 to {MAX_LENGTH}"),
                    );
                }
            }
        }
        buffer.drain(..buffer.len() - rest.len());
        Flow::Continue(())
    }

    /// Answers a PDU whose length is wrong, and ends the connection, because there is no telling
    /// where the next PDU begins.
    fn reject_bad_length(&mut self, bytes: &[u8], what: String) -> Flow {
        self.record_unexpected_pdu(what + ": generic_nack 0x02");
        if !self.is_dead() {
            self.send(&Pdu::nack_for_bytes(bytes, status::INVALID_COMMAND_LENGTH));
        }
        Flow::Break(ConnectionEnd::by(Party::Server, LinkDetail::Closed))
    }

    async fn handle(&mut self, pdu: &Pdu) -> Flow {
        use command::*;
        self.forget_stale_faults();
        let is_message = matches!(pdu.command, SUBMIT_SM | DELIVER_SM | DATA_SM);
        if self.is_bound()
            && !is_message
            && !pdu.is_response()
            && self
                .ecp
                .with_player(|player, scenario| player.is_link_dead(scenario, self.admission))
        {
            self.go_dead(Some(FaultKind::Dead));
        }
        match (pdu.command, self.bind_state) {
            (SUBMIT_SM | DATA_SM, BindState::Transmitter)
            | (DELIVER_SM | DATA_SM, BindState::BoundOut) => {
                return self.receive_message(pdu);
            }
            (_, BindState::Dead(_)) if is_message => return self.receive_message(pdu),
            (_, BindState::Dead(_)) | (RESPONSE.., _) => {}
            (BIND_RECEIVER | BIND_TRANSMITTER | BIND_TRANSCEIVER, _) => {
                return self.bind(pdu).await;
            }
            (ENQUIRE_LINK, _) => self.send(&pdu.response(status::OK)),
            (UNBIND, _) => {
                self.send(&pdu.response(status::OK));
                return Flow::Break(ConnectionEnd::by(Party::Sender, "sender unbinds"));
            }
            (_, BindState::Open) if is_message => {
                return self.answer_without_attempt(
                    pdu,
                    status::NOT_BOUND,
                    "a message before the bind",
                );
            }
            _ if is_message => {
                return self.answer_without_attempt(
                    pdu,
                    status::NOT_BOUND,
                    "a message that this kind of bind cannot send",
                );
            }
            // Neither of these two has a response.
            (OUTBIND, _) => self.record_unexpected_pdu(
                "outbind, which is not supported: give --smsc, and the links bind out unasked",
            ),
            (ALERT_NOTIFICATION, _) => {
                self.record_unexpected_pdu("alert_notification, which is ignored");
            }
            (other, _) => {
                let what = match unsupported_name(other) {
                    Some(name) => format!("{name}, which is not supported"),
                    None => format!("the unknown command {other:#x}"),
                };
                self.record_unexpected_pdu(format!("{what}: generic_nack 0x03"));
                self.send(&Pdu::nack(pdu.sequence, status::INVALID_COMMAND));
            }
        }
        Flow::Continue(())
    }
}

//! A connection's PDUs, one after another, and the time between them.

use std::time::Duration;

use tokio::time::{MissedTickBehavior, interval};

use super::session::{End, Flow, Mode, Session};
use crate::{
    aml::smpp::{MAX_LENGTH, Pdu, command, status},
    journal::{FaultKind, LinkDetail, Party},
    micros::Micros,
    wire::{ARRIVAL_LIMIT, HOLD_LIMIT},
};

const TICK: Duration = Duration::from_millis(100);
/// A message that comes later than this after its bind was not what that was made for.
const PROMPT: Micros = Micros::secs(1);
/// How long a connection may send nothing: before it is bound, and after.
const IDLE_LIMITS: [Micros; 2] = [Micros::secs(60), Micros::secs(600)];
/// How often a link that we have bound asks whether the SMSC is there.
const ENQUIRE_EVERY: Micros = Micros::secs(30);

impl Session<'_> {
    /// `buffer` holds what has been read already.
    pub async fn converse(mut self, mut buffer: Vec<u8>) {
        let (wire, origin) = (&self.ecp.wire, self.admission.origin);
        let (mut hangups, mut resets) = (wire.hangups(origin.server), wire.resets());
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        // Since when the buffer has held part of a PDU, and when we last asked after the SMSC.
        let (mut cut_since, mut enquired) = (None, wire.clock.now());
        let mut flow = self.take_pdus(&mut buffer).await;
        let end = loop {
            if flow.is_continue() && !self.out.is_empty() {
                flow = self.flush().await;
            }
            if let Flow::Break(end) = flow {
                break end;
            }
            buffer.reserve(16 << 10);
            flow = tokio::select! {
                biased;
                _ = hangups.changed() => self.drop_if_down(),
                _ = resets.changed() => {
                    self.let_go(self.waiting.len(), Party::Simulator);
                    Flow::Continue(())
                }
                _ = ticks.tick() => self.keep_time(&buffer, cut_since, &mut enquired),
                read = self.link.read(&mut buffer) => match read {
                    Ok(1..) => {
                        let length = buffer.len();
                        let flow = self.take_pdus(&mut buffer).await;
                        let earlier = cut_since.filter(|_| buffer.len() == length);
                        cut_since = (!buffer.is_empty()).then(|| earlier.unwrap_or(self.link.arrived()));
                        flow
                    }
                    _ => {
                        if !buffer.is_empty() {
                            self.remark("a PDU that was cut off by the end of its connection");
                        }
                        Flow::Break(End::by(Party::Sender, LinkDetail::ClosedBySender))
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
            fault => Flow::Break(End {
                fault,
                ..End::by(Party::Server, "link is dropped")
            }),
        }
    }

    fn keep_time(
        &mut self,
        buffer: &[u8],
        cut_since: Option<Micros>,
        enquired: &mut Micros,
    ) -> Flow {
        let now = self.ecp.wire.clock.now();
        let quiet = now - self.link.arrived().max(self.admission.origin.opened);
        let overdue = self
            .waiting
            .iter()
            .take_while(|it| now - it.since > HOLD_LIMIT)
            .count();
        self.let_go(overdue, Party::Simulator);
        if self.is_bound() && now - self.bound_at > PROMPT + self.link.round_trip() {
            self.standing = true;
            self.withdraw_attempt();
        }
        if self.mode == Mode::BoundOut && now - *enquired > ENQUIRE_EVERY {
            *enquired = now;
            self.send(&Pdu::request(
                command::ENQUIRE_LINK,
                2 + (now.0 / ENQUIRE_EVERY.0) as u32,
                Vec::new(),
            ));
        }
        match self.mode {
            Mode::Dead(round) if round != self.ecp.round() => {
                Flow::Break(End::by(Party::Simulator, "let go"))
            }
            _ if cut_since.is_some_and(|since| now - since > ARRIVAL_LIMIT.into()) => {
                self.refuse_length(buffer, "a PDU that was not whole within 10 s".into())
            }
            mode if quiet > IDLE_LIMITS[usize::from(mode != Mode::Open)] => {
                Flow::Break(End::by(Party::Simulator, "link is idle"))
            }
            _ => Flow::Continue(()),
        }
    }

    async fn take_pdus(&mut self, buffer: &mut Vec<u8>) -> Flow {
        let mut rest = &buffer[..];
        loop {
            match Pdu::take(&mut rest) {
                Ok(Some(pdu)) => self.handle(&pdu).await?,
                Ok(None) => break,
                // The length itself is left out, as bytes that are no PDU might be a password's.
                Err(_) => {
                    return self.refuse_length(
                        rest,
                        format!("a PDU whose length is not from 16 to {MAX_LENGTH}"),
                    );
                }
            }
        }
        buffer.drain(..buffer.len() - rest.len());
        Flow::Continue(())
    }

    /// There is no telling where the next PDU begins, so the connection ends.
    fn refuse_length(&mut self, bytes: &[u8], what: String) -> Flow {
        self.remark(what + ": generic_nack 0x02");
        if !matches!(self.mode, Mode::Dead(_)) {
            self.send(&Pdu::nack_for_bytes(bytes, status::INVALID_COMMAND_LENGTH));
        }
        Flow::Break(End::by(Party::Server, LinkDetail::Closed))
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
                .ask(|player, scenario| player.is_link_dead(scenario, self.admission))
        {
            self.go_dead(Some(FaultKind::Dead));
        }
        match (pdu.command, self.mode) {
            (SUBMIT_SM | DATA_SM, Mode::Transmitter) | (DELIVER_SM | DATA_SM, Mode::BoundOut) => {
                return self.submit(pdu);
            }
            (_, Mode::Dead(_)) if is_message => return self.submit(pdu),
            (_, Mode::Dead(_)) | (RESPONSE.., _) => {}
            (BIND_RECEIVER | BIND_TRANSMITTER | BIND_TRANSCEIVER, _) => {
                return self.bind(pdu).await;
            }
            (ENQUIRE_LINK, _) => self.send(&pdu.response(status::OK)),
            (UNBIND, _) => {
                self.send(&pdu.response(status::OK));
                return Flow::Break(End::by(Party::Sender, "sender unbinds"));
            }
            (_, Mode::Open) if is_message => {
                return self.pass_over(pdu, status::NOT_BOUND, "a message before the bind");
            }
            _ if is_message => {
                return self.pass_over(
                    pdu,
                    status::NOT_BOUND,
                    "a message that this kind of bind cannot send",
                );
            }
            (OUTBIND | ALERT_NOTIFICATION, _) => self.remark("a PDU that has no response"),
            (other, _) => {
                self.remark(format!("the unknown command {other:#x}: generic_nack 0x03"));
                self.send(&Pdu::nack(pdu.sequence, status::INVALID_COMMAND));
            }
        }
        Flow::Continue(())
    }
}

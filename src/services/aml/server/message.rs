//! A short message's arrival: joining its parts, recording it, and playing what it meets.

use std::{
    sync::{MutexGuard, PoisonError},
    time::Duration,
};

use super::session::{BindState, ConnectionEnd, Flow, Session, UnansweredAttempt};
use crate::{
    journal::{
        AttemptId, Ending, EventKind, LinkDetail, Outcome, Part, Party, ShortMessage, TlsFault,
    },
    net::server::{Decider, Interception},
    scenario::{Connect, Step, steps::aml::SmppReply},
    services::aml::{
        player::AmlPlayer,
        smpp::{Pdu, Submission, message_response, status},
        sms::{self, Aml, CameOn, Joined, Reassembler, UserData},
    },
    text::clip,
};

/// What the `garbage` step sends. Its first four bytes are not a valid PDU length.
const GARBAGE: &[u8] = b"\xfe\x13?? not a PDU ??\x7f\x80\r\n";

/// A longer destination address is clipped in the journal.
const MAX_DESTINATION_LENGTH: usize = 40;

impl Session<'_> {
    pub fn receive_message(&mut self, pdu: &Pdu) -> Flow {
        let mut submission = match Submission::read(pdu) {
            Ok(submission) if submission.is_receipt => {
                return self.answer_without_attempt(pdu, status::OK, "a receipt");
            }
            Ok(submission) if self.ecp.login.appears_in(&submission.octets) => {
                let what = "a message whose length takes in a bind";
                return self.answer_without_attempt(pdu, status::INVALID_MESSAGE_LENGTH, what);
            }
            Ok(submission) => submission,
            Err((status, cause)) => {
                return self.answer_without_attempt(
                    pdu,
                    status,
                    &format!("a message that cannot be read, as {cause}"),
                );
            }
        };
        let content = submission.take_user_data();
        let server = self.admission.origin.server;
        let came_on = if self.is_dead() {
            CameOn::Dead(server)
        } else {
            CameOn::Live(server)
        };
        let joined = match submission.sequence {
            Some(sequence) => self.reassembler().add(
                &submission.source,
                sequence,
                content,
                came_on,
                self.link.arrived(),
            ),
            None if content.octets.len() > Reassembler::MAX_OCTETS => Joined::TooLong,
            None => Joined::Whole(vec![content]),
        };
        match (joined, submission.sequence) {
            (Joined::Whole(parts), _) => self.play(pdu, &submission, &parts),
            (Joined::Waiting(have), Some(sequence)) => {
                self.ecp.state.record(EventKind::Part(Part {
                    origin: self.admission.origin,
                    source: submission.source,
                    reference: sequence.reference,
                    have,
                    of: sequence.count,
                    unanswered: self.is_dead(),
                }));
                self.answer(pdu, status::OK, 0);
                Flow::Continue(())
            }
            (Joined::NoRoom, _) => self.answer_without_attempt(
                pdu,
                status::QUEUE_FULL,
                "a part, while 1,000 messages wait for theirs",
            ),
            (Joined::TooLong, _) => self.answer_without_attempt(
                pdu,
                status::INVALID_MESSAGE_LENGTH,
                "a message of over 4,096 octets",
            ),
            _ => {
                self.answer(pdu, status::OK, 0);
                Flow::Continue(())
            }
        }
    }

    fn reassembler(&self) -> MutexGuard<'_, Reassembler> {
        self.ecp
            .reassembler
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers and records a PDU that does not count as an attempt.
    pub fn answer_without_attempt(&mut self, pdu: &Pdu, status: u16, what: &str) -> Flow {
        self.record_unexpected_pdu(format!("{what}: {status:#04x}"));
        self.answer(pdu, status, 0);
        Flow::Continue(())
    }

    fn answer(&mut self, pdu: &Pdu, status: u16, id: AttemptId) {
        if !self.is_dead() {
            self.send(&message_response(pdu, status, id));
        }
    }

    /// Records a whole message as an attempt, and plays the step that it meets.
    fn play(&mut self, pdu: &Pdu, submission: &Submission, parts: &[UserData]) -> Flow {
        let (text, problem) = sms::decode(parts, submission.data_coding);
        let content = (submission.source.clone(), text.clone());
        // A sender that sends a message again has given up on its earlier attempt.
        if let Some(index) = self
            .unanswered
            .iter()
            .position(|earlier| earlier.content.as_ref() == Some(&content))
        {
            // Move that attempt to the front of the queue, so that it alone is ended.
            self.unanswered.make_contiguous()[..=index].rotate_right(1);
            self.end_oldest_unanswered(1, Party::Sender);
        }
        let (attempt, step) = self.record_attempt(submission, parts, text, problem);
        let already_played = (self.slowly_accepted && matches!(step.connect, Connect::Slow(_)))
            || self.bad_certificate.is_some();
        let scripted = if step.acts_on_link(true) && !already_played {
            step.fault()
        } else {
            None
        };
        // The link is already bound, so a fault that should have prevented that gets a substitute.
        let reply = match (step.connect, step.tls, step.smpp()) {
            (Connect::Blackhole, ..) | (_, Some(TlsFault::Stall), _) => SmppReply::Dead,
            (Connect::Refuse, ..) | (_, Some(_), _) => SmppReply::Reset,
            (.., reply) => reply,
        };
        if reply != SmppReply::OK
            && let Some(sequence) = submission.sequence
        {
            self.reassembler().turned_down(&submission.source, sequence);
        }
        let (outcome, detail) = match reply {
            SmppReply::Status(status) => {
                self.end_attempt(attempt, Ending::answered(status), scripted);
                self.answer(pdu, status, attempt);
                if status == status::OK {
                    self.accepted.push(attempt);
                }
                return Flow::Continue(());
            }
            SmppReply::Silent | SmppReply::Dead => {
                self.push_unanswered(UnansweredAttempt {
                    attempt,
                    since: self.link.arrived(),
                    content: Some(content),
                    scripted,
                });
                if reply == SmppReply::Dead {
                    self.go_dead(step.fault());
                }
                return Flow::Continue(());
            }
            SmppReply::Reset => (Outcome::Reset, LinkDetail::Reset),
            SmppReply::Close | SmppReply::RejectBind => (Outcome::Closed, LinkDetail::Closed),
            SmppReply::Garbage => {
                self.outgoing.extend(GARBAGE);
                (Outcome::Garbled, LinkDetail::Closed)
            }
        };
        self.end_attempt(attempt, Ending::new(outcome, Party::Server), scripted);
        Flow::Break(ConnectionEnd {
            reset: outcome == Outcome::Reset,
            ..ConnectionEnd::by(Party::Server, detail)
        })
    }

    /// Records the message as an attempt. Returns it with the part of its step still to be played.
    fn record_attempt(
        &mut self,
        submission: &Submission,
        parts: &[UserData],
        text: String,
        problem: Option<String>,
    ) -> (AttemptId, Step) {
        let arrived = self.link.arrived();
        let replaces = self
            .reassembler()
            .references_replaced_by(&submission.source, parts, &text);
        let mut message = ShortMessage {
            attempt: 0,
            origin: self.admission.origin,
            arrived,
            wall: jiff::Timestamp::now() - Duration::from(self.ecp.wire.clock.now() - arrived),
            standing: std::mem::replace(&mut self.standing, true),
            source: submission.source.clone(),
            destination: clip(&submission.destination, MAX_DESTINATION_LENGTH),
            data_coding: submission.data_coding,
            reference: submission.sequence.map(|sequence| sequence.reference),
            replaces,
            text,
            problem,
            fault: None,
            bad_certificate: self.bad_certificate.map(|shown| shown.fault),
        };
        let aml = Aml::received(&message);
        let mut state = self.ecp.state.lock();
        let (attempt, whole_step, remaining_step) = match self.admission.interception.take() {
            Some(Interception { attempt, step }) => (attempt, step.clone(), step.reply_only()),
            None => {
                let step = match self.bind_state {
                    BindState::Dead(_) => Step::replying(SmppReply::Dead),
                    _ => {
                        let (player, scenario) = state.player::<AmlPlayer>();
                        player.step(scenario, self.admission, Some(&aml))
                    }
                };
                (state.new_attempt(self.admission), step.clone(), step)
            }
        };
        message.attempt = attempt;
        message.fault = whole_step.fault();
        state.record(EventKind::ShortMessage(message));
        (attempt, remaining_step)
    }
}

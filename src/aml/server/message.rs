//! A short message's arrival: joining its parts, recording it, and playing what it meets.

use std::{
    sync::{MutexGuard, PoisonError},
    time::Duration,
};

use super::session::{End, Flow, Mode, Session, Waiting};
use crate::{
    aml::{
        player::AmlPlayer,
        smpp::{Pdu, Submission, command, status},
        sms::{self, Aml, Joined, Reassembler},
        steps::SmppReply,
    },
    journal::{
        AttemptId, Ending, EventKind, LinkDetail, Outcome, Part, Party, ShortMessage, TlsFault,
    },
    scenario::{Connect, Step},
    text::clip,
    wire::{Decider, Interception},
};

/// Its first word is no PDU's length.
const GARBAGE: &[u8] = b"\xfe\x13?? not a PDU ??\x7f\x80\r\n";

impl Session<'_> {
    pub fn submit(&mut self, pdu: &Pdu) -> Flow {
        let mut submission = match Submission::read(pdu) {
            Ok(submission) if submission.is_receipt => {
                return self.pass_over(pdu, status::OK, "a receipt");
            }
            Ok(submission) if self.ecp.login.appears_in(&submission.octets) => {
                let what = "a message whose length takes in a bind";
                return self.pass_over(pdu, status::INVALID_MESSAGE_LENGTH, what);
            }
            Ok(submission) => submission,
            Err((status, cause)) => {
                return self.pass_over(
                    pdu,
                    status,
                    &format!("a message that cannot be read, as {cause}"),
                );
            }
        };
        let octets = std::mem::take(&mut submission.octets);
        let joined = match submission.sequence {
            Some(at) => self
                .parts()
                .add(&submission.source, at, octets, self.link.arrived()),
            None if octets.len() > Reassembler::MAX_OCTETS => Joined::TooLong,
            None => Joined::Whole(vec![octets]),
        };
        match (joined, submission.sequence) {
            (Joined::Whole(parts), _) => self.play(pdu, &submission, &parts),
            (Joined::Waiting(have), Some(at)) => {
                let (origin, source) = (self.admission.origin, submission.source);
                self.ecp.state.record(EventKind::Part(Part {
                    origin,
                    source,
                    reference: at.reference,
                    have,
                    of: at.count,
                }));
                self.answer(pdu, status::OK, 0);
                Flow::Continue(())
            }
            (Joined::NoRoom, _) => self.pass_over(
                pdu,
                status::QUEUE_FULL,
                "a part, while 1,000 messages wait for theirs",
            ),
            (Joined::TooLong, _) => self.pass_over(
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

    fn parts(&self) -> MutexGuard<'_, Reassembler> {
        self.ecp
            .parts
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers a PDU that is no try.
    pub fn pass_over(&mut self, pdu: &Pdu, status: u16, what: &str) -> Flow {
        self.remark(format!("{what}: {status:#04x}"));
        self.answer(pdu, status, 0);
        Flow::Continue(())
    }

    fn answer(&mut self, pdu: &Pdu, status: u16, id: AttemptId) {
        let body = match (status, pdu.command) {
            (status::OK, command::DELIVER_SM) => vec![0],
            (status::OK, _) => format!("{id}\0").into(),
            _ => Vec::new(),
        };
        if !matches!(self.mode, Mode::Dead(_)) {
            self.send(&Pdu {
                body,
                ..pdu.response(status)
            });
        }
    }

    fn play(&mut self, pdu: &Pdu, submission: &Submission, parts: &[Vec<u8>]) -> Flow {
        let (text, problem) = sms::decode(parts, submission.data_coding);
        let content = (submission.source.clone(), text.clone());
        // To send it again is to give up on the try before.
        if let Some(index) = self
            .waiting
            .iter()
            .position(|it| it.content.as_ref() == Some(&content))
        {
            self.waiting.make_contiguous()[..=index].rotate_right(1);
            self.let_go(1, Party::Sender);
        }
        let (attempt, step) = self.record(submission, text, problem);
        let is_played = self.slowly_accepted && matches!(step.connect, Connect::Slow(_))
            || self.bad_certificate.is_some();
        let scripted = if step.acts_on_link(true) && !is_played {
            step.fault()
        } else {
            None
        };
        // A fault that should have kept the link from being bound is played as nearly as it can be.
        let reply = match (step.connect, step.tls, step.smpp()) {
            (Connect::Blackhole, ..) | (_, Some(TlsFault::Stall), _) => SmppReply::Dead,
            (Connect::Refuse, ..) | (_, Some(_), _) => SmppReply::Reset,
            (.., reply) => reply,
        };
        if let Some(at) = submission.sequence.filter(|_| reply != SmppReply::OK) {
            self.parts().turned_down(&submission.source, at);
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
                self.keep_waiting(Waiting {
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
                self.out.extend(GARBAGE);
                (Outcome::Garbled, LinkDetail::Closed)
            }
        };
        self.end_attempt(attempt, Ending::new(outcome, Party::Server), scripted);
        Flow::Break(End {
            reset: outcome == Outcome::Reset,
            ..End::by(Party::Server, detail)
        })
    }

    /// Records the message as a try, and settles what is left of its step.
    fn record(
        &mut self,
        submission: &Submission,
        text: String,
        problem: Option<&str>,
    ) -> (AttemptId, Step) {
        let arrived = self.link.arrived();
        let mut message = ShortMessage {
            attempt: 0,
            origin: self.admission.origin,
            arrived,
            wall: jiff::Timestamp::now() - Duration::from(self.ecp.wire.clock.now() - arrived),
            standing: std::mem::replace(&mut self.standing, true),
            source: submission.source.clone(),
            destination: clip(&submission.destination, 40),
            data_coding: submission.data_coding,
            reference: submission.sequence.map(|at| at.reference),
            text,
            problem: problem.map(Into::into),
            fault: None,
            bad_certificate: self.bad_certificate.map(|(fault, _)| fault),
        };
        let aml = Aml::received(&message);
        let mut state = self.ecp.state.lock();
        let (attempt, whole, rest) = match self.admission.interception.take() {
            Some(Interception { attempt, step }) => (attempt, step.clone(), step.reply_only()),
            None => {
                let step = match self.mode {
                    Mode::Dead(_) => Step::replying(SmppReply::Dead),
                    _ => {
                        let (player, scenario) = state.player::<AmlPlayer>();
                        player.step(scenario, self.admission, Some(&aml))
                    }
                };
                (state.new_attempt(self.admission), step.clone(), step)
            }
        };
        message.attempt = attempt;
        message.fault = whole.fault();
        state.record(EventKind::ShortMessage(message));
        (attempt, rest)
    }
}

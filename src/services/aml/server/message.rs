//! A short message's arrival: joining its parts, recording it, and playing its step.

use std::time::Duration;

use super::session::{BindState, ConnectionEnd, LinkFlow, SmppSession, UnansweredAttempt};
use crate::{
    journal::{
        AttemptId, Ending, EventKind, LinkDetail, Outcome, Part, Party, PduAnswer, ShortMessage,
        TlsFault,
    },
    lock::lock,
    net::server::{Decider, InterceptedAttempt},
    scenario::{Connect, SmppReply, Step},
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

pub fn receive_message(session: &mut SmppSession<'_>, pdu: &Pdu) -> LinkFlow {
    let mut submission = match Submission::read(pdu) {
        Ok(submission) if submission.is_receipt => {
            return answer_without_attempt(session, pdu, status::OK, "a receipt");
        }
        Ok(submission) if session.ecp.login.appears_in(&submission.octets) => {
            let what = "a message whose length takes in a bind";
            return answer_without_attempt(session, pdu, status::INVALID_MESSAGE_LENGTH, what);
        }
        Ok(submission) => submission,
        Err((status, cause)) => {
            let what = format!("a message that cannot be read, as {cause}");
            return answer_without_attempt(session, pdu, status, &what);
        }
    };
    let content = submission.take_user_data();
    let server = session.admission.origin.server;
    let came_on = if session.is_dead() {
        CameOn::Dead(server)
    } else {
        CameOn::Live(server)
    };
    let joined = match submission.sequence {
        Some(sequence) => lock(&session.ecp.reassembler).add(
            &submission.source,
            sequence,
            content,
            came_on,
            session.link.arrived(),
        ),
        None if content.octets.len() > Reassembler::MAX_OCTETS => Joined::TooLong,
        None => Joined::Whole(vec![content]),
    };
    match (joined, submission.sequence) {
        (Joined::Whole(parts), _) => play(session, pdu, &submission, &parts),
        (Joined::Waiting(have), Some(sequence)) => {
            session.ecp.state.record(EventKind::Part(Part {
                origin: session.admission.origin,
                source: submission.source,
                reference: sequence.reference,
                have,
                of: sequence.count,
                unanswered: session.is_dead(),
            }));
            answer(session, pdu, status::OK, 0);
            LinkFlow::Continue(())
        }
        (Joined::NoRoom, _) => answer_without_attempt(
            session,
            pdu,
            status::QUEUE_FULL,
            "a part, while 1,000 messages wait for theirs",
        ),
        (Joined::TooLong, _) => answer_without_attempt(
            session,
            pdu,
            status::INVALID_MESSAGE_LENGTH,
            "a message of over 4,096 octets",
        ),
        _ => {
            answer(session, pdu, status::OK, 0);
            LinkFlow::Continue(())
        }
    }
}

/// Answers and records a PDU that does not count as an attempt.
pub fn answer_without_attempt(
    session: &mut SmppSession<'_>,
    pdu: &Pdu,
    status: u16,
    what: &str,
) -> LinkFlow {
    session.record_unexpected_pdu(LinkDetail::answered(what, PduAnswer::Response(status)));
    answer(session, pdu, status, 0);
    LinkFlow::Continue(())
}

fn answer(session: &mut SmppSession<'_>, pdu: &Pdu, status: u16, id: AttemptId) {
    if !session.is_dead() {
        session.send(&message_response(pdu, status, id));
    }
}

/// Records a whole message as an attempt, and plays the step that it meets.
fn play(
    session: &mut SmppSession<'_>,
    pdu: &Pdu,
    submission: &Submission,
    parts: &[UserData],
) -> LinkFlow {
    let (text, problem) = sms::decode(parts, submission.data_coding);
    let content = (submission.source.clone(), text.clone());
    session.end_earlier_attempt_with(&content);
    let (attempt, step) = record_attempt(session, submission, parts, text, problem);
    let already_played = (session.slowly_accepted && matches!(step.connect, Connect::Slow(_)))
        || session.bad_certificate.is_some();
    let scripted = if step.acts_on_link(true) && !already_played {
        step.fault()
    } else {
        None
    };
    // The link is already bound, so a fault that should have prevented that gets a substitute.
    let reply = match (step.connect, step.tls, step.smpp_reply()) {
        (Connect::Blackhole, ..) | (_, Some(TlsFault::Stall), _) => SmppReply::Dead,
        (Connect::Refuse, ..) | (_, Some(_), _) => SmppReply::Reset,
        (.., reply) => reply,
    };
    if reply != SmppReply::OK
        && let Some(sequence) = submission.sequence
    {
        lock(&session.ecp.reassembler).turned_down(&submission.source, sequence);
    }
    let (outcome, detail) = match reply {
        SmppReply::Status(status) => {
            session.end_attempt(attempt, Ending::answered(status), scripted);
            answer(session, pdu, status, attempt);
            if status == status::OK {
                session.accepted.push(attempt);
            }
            return LinkFlow::Continue(());
        }
        SmppReply::Silent | SmppReply::Dead => {
            session.push_unanswered(UnansweredAttempt {
                attempt,
                since: session.link.arrived(),
                content: Some(content),
                scripted,
            });
            if reply == SmppReply::Dead {
                session.go_dead(step.fault());
            }
            return LinkFlow::Continue(());
        }
        SmppReply::Reset => (Outcome::Reset, LinkDetail::Reset),
        SmppReply::Close | SmppReply::RejectBind => (Outcome::Closed, LinkDetail::Closed),
        SmppReply::Garbage => {
            session.outgoing.extend(GARBAGE);
            (Outcome::Garbled, LinkDetail::Closed)
        }
    };
    session.end_attempt(attempt, Ending::new(outcome, Party::Server), scripted);
    LinkFlow::Break(ConnectionEnd {
        reset: outcome == Outcome::Reset,
        ..ConnectionEnd::by(Party::Server, detail)
    })
}

/// Records the message as an attempt. Returns it with the part of its step still to be played.
fn record_attempt(
    session: &mut SmppSession<'_>,
    submission: &Submission,
    parts: &[UserData],
    text: String,
    problem: Option<String>,
) -> (AttemptId, Step) {
    let arrived = session.link.arrived();
    let replaces =
        lock(&session.ecp.reassembler).references_replaced_by(&submission.source, parts, &text);
    let mut message = ShortMessage {
        attempt: 0,
        origin: session.admission.origin,
        arrived,
        wall: jiff::Timestamp::now() - Duration::from(session.ecp.servers.clock.now() - arrived),
        standing: std::mem::replace(&mut session.standing, true),
        source: submission.source.clone(),
        destination: clip(&submission.destination, MAX_DESTINATION_LENGTH),
        data_coding: submission.data_coding,
        reference: submission.sequence.map(|sequence| sequence.reference),
        replaces,
        text,
        problem,
        fault: None,
        bad_certificate: session.bad_certificate.map(|shown| shown.fault),
    };
    let aml = Aml::received(&message);
    let mut state = session.ecp.state.lock();
    let (attempt, whole_step, remaining_step) = match session.admission.intercepted.take() {
        Some(InterceptedAttempt { attempt, step }) => (attempt, step.clone(), step.reply_only()),
        None => {
            let step = match session.bind_state {
                BindState::Dead(_) => Step::smpp(SmppReply::Dead),
                _ => {
                    let (player, scenario) = state.player::<AmlPlayer>();
                    player.step(scenario, session.admission, Some(&aml))
                }
            };
            (state.new_attempt(session.admission), step.clone(), step)
        }
    };
    message.attempt = attempt;
    message.fault = whole_step.fault();
    state.record(EventKind::ShortMessage(message));
    (attempt, remaining_step)
}

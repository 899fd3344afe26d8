//! The rules on one AML message.
//!
//! A message that lacks a part is `aml-unreadable`, unless it also arrives whole under any
//! reference number. A part that a dead link left unanswered must be sent again, if a link would
//! have accepted it.
//!
//! The given text is recognised by its `ei` and `top` fields. If it never arrives, but another does
//! with the same `ei` or position, the user's command may have written that one, so the finding is
//! `ambiguous` and not `aml-altered`.

use super::availability::{Availability, LinkAvailability};
use crate::{
    journal::{LinkChange, Outcome, Part, ServiceId, Settings},
    micros::Micros,
    pair::Server,
    scenario::SmppReply,
    services::aml::{
        messages::{AmlLaunch, Message},
        smpp::status,
        sms::{Aml, ECP_NUMBER, quote},
        wording::describe_unexpected_pdu,
    },
    text::count,
    verdict::{
        Finding, Rule, Standard, Statement,
        attempts::{Attempt, CommandFailure},
        network::Network,
    },
};

/// What the rules need to know, besides the message itself.
#[derive(Clone, Copy)]
pub struct MessageContext<'a> {
    pub settings: &'a Settings,
    pub availability: LinkAvailability<'a>,
    pub launch: Option<&'a AmlLaunch>,
    pub now: Micros,
    /// Whether a certificate that the user gave us may be why a link has not been bound.
    pub certificate_in_doubt: bool,
    pub network: &'a Network,
}

impl MessageContext<'_> {
    /// When a message must have been accepted by, including the tolerance.
    pub fn deadline(&self, message: &Message) -> Micros {
        message.began + self.settings.deliver_within() + self.settings.tolerance
    }

    /// Whether a correct sender would have finished with the message by now.
    pub fn is_finished(&self, message: &Message) -> bool {
        !message.is_pending() || self.now >= self.deadline(message)
    }

    /// Whether the message met a fault, or began while one was keeping a link unbound.
    pub fn met_fault(&self, message: &Message) -> bool {
        message.met_fault || self.availability.keeps_unbound(message.began)
    }

    /// Whether a link would have taken the message by its deadline.
    pub fn availability_for(&self, message: &Message) -> Availability {
        let within = self.settings.deliver_within();
        self.availability
            .during(message.began, within, message.taken_down)
    }

    /// Whether every link that would have taken the message may have been broken by the faults that
    /// other messages met.
    fn may_be_held_up_by_others(&self, message: &Message) -> bool {
        let shared = Self {
            availability: self.availability.shared(),
            ..*self
        };
        message.placement.is_some()
            && self.availability.has_overlapping_messages()
            && shared.availability_for(message) != Availability::Sure
    }

    pub fn is_delivered(&self, message: &Message) -> bool {
        message
            .accepted
            .is_some_and(|at| at <= self.deadline(message))
    }
}

pub fn findings(message: &Message, context: MessageContext<'_>) -> Vec<Finding> {
    let reports = || {
        message
            .attempts
            .iter()
            .filter_map(|attempt| Some((attempt.server, attempt.report.as_ref()?)))
    };
    let unreadable = reports().find_map(|(_, report)| report.reading.rejection.as_ref());
    let unreadable = unreadable.map(|remark| {
        Rule::AmlUnreadable
            .finding(format!(
                "The Emergency Call Person (ECP) cannot use the message, because {remark}"
            ))
            .because(
                "The sender must forward the handset's whole text, with the caller's number as the \
                 source address.",
            )
            .advice("Check whether anything on the way cuts or converts the message.")
    });
    let bad_certificate = reports().find_map(|(server, report)| {
        let finding = Rule::AcceptedBadCertificate
            .finding(format!(
                "The message was sent on the {server} link, although that link showed a bad \
                 certificate ({})",
                report.bad_certificate?.name()
            ))
            .because("The link must be secure, so the sender must end the TLS handshake instead.")
            .advice("Turn on certificate verification in the sender.");
        Some(finding.under(Standard::Aml, "3.1.3"))
    });
    let misaddressed = message.misaddressed.as_ref().map(|to| {
        Rule::AmlWrongDestination
            .finding(format!("The message was addressed to `{to}`"))
            .because(format!(
                "An AML message should be addressed to {ECP_NUMBER}."
            ))
            .advice("Check whether a routing rule in the sender rewrites the number.")
    });
    let duplicate = (message.duplicates > 0 && !message.response_may_be_lost()).then(|| {
        Rule::AmlDuplicate
            .finding(format!(
                "The message was accepted, and then the sender sent it again ({})",
                count(message.duplicates, "time")
            ))
            .because("Each message should be delivered only once.")
            .advice("Check whether the sender misses the response, or sends on both links at once.")
    });
    let launched = message.aml().zip(context.launch);
    let altered = launched.and_then(|(aml, launch)| altered(aml, launch));
    let wrong_subscriber = launched.and_then(|(aml, launch)| wrong_subscriber(aml, launch));
    let all = [
        lost(message, context),
        unreadable,
        altered,
        bad_certificate,
        wrong_subscriber,
        misaddressed,
        duplicate,
    ];
    all.into_iter().flatten().collect()
}

/// The finding for a concatenated message whose other parts never came.
pub fn incomplete(part: &Part) -> Finding {
    let Part {
        source, have, of, ..
    } = part;
    let finding = Rule::AmlUnreadable.finding(format!(
        "Only {have} of the {of} parts of a message from `{source}` arrived"
    ));
    if part.unanswered {
        finding
            .because(
                "The link had stopped answering, so the sender must send the whole message again.",
            )
            .advice("Check that it resends every part that gets no response.")
    } else {
        finding
            .because("The text cannot be read without every part.")
            .advice(
                "Check that the sender sends them all, with the same concatenation reference \
                 number.",
            )
    }
}

/// The finding for a copy of a message that has already been accepted and judged.
pub fn late_duplicate(source: &str) -> Finding {
    Rule::AmlDuplicate
        .finding(format!(
            "A message from `{}` was accepted, and the sender sent it again several seconds later",
            quote(source, 40)
        ))
        .because("Each message should be delivered only once.")
        .advice("Check whether the sender misses the response.")
}

/// The finding for a sender that bound although it was shown a bad certificate.
pub fn bound_despite_bad_certificate(server: Server) -> Finding {
    Rule::AcceptedBadCertificate
        .finding(format!(
            "The sender bound (logged in) on the {server} link although that link showed a bad \
             certificate, and so gave its password away"
        ))
        .because("The link must be secure, so the sender must end the TLS handshake instead.")
        .advice("Turn on certificate verification in the sender.")
        .under(Standard::Aml, "3.1.3")
}

fn altered(aml: &Aml, launch: &AmlLaunch) -> Option<Finding> {
    if let Some(sent) = launch.original_of(aml) {
        return (*sent != aml.text).then(|| difference(aml, sent));
    }
    // Where the handset's own text has come too, this one is an update, or another handset's.
    let sent = launch
        .missing_texts
        .iter()
        .find(|text| aml.resembles(text))?;
    if aml.reading.rejection.is_some() {
        return None;
    }
    let finding = difference(aml, sent);
    Some(
        finding.as_ambiguous(
            Statement::new(
                "its IMEI (`ei`) or time (`top`) differs from ECLIPS_AML_TEXT's, so your command \
                 may have made this text itself from that variable",
            )
            .because(
                "If your command passes ECLIPS_AML_TEXT on unchanged, then the sender altered it.",
            ),
        ),
    )
}

/// The finding that names the first field in which a message differs from the text `sent`.
fn difference(aml: &Aml, sent: &str) -> Finding {
    let same_count = sent
        .split(';')
        .zip(aml.text.split(';'))
        .take_while(|(sent, came)| sent == came)
        .count();
    let describe_field = |text: &str| match text.split(';').nth(same_count) {
        None => "nothing more".to_owned(),
        Some("") => "an extra `;`".to_owned(),
        Some(field) => format!("`{}`", quote(field, 60)),
    };
    Rule::AmlAltered
        .finding(format!(
            "The message has {} where the handset's text has {}",
            describe_field(&aml.text),
            describe_field(sent)
        ))
        .because("The sender must forward the text unchanged.")
        .advice("Look for something on the way that decodes the text and encodes it again.")
}

fn wrong_subscriber(aml: &Aml, launch: &AmlLaunch) -> Option<Finding> {
    let from = aml.reading.subscriber.as_ref()?;
    let expected = &launch.launch.expected;
    if expected.contains(from) {
        return None;
    }
    let wanted = expected.first()?;
    let finding = Rule::WrongSubscriber
        .finding(format!(
            "The message came from {from}, but the caller's number was {wanted}"
        ))
        .because(
            "The emergency operator looks a location up by the caller's number, and would not find \
             this one.",
        )
        .advice("Check the source address that the sender sets.");
    Some(finding.under(Standard::Aml, ""))
}

/// The command's failure, if that may be why the message was never sent. A command that is the
/// sender itself makes all its attempts before it exits, and may exit with an error because of them.
fn command_failure<'a>(
    message: &Message,
    context: MessageContext<'a>,
) -> Option<&'a CommandFailure> {
    let failure = context.launch?.launch.command_failure()?;
    let exited = failure.at + context.settings.tolerance;
    let was_sender = message.attempts.last().is_some_and(|it| it.start <= exited);
    (message.content.is_none() && !was_sender).then_some(failure)
}

fn lost(message: &Message, context: MessageContext<'_>) -> Option<Finding> {
    if context.is_delivered(message) || message.rejected_permanently {
        return None;
    }
    let within = context.settings.deliver_within();
    let availability = context.availability_for(message);
    if availability == Availability::None {
        return None;
    } else if context.now < context.deadline(message) {
        return Some(
            Rule::Ambiguous
                .finding(
                    "The message had not been accepted when the simulator stopped waiting, but its \
                     deadline had not passed",
                )
                .advice(format!(
                    "Wait for the full {within} (--deliver-within) before you end the test."
                )),
        );
    }
    let seen = match (message.accepted, &message.content) {
        (Some(at), _) => format!("The message was accepted only after {}", at - message.began),
        (None, None) if message.attempts.is_empty() => "No message arrived".into(),
        (None, _) => "The message was never accepted".into(),
    };
    let finding = Rule::AmlLost.finding(seen).because(format!(
        "At least one link would have accepted the message, so the sender had to deliver it within \
         {within} (--deliver-within)."
    ));
    let mut finding = with_likely_cause(finding, message);
    let reach = context.network.reach(ServiceId::Aml);
    if let Some(note) = Server::BOTH
        .into_iter()
        .find_map(|server| reach.unreached_note(server))
    {
        finding.add_note(note);
    }
    // A sender that stays running may have met the obstacle at its last attempt to bind, which was
    // before the message.
    let obstacle = reach
        .obstacle(message.began..=context.deadline(message), |_| true)
        .or_else(|| reach.missing_return_route())
        .or_else(|| {
            Server::BOTH
                .into_iter()
                .find_map(|server| reach.on_loopback(server))
        });
    let interference = match (command_failure(message, context), &message.evidence_gap) {
        (Some(failure), _) => Some(failure.reason()),
        (None, Some(cause)) => Some(Statement::clone(cause).introduced_by("meanwhile ")),
        (None, None) => obstacle.map(|it| it.reason()),
    };
    let doubt = if availability == Availability::Perhaps {
        Some(
            Statement::new(
                "a link would have accepted the message only by chance, or only for a short time",
            )
            .advice("Run a scenario in which one link is always up."),
        )
    } else if context.may_be_held_up_by_others(message) {
        Some(
            Statement::new(
                "other messages that were sent at the same time may have kept breaking the links",
            )
            .advice("Run the group without `every`, or with one link that is always up."),
        )
    } else if context.certificate_in_doubt {
        Some(
            Statement::new("the simulator's own certificate may be the cause")
                .advice("See the note about that certificate."),
        )
    } else if message.content.is_none()
        && context
            .launch
            .is_some_and(|it| it.matched_earlier_by_number)
    {
        Some(
            Statement::new(
                "a message arrived from the number of an earlier message, and it may have been \
                 this one",
            )
            .advice("Make your command send from the number in ECLIPS_MSID."),
        )
    } else {
        interference
    };
    match doubt {
        Some(reason) => Some(finding.as_ambiguous(reason)),
        None => Some(finding),
    }
}

/// Adds what happened to the last attempt that failed, and the setting to check.
fn with_likely_cause(mut finding: Finding, message: &Message) -> Finding {
    let failed = |attempt: &&Attempt| {
        attempt
            .ending()
            .is_none_or(|ending| ending.status != Some(status::OK))
    };
    let Some(last) = message.attempts.iter().rfind(failed) else {
        if let Some(event) = message
            .link_history
            .iter()
            .rfind(|it| it.change == LinkChange::Pdu)
        {
            return finding.because(describe_unexpected_pdu(event.server, &event.detail));
        }
        return finding.advice(
            "Check that the sender routes AML messages to these two links. If a link was down, \
             shorten the sender's enquire_link interval or its delay before reconnecting.",
        );
    };
    let link = last.server;
    let status = last.ending().and_then(|ending| ending.status);
    let recorded_cause = last.ending().and_then(|ending| ending.cause.as_ref());
    let cause = match (last.outcome(), status, recorded_cause) {
        (Outcome::BindRejected | Outcome::TlsFailed, _, Some(cause)) if last.fault.is_none() => {
            let cause = Statement::from(cause).introduced_by(&format!("On the {link} link, "));
            finding.text.append(cause);
            return finding;
        }
        (Outcome::Answered, Some(status), _) => Statement::new(format!(
            "The last failed attempt got the answer {} on the {link} link",
            SmppReply::status_words(status)
        ))
        .advice(
            "Make the sender keep the message after that answer, and shorten its delay before a \
             retry.",
        ),
        (Outcome::Silent, ..) => Statement::new(format!(
            "The last failed attempt got no answer on the {link} link"
        ))
        .advice("Shorten the sender's response timer and its enquire_link interval."),
        (Outcome::Dropped, ..) => {
            Statement::new(format!("The sender could not reach the {link} link"))
                .advice("Shorten its connect timeout.")
        }
        (Outcome::Refused | Outcome::BindRejected | Outcome::TlsFailed, ..) => Statement::new(
            format!("The sender could not bind (log in) on the {link} link"),
        )
        .advice("Make it move to the other link, and keep trying both."),
        _ => Statement::new(format!("The connection on the {link} link broke")).advice(
            "Make the sender send unanswered messages again, and shorten its delay before it does \
             so.",
        ),
    };
    finding.text.append(cause);
    let unused_link = Server::BOTH
        .into_iter()
        .find(|server| message.steps_used[*server] == 0);
    match unused_link {
        Some(server) => finding.because(format!("The sender never tried the {server} link.")),
        None => finding,
    }
}

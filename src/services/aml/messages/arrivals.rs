//! What the tracker does when a message is placed, and when its text arrives.

use super::{
    earlier::EarlierLaunchMatch,
    launch::AmlLaunch,
    message::{MessageKey, Placement},
    pairing::Pairing,
    tracker::{MessageTracker, Observed},
};
use crate::{
    journal::{LaunchOptions, ShortMessage},
    micros::Micros,
    services::aml::sms::{Aml, is_ecp_number},
    verdict::attempts::{Attempt, CallId, Launch},
};

/// Under `serve`, a new message is shown with what happened on the links this long before it.
const LINK_HISTORY: Micros = Micros::secs(6);

impl MessageTracker {
    /// Opens the message that COMMAND is about to be run for. It takes over the steps that
    /// connections and binds have used since the last one.
    pub(super) fn place(&mut self, msid: &String, play: &LaunchOptions, now: Micros) {
        // `run` may still be waiting for an overdue message of which there has been no sign.
        let latest = self
            .latest_placed()
            .filter(|it| self.is_in_progress(it, now) || it.is_untried())
            .map(|it| it.id)
            .collect();
        let id = self
            .open
            .unclaimed
            .unwrap_or_else(|| self.open_unclaimed(now));
        let launch = AmlLaunch::new(Launch::new(now, msid, Some(play)));
        let placed = self.placed.get_or_insert_default();
        placed.latest = latest;
        placed.insert(id, &launch);
        if let Some(message) = self.open.get_mut(id) {
            message.attempts.retain(|attempt| attempt.end.is_none());
            message.attempts_omitted = 0;
            message.placement = Some(Box::new(Placement {
                msid: msid.as_str().into(),
                launch,
            }));
            message.place = self.groups.count_call();
            message.began = now;
            message.last_activity = now;
            message.taken_down = self.taken_down;
            message.met_fault |= self.link_met_fault;
        }
        self.open.mark_pending(id);
    }

    pub(super) fn receive(
        &mut self,
        received: &ShortMessage,
        offset: u64,
        now: Micros,
    ) -> Observed {
        for &reference in received.reference.iter().chain(&received.replaces) {
            self.incomplete.remove(&received.source, reference);
        }
        let aml = Aml::received(received);
        // The attempt may have begun as a connection, and been listed under another message.
        let intercepted = self.open.withdraw(received.attempt);
        let pairing = self.pair(&aml, now);
        if matches!(pairing, Pairing::Earlier(_)) || !self.is_watching() {
            return self.receive_left_over(&aml, &pairing, now);
        }
        if let Some(placed) = &mut self.placed {
            match pairing {
                Pairing::Placed(_) => placed.note_match_by_text_or_number(),
                Pairing::NextPlaced(_) => placed.note_match_by_order(MessageKey::of(&aml)),
                _ => {}
            }
        }
        let joined = self.message_for(&pairing).map(|it| it.id);
        if joined.is_none()
            && self.open.len() >= Launch::MAX_CALLS
            && let Some(current) = &self.launch
            && !current.missing_texts.iter().any(|it| aml.is_same_fix(it))
        {
            return Observed::OverLimit;
        }
        let id = joined.unwrap_or_else(|| self.open_unclaimed(now));
        let mut attempt = Attempt {
            admitted: intercepted.and_then(|attempt| attempt.admitted),
            ..Attempt::short_message(received, &aml, offset)
        };
        if let Some(current) = self.launch_mut(Some(id)) {
            current.missing_texts.retain(|text| !aml.is_same_fix(text));
            if attempt.start < current.launch.began {
                // The connection is older than the launch, so it was not opened for this message.
                attempt.start = received.arrived;
                attempt.pooled = true;
            }
        }
        if !matches!(pairing, Pairing::Retry(_)) {
            self.claim(id, aml, attempt.start);
        }
        if let Some(message) = self.open.get_mut(id) {
            if !is_ecp_number(&received.destination) {
                message.misaddressed = Some(received.destination.clone());
            }
            if message.accepted.is_some() {
                message.duplicates += 1;
            }
            message.met_fault |= self.link_met_fault;
        }
        self.push(id, attempt, now);
        Observed::Used
    }

    fn receive_left_over(&mut self, aml: &Aml, pairing: &Pairing, now: Micros) -> Observed {
        if *pairing == Pairing::Earlier(EarlierLaunchMatch::ByNumber) {
            let awaited = self.placed_in_progress(now).find(|it| it.content.is_none());
            if let Some(launch) = self.launch_mut(awaited.map(|it| it.id)) {
                launch.matched_earlier_by_number = true;
            }
        }
        self.earlier.note_arrival(aml);
        if self.placed.is_some() && self.open.was_accepted(aml) {
            Observed::LateDuplicate
        } else {
            Observed::LeftOver
        }
    }

    /// The launch in progress, or else the one that placed this message.
    fn launch_mut(&mut self, id: Option<CallId>) -> Option<&mut AmlLaunch> {
        if self.launch.is_some() {
            return self.launch.as_mut();
        }
        Some(&mut self.open.get_mut(id?)?.placement.as_mut()?.launch)
    }

    /// When COMMAND was run for the message whose text has just come, if it was.
    fn launched_at(&self, id: CallId) -> Option<Micros> {
        let AmlLaunch { launch, .. } = match &self.launch {
            Some(current) if self.count_with_text() < current.launch.given.len() => current,
            Some(_) => return None,
            None => self.open.get(id)?.launch()?,
        };
        (!launch.is_manual()).then_some(launch.began)
    }

    /// Gives a message its text, which first came in an attempt that began at `start`.
    fn claim(&mut self, id: CallId, aml: Aml, start: Micros) {
        // A message that COMMAND was asked to send is timed from the start of its launch.
        let launched_at = self.launched_at(id);
        let since = launched_at.unwrap_or(start - LINK_HISTORY);
        if let Some(message) = self.open.get_mut(id) {
            message.attempts.retain(|attempt| {
                attempt
                    .end
                    .as_ref()
                    .is_none_or(|(ended, _)| *ended >= since)
            });
            message
                .link_history
                .extend(self.recent_link_events.drain(..));
            message.link_history.retain(|event| event.at >= since);
            message.began = launched_at.unwrap_or(start);
            if message.placement.is_none() {
                message.taken_down = self.taken_down;
            }
            if launched_at.is_none() {
                message.attempts_omitted = 0;
            }
            match &mut self.placed {
                Some(placed) => placed.arrived += 1,
                None => message.place = self.groups.count_call(),
            }
        }
        self.latest_begun = id;
        self.open.claim(id, aml);
    }
}

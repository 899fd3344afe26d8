//! Where a GMLC begins its calls, and whether it may think that a server is down.

use super::odds::ACQUITTAL;
use crate::{
    journal::{Probe, ProbeKind},
    micros::Micros,
    pair::{Pair, Server},
    push::calls::{Background, Call, Criteria},
};

/// No GMLC is expected to shun a healthy server for longer than this.
const LONGEST_AVOIDANCE: Micros = Micros::secs(30);
/// How many health checks must pass for a server to count as up. HAProxy asks for 2.
const RISE: usize = 3;

/// A probe this soon after a launch, and before its call, may be COMMAND's own doing.
const PROMPTED: Micros = Micros::secs(1);

/// What the latest play shows of whether the GMLC thinks the servers up.
#[derive(Clone, Copy)]
pub enum FailureCause {
    FailedToFailOver,
    PerhapsHitCheck,
    Other,
}

#[derive(Default)]
pub struct PerceivedHealth {
    pub begins_at: Pair<bool>,
    /// It has begun at the secondary with no reason to.
    rotates: bool,
    /// It has kept away from a server that had just failed.
    kept_away: bool,
    /// It has failed to fail over where no belief could excuse it.
    has_failed_to_fail_over: bool,
    checked: Pair<bool>,
    failed_at: Pair<Option<Micros>>,
    /// When a check may last have failed. Before the simulator started, they all did.
    check_lost_at: Pair<Micros>,
}

impl PerceivedHealth {
    /// `awaited` is when the launch began whose call has yet to come.
    pub fn note_probe(&mut self, probe: &Probe, awaited: Option<Micros>, background: &Background) {
        let (server, at) = (probe.origin.server, probe.start());
        match probe.kind {
            ProbeKind::TurnedAway => {
                self.failed_at[server] = Some(at);
                if !background.keeps_a_beat(server, at) {
                    self.check_lost_at[server] = at;
                }
            }
            ProbeKind::Pooled => {}
            _ if awaited.is_some_and(|began| at - began < PROMPTED) => {}
            _ => self.checked[server] = true,
        }
    }

    pub fn note_result(&mut self, result: FailureCause, now: Micros, background: &Background) {
        match result {
            FailureCause::FailedToFailOver => self.has_failed_to_fail_over = true,
            FailureCause::PerhapsHitCheck => {
                for server in Server::BOTH
                    .into_iter()
                    .filter(|it| !background.keeps_a_beat(*it, now))
                {
                    self.check_lost_at[server] = self.failed_at[server].unwrap_or_default();
                }
            }
            FailureCause::Other => {}
        }
    }

    pub fn avoids(&self) -> bool {
        self.kept_away && !self.rotates
    }

    pub fn since_fault(&self, now: Micros) -> Micros {
        self.failed_at
            .primary
            .max(self.failed_at.secondary)
            .map_or(Micros::MAX, |at| now - at)
    }

    pub fn is_recovering(&self, server: Server, at: Micros, background: &Background) -> bool {
        let lost = self.check_lost_at[server];
        self.checked[server]
            && at - lost < LONGEST_AVOIDANCE
            && background.checks_between(server, lost, at) < RISE
    }

    fn has_just_failed(&self, server: Server, at: Micros) -> bool {
        self.failed_at[server].is_some_and(|failed| at - failed < LONGEST_AVOIDANCE)
    }

    /// Whether any GMLC could think the server down.
    pub fn was_troubled(&self, server: Server, at: Micros, background: &Background) -> bool {
        self.has_just_failed(server, at) || self.is_recovering(server, at, background)
    }

    /// Whether this one could.
    pub fn may_be_down(&self, server: Server, at: Micros, background: &Background) -> bool {
        let shunned = self.avoids() && self.has_just_failed(server, at);
        !self.has_failed_to_fail_over && (shunned || self.is_recovering(server, at, background))
    }

    /// The two chances are those that the background made these calls look right, and wrong.
    pub fn note_beginnings(
        &mut self,
        launched: Micros,
        calls: &[&Call],
        (false_pass, false_failure): (f64, f64),
        background: &Background,
    ) {
        let primary_failed = self.has_just_failed(Server::Primary, launched);
        self.kept_away |= calls.is_empty() && self.since_fault(launched) < LONGEST_AVOIDANCE;
        let sure = |call: &&&Call| {
            let retried = call.attempts.len() == 2 && false_pass <= ACQUITTAL;
            call.first().report.is_some() || false_failure == 0.0 || retried
        };
        for server in calls.iter().filter(sure).map(|call| call.first().server) {
            self.begins_at[server] = true;
            if server == Server::Secondary {
                self.kept_away |= primary_failed;
                self.rotates |= !self.was_troubled(Server::Primary, launched, background);
            }
        }
    }

    pub fn note_failures(&mut self, call: &Call, criteria: Criteria) {
        for attempt in call
            .attempts
            .iter()
            .filter(|attempt| attempt.has_failed(criteria.tolerance))
        {
            let at = Some(attempt.waiting_until(criteria.now));
            self.failed_at[attempt.server] = self.failed_at[attempt.server].max(at);
        }
    }
}

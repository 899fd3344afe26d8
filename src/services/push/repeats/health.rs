//! Where a GMLC begins its calls, and whether its probes may have told it that a server is down.
//!
//! Only failed probes can excuse the GMLC. Failed calls cannot, because 3.3.1 and 3.3.2 make no
//! exception for a circuit breaker.
//!
//! Once the GMLC has begun calls at both servers, whichever one a call reaches first plays the
//! `primary` script (3.3.3 note 4). If a call or its retry is missing after a fault may have hit a
//! probe, the call is repeated after ever longer pauses, and the shortest pause that works is kept.
//! A GMLC that then passes gets the warning `lost-while-recovering`.

use crate::{
    journal::{Probe, ProbeKind},
    micros::Micros,
    pair::{Pair, Server},
    services::push::calls::{Call, Criteria, ProbeHistory},
    verdict::attempts::Attempt,
};

/// No GMLC is expected to avoid a healthy server for longer than this.
const LONGEST_AVOIDANCE: Micros = Micros::secs(30);
/// How many health checks must pass for a server to count as up. HAProxy asks for 2.
const CHECKS_TO_RECOVER: usize = 3;
/// A probe this soon after a launch, and before its call, may be part of the command's start-up.
const COMMAND_START_UP: Micros = Micros::secs(1);

/// Why the latest launch failed, as far as that shows whether the GMLC thinks the servers are up.
#[derive(Clone, Copy)]
pub enum FailureCause {
    /// The GMLC did not fail over, and nothing puts that in doubt.
    FailedToFailOver,
    /// The fault may have been met by a health check.
    PerhapsHitCheck,
    /// The launch failed for another reason, or did not fail.
    Other,
}

/// How the GMLC has been seen to choose the server for a call's first attempt.
#[derive(Clone, Copy, Default, PartialEq)]
enum ServerChoice {
    #[default]
    Unknown,
    /// It has kept away from a server that had just failed.
    AvoidsFailed,
    /// It has begun at the secondary with no reason to, so keeping away from a server shows
    /// nothing.
    Rotates,
}

/// What the GMLC could know of one server's health.
#[derive(Default)]
struct ServerHealth {
    is_health_checked: bool,
    /// When an attempt last failed there, or a connection was last turned away.
    failed_at: Option<Micros>,
    /// When a probe may last have met a fault there, or been turned away.
    probe_failed_at: Option<Micros>,
    /// When a health check may last have failed. Before the simulator started, they all did.
    check_failed_at: Micros,
}

#[derive(Default)]
pub struct PerceivedHealth {
    /// Whether any call is known to have begun at each server.
    pub begins_at: Pair<bool>,
    server_choice: ServerChoice,
    /// Whether the GMLC has failed to fail over when it had no reason to think a server was down.
    has_failed_to_fail_over: bool,
    servers: Pair<ServerHealth>,
}

impl PerceivedHealth {
    /// `launched` is when the launch in progress began, if its call has yet to come.
    pub fn note_probe(&mut self, probe: &Probe, launched: Option<Micros>, probes: &ProbeHistory) {
        let server = probe.origin.server;
        let at = probe.start();
        let health = &mut self.servers[server];
        match probe.kind {
            ProbeKind::TurnedAway => {
                health.failed_at = Some(at);
                health.probe_failed_at = Some(at);
                if !probes.has_check_schedule(server, at) {
                    health.check_failed_at = at;
                }
            }
            ProbeKind::Stale => {
                health.is_health_checked = true;
                health.failed_at = Some(at);
                health.probe_failed_at = Some(at);
                health.check_failed_at = at;
            }
            ProbeKind::Pooled => {}
            ProbeKind::Check | ProbeKind::FailedHandshake => {
                let may_be_start_up = launched.is_some_and(|began| at - began < COMMAND_START_UP);
                if !may_be_start_up {
                    health.is_health_checked = true;
                }
            }
        }
    }

    pub fn note_result(&mut self, cause: FailureCause, now: Micros, probes: &ProbeHistory) {
        match cause {
            FailureCause::FailedToFailOver => self.has_failed_to_fail_over = true,
            FailureCause::PerhapsHitCheck => {
                for server in Server::BOTH {
                    if !probes.has_check_schedule(server, now) {
                        let health = &mut self.servers[server];
                        health.check_failed_at = health.failed_at.unwrap_or_default();
                    }
                }
            }
            FailureCause::Other => {}
        }
    }

    pub fn avoids_failed_servers(&self) -> bool {
        self.server_choice == ServerChoice::AvoidsFailed
    }

    /// The time since a probe may last have met a fault, or `Micros::MAX` if none has.
    pub fn since_fault(&self, now: Micros) -> Micros {
        let Pair { primary, secondary } = &self.servers;
        let latest = primary.probe_failed_at.max(secondary.probe_failed_at);
        latest.map_or(Micros::MAX, |at| now - at)
    }

    /// Whether too few health checks have passed, since one may have failed, for the server to
    /// count as up.
    pub fn is_recovering(&self, server: Server, at: Micros, probes: &ProbeHistory) -> bool {
        let health = &self.servers[server];
        health.is_health_checked
            && at - health.check_failed_at < LONGEST_AVOIDANCE
            && probes.checks_between(server, health.check_failed_at, at) < CHECKS_TO_RECOVER
    }

    fn has_just_failed(&self, server: Server, at: Micros) -> bool {
        self.servers[server]
            .failed_at
            .is_some_and(|failed| at - failed < LONGEST_AVOIDANCE)
    }

    fn probe_has_just_failed(&self, server: Server, at: Micros) -> bool {
        let failed_at = self.servers[server].probe_failed_at;
        failed_at.is_some_and(|failed| at - failed < LONGEST_AVOIDANCE)
    }

    /// Whether its probes could give any GMLC reason to think that the server is down.
    pub fn could_seem_down(&self, server: Server, at: Micros, probes: &ProbeHistory) -> bool {
        self.probe_has_just_failed(server, at) || self.is_recovering(server, at, probes)
    }

    /// Whether this GMLC, given how it has behaved so far, may think that the server is down.
    pub fn may_be_thought_down(&self, server: Server, at: Micros, probes: &ProbeHistory) -> bool {
        let is_avoided = self.avoids_failed_servers() && self.probe_has_just_failed(server, at);
        !self.has_failed_to_fail_over && (is_avoided || self.is_recovering(server, at, probes))
    }

    /// Learns from where a launch's calls began. A first attempt that may have been a probe is
    /// ignored.
    pub fn note_first_servers(
        &mut self,
        launched: Micros,
        calls: &[&Call],
        is_first_attempt_sure: impl Fn(&Call) -> bool,
        probes: &ProbeHistory,
    ) {
        if calls.is_empty() && self.since_fault(launched) < LONGEST_AVOIDANCE {
            self.note_avoidance();
        }
        for call in calls.iter().filter(|call| is_first_attempt_sure(call)) {
            let first = call.first();
            self.begins_at[first.server] = true;
            if first.server == Server::Secondary {
                if self.has_just_failed(Server::Primary, launched) {
                    self.note_avoidance();
                } else if !self.is_recovering(Server::Primary, launched, probes) {
                    self.server_choice = ServerChoice::Rotates;
                }
            }
        }
    }

    fn note_avoidance(&mut self) {
        if self.server_choice == ServerChoice::Unknown {
            self.server_choice = ServerChoice::AvoidsFailed;
        }
    }

    /// `may_be_probes` says whether the call's attempts without a report may have been probes.
    pub fn note_failures(&mut self, call: &Call, criteria: Criteria, may_be_probes: bool) {
        for attempt in &call.attempts {
            if attempt.has_failed(criteria.tolerance) {
                let health = &mut self.servers[attempt.server];
                health.failed_at = health
                    .failed_at
                    .max(Some(attempt.waiting_until(criteria.now)));
                if may_be_probes && attempt.report.is_none() {
                    health.probe_failed_at = health.failed_at;
                }
            }
        }
    }

    /// Learns from a group of calls. The `unused` attempts were probes that met the group's faults.
    /// If a server has had a report since, the GMLC must think that it is up again.
    pub fn note_outage<'a>(
        &mut self,
        unused: &[Attempt],
        reports: impl Iterator<Item = &'a Attempt>,
    ) {
        for probe in unused {
            let health = &mut self.servers[probe.server];
            health.check_failed_at = probe.start;
            health.probe_failed_at = Some(probe.start);
        }
        for report in reports {
            let health = &mut self.servers[report.server];
            if health
                .probe_failed_at
                .take_if(|failed| *failed < report.start)
                .is_some()
            {
                health.check_failed_at = Micros::ZERO;
            }
        }
    }
}

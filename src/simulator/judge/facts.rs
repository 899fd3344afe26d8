//! Keeps the [`Facts`] up to date.

use std::sync::Arc;

use crate::{
    journal::{Event, EventKind, Header, ScenarioLoaded, Settings},
    micros::Micros,
    pair::Pair,
    scenario::ScenarioClock,
    services::common::{EvidenceGap, Facts},
    verdict::{
        Statement,
        network::{CertificateTrust, Network},
    },
};

/// Events that queued up while the simulator was paused are handled within this long of its
/// resuming.
const CATCH_UP_TIME: Micros = Micros::millis(200);
/// A connection whose SYN could not be replayed gets in with its next SYN, within this long.
const HELD_UP: Micros = Micros::millis(1500);

pub fn at_start(header: Header) -> Facts {
    Facts {
        now: Micros::ZERO,
        loaded: Arc::default(),
        scenario: None,
        clock: ScenarioClock::default(),
        taken_down: Pair::default(),
        network: Network::new(&header),
        trust: CertificateTrust::default(),
        gap: None,
        header,
    }
}

/// Acts on an event that says that the simulator itself ran late or lost evidence, and returns the
/// period that is in doubt.
pub fn note_gap(facts: &mut Facts, event: &Event) -> Option<EvidenceGap> {
    let (since, until, cause) = match &event.kind {
        EventKind::Lagged { since_us } if event.t - *since_us > facts.settings().tolerance => {
            let lag = event.t - *since_us;
            let or = if lag <= Settings::MAX_TOLERANCE {
                ", or set --tolerance to more than that pause"
            } else {
                ""
            };
            let cause = Statement::new(format!("the simulator was paused for {lag}"))
                .advice(format!("Give it more CPU time{or}."));
            (*since_us, event.t + CATCH_UP_TIME, cause)
        }
        EventKind::Lost { since_us, cause } => {
            (*since_us, event.t + Micros::secs(1), cause.as_str().into())
        }
        EventKind::Substituting { reason } if *reason != facts.header.substitution => {
            facts.header.substitution.clone_from(reason);
            // Only the start of substituting delays a connection.
            reason.as_ref()?;
            let cause = "this host's NAT or firewall blocked a SYN that the simulator had \
                accepted, which delayed that connection";
            (event.t - HELD_UP, event.t + HELD_UP, cause.into())
        }
        _ => return None,
    };
    let gap = EvidenceGap {
        since,
        until,
        cause: Arc::new(cause),
    };
    if facts
        .gap
        .as_ref()
        .is_none_or(|earlier| earlier.until <= until)
    {
        facts.gap = Some(gap.clone());
    }
    Some(gap)
}

/// Acts on an event, once the checkers have seen it.
pub fn observe(facts: &mut Facts, event: &EventKind) {
    let now = facts.now;
    match event {
        EventKind::Started(shard) => facts.header.planned_launches = shard.planned_launches,
        EventKind::ScenarioLoaded(loaded) => {
            facts.loaded = Arc::new(ScenarioLoaded {
                source: String::new(),
                ..loaded.clone()
            });
            let scenario = crate::scenario::parse(loaded.source.as_bytes(), &loaded.name);
            facts.scenario = scenario.ok().map(Arc::new);
            facts.clock = ScenarioClock::new(now);
            facts.taken_down = Pair::default();
        }
        EventKind::Switched { server, down } => {
            let period = &mut facts.taken_down[*server];
            match (*down, period.contains(&now)) {
                (true, false) => *period = now..Micros::MAX,
                (false, true) => period.end = now,
                _ => {}
            }
        }
        EventKind::Group(reached) => {
            if let Some(group) = reached.in_force() {
                facts.clock.begin_group(group, now);
            }
        }
        EventKind::Reset { programme, .. } => facts.header.programme.clone_from(programme),
        _ => {}
    }
}

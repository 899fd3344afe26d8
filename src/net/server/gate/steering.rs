//! Whether the gate holds SYNs now, and whether it did when a given SYN came.

use std::ops::Range;

use crate::{micros::Micros, net::server::GateMode};

/// A packet reaches TCP within this long of being stamped.
const STAMP_LEAD: Micros = Micros::millis(1);

#[derive(Clone, Default)]
pub struct Steering {
    /// What the scenario needs.
    pub wanted: GateMode,
    /// Whether a connect is being kept waiting. Holding must then go on, or its next SYN would get
    /// in as a new connection.
    pub waiting: bool,
    /// A replayed SYN did not arrive, so a SYN that is held could never be let in.
    pub replay_fails: bool,
    /// The latest period during which SYNs were surely held.
    held: Range<Micros>,
    /// The period `held`, widened by the time that it took to switch holding on and off.
    perhaps_held: Range<Micros>,
}

impl Steering {
    pub fn mode(&self) -> GateMode {
        if self.replay_fails {
            self.wanted.min(GateMode::Observe)
        } else if self.waiting {
            GateMode::Hold
        } else {
            self.wanted
        }
    }

    /// Notes that holding began at some moment in `switching`.
    pub fn start_holding(&mut self, switching: Range<Micros>) {
        self.held = switching.end..Micros::MAX;
        self.perhaps_held = switching.start - STAMP_LEAD..Micros::MAX;
    }

    /// Notes that holding ended at some moment in `switching`.
    pub fn stop_holding(&mut self, switching: Range<Micros>) {
        self.held.end = switching.start - STAMP_LEAD;
        self.perhaps_held.end = switching.end;
    }

    /// Whether a fault can act on a SYN that came then.
    pub fn was_held(&self, arrived: Micros) -> bool {
        self.held.contains(&arrived)
    }

    /// Whether a SYN that came then must be replayed to be sure of getting in.
    pub fn may_have_been_held(&self, arrived: Micros) -> bool {
        self.perhaps_held.contains(&arrived)
    }
}

//! Which of a scenario's groups a call belongs to.

use serde::Serialize;

use super::ids::CallId;
use crate::journal::EventKind;

/// A call's position in a scenario that has the key `calls`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct PlaceInScenario {
    /// The index of the call's group, from 0.
    pub group: usize,
    /// The call's number within the scenario, from 1.
    pub number: u64,
    /// Whether `run` placed the call.
    #[serde(skip)]
    is_in_run: bool,
}

/// The number that reports show for a call. In a run, a scenario with groups counts its own calls.
/// Under `serve`, the calls of every scenario are in one list, and so in one sequence.
pub fn call_number(id: CallId, place: Option<PlaceInScenario>) -> u64 {
    match place {
        Some(place) if place.is_in_run => place.number,
        _ => id,
    }
}

/// Counts the calls of the scenario in play, as they begin.
#[derive(Default)]
pub struct GroupCounter {
    has_groups: bool,
    is_in_run: bool,
    /// The index of the group in force.
    pub group: usize,
    pub calls_in_group: u64,
    calls: u64,
}

impl GroupCounter {
    pub fn observe(&mut self, event: &EventKind) {
        match event {
            EventKind::ScenarioLoaded(loaded) => {
                *self = Self {
                    has_groups: loaded.has_groups,
                    is_in_run: loaded.on_launch,
                    ..Self::default()
                }
            }
            EventKind::Group(reached) => {
                if let Some(group) = reached.in_force() {
                    self.group = group;
                    self.calls_in_group = 0;
                }
            }
            EventKind::Dropped { .. } => {
                self.count_call();
            }
            _ => {}
        }
    }

    /// Counts a call that has begun, and returns its place if the scenario has groups.
    pub fn count_call(&mut self) -> Option<PlaceInScenario> {
        self.calls += 1;
        self.calls_in_group += 1;
        self.latest_place()
    }

    /// The place of the call that was counted last.
    pub fn latest_place(&self) -> Option<PlaceInScenario> {
        self.has_groups.then_some(PlaceInScenario {
            group: self.group,
            number: self.calls,
            is_in_run: self.is_in_run,
        })
    }
}

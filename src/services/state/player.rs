//! A service's part of the state under the servers' lock.

use std::{any::Any, sync::Arc};

use serde::{Deserialize, Serialize};

use super::loaded::LoadedScenario;
use crate::{
    journal::{Event, ScenarioLoaded},
    micros::Micros,
    net::server::{Admission, GateMode},
    pair::Server,
    scenario::Step,
    verdict::location::Reading,
};

/// Plays the loaded scenario for one service. It follows the events, so that it knows how far each
/// call has come. Its methods run under the servers' lock, so they must be quick and do no I/O.
pub trait Player: Any + Send {
    /// A scenario is being loaded. The player may add to the event that will record that.
    fn load(&mut self, scenario: &LoadedScenario, event: &mut ScenarioLoaded);

    /// Lets time pass.
    fn advance(&mut self, now: Micros);

    /// Acts on one event. `reading` is the report in the event, if that has been parsed already.
    fn observe(&mut self, event: &Event, reading: Option<&Arc<Reading>>);

    /// The step that a connection meets, as far as can be told before it has sent anything.
    fn step_before_report(&self, scenario: &mut LoadedScenario, admission: &mut Admission) -> Step;

    /// Under `serve`, how many calls have begun in the group that is in force.
    fn calls_begun_in_group(&self) -> u64;

    /// The lowest gate mode that the scenario needs at this server.
    fn gate_mode(&self, scenario: &LoadedScenario, server: Server) -> GateMode;

    /// Whether the server's idle connections are to be closed on this occasion.
    fn closes_connections(
        &mut self,
        scenario: &LoadedScenario,
        server: Server,
        occasion: Occasion,
    ) -> bool;

    /// Begins to drain the sender's pool, if the coming launch needs that. Returns whether it does.
    fn drain(&mut self, _: &LoadedScenario, _: Server, _has_connections: bool) -> bool {
        false
    }

    /// Whether a new connection is to be refused, to keep a pool empty.
    fn turns_away(&self, _: &LoadedScenario, _: Server) -> bool {
        false
    }

    /// Whether a TLS handshake that failed with no fault scripted counts as a health check.
    fn was_failed_check(&self, _: Server) -> bool {
        false
    }

    /// The service's standing links, if it has any.
    fn links(&self, _: &LoadedScenario) -> Vec<LinkState> {
        Vec::new()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// A scenario has been loaded, or the server has been taken down or handed back.
    LoadedOrSwitched,
    Launch,
    /// `run` has come to a group of calls.
    Group,
    /// Time has passed.
    Tick,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct LinkState {
    pub server: Server,
    pub bound: bool,
    /// If the simulator opens this link itself, whether the scenario allows it to be bound now.
    /// Null if the SMSC opens it.
    pub wanted: Option<bool>,
    /// Why the simulator's latest attempt to bind this link failed.
    pub trouble: Option<String>,
}

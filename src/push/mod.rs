//! Push (G557.5): a GMLC's reports to ECLIPS, over HTTP.

mod calls;
pub mod gmlc;
pub mod mlp;
mod plays;
pub mod rules;
pub mod server;

pub use self::{
    calls::{Attribution, Call, CallId, Calls, Criteria, FaultScope, Group, ScriptPosition},
    gmlc::{Bug, Credentials, Gmlc, Habit, Payload, Placed, Process, ShapeKind, answer_requests},
    plays::{Doubt, EndedLaunches, EndedPlay, Evidence, PerceivedHealth, PlanningInput},
};

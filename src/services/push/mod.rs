//! Push (G557.5): a GMLC's reports to ECLIPS, over HTTP.

mod calls;
mod checker;
pub mod gmlc;
mod limits;
mod missing;
pub mod mlp;
mod player;
mod repeats;
mod rules;
mod server;
mod service;
mod setup;
#[cfg(test)]
pub mod tests;
mod wording;

#[cfg(test)]
pub use self::calls::FaultScope;
#[cfg(test)]
pub use self::calls::ReportSeen;
#[cfg(test)]
pub use self::calls::ScriptPosition;
#[cfg(test)]
pub use self::player::PushPlayer;
pub use self::{
    gmlc::{Bug, CallOutcome, Gmlc, Habit, Payload, Process, ShapeKind, answer_requests},
    service::SERVICE,
};

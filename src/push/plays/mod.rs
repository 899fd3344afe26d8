//! Under `run`: how far a launch's result can be believed.
//!
//! A connection without a report may have been a health check's. That doubt is put as a chance,
//! and the launch is played again until the plays decide.

mod ended;
mod evidence;
mod health;
mod odds;
mod play;
mod repeats;
mod series;

pub use self::{
    ended::EndedLaunches, evidence::Evidence, health::PerceivedHealth, play::EndedPlay,
    series::Series,
};

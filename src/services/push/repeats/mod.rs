//! Under `run`: how far a launch's result can be believed.
//!
//! A connection without a report may have been a probe and not an attempt. Each play estimates how
//! likely that is, and the launch is played again until the plays together decide.

mod ended;
mod evidence;
mod health;
mod odds;
mod play;
mod repeats;
mod series;
mod unsent;

pub use self::{
    ended::EndedLaunches, evidence::Evidence, health::PerceivedHealth, play::EndedPlay,
    series::PlaySeries, unsent::Unsent,
};

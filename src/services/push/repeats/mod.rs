//! Under `run`: how far a launch's result can be believed.
//!
//! A connection without a report may have been a probe and not an attempt. How likely that is can
//! be estimated for each launch, and a launch is repeated until it and its repeats together decide.

mod ended;
mod evidence;
mod health;
mod launch;
mod losses;
mod odds;
mod series;

pub use self::{
    ended::EndedLaunches, evidence::Evidence, health::PerceivedHealth, launch::EndedLaunch,
};

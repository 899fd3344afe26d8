//! The judge: it gives each event to the services' checkers, and keeps their results. It has no
//! I/O and no clock, so a saved journal gets the verdict that the live run got.

mod build;
mod like_findings;
mod observe;
mod queries;

pub use self::observe::Judge;

//! The judge of AML messages (G557.6).

mod openings;
mod record;
mod rules;
mod watch;

pub use self::openings::Openings;

//! The judge of AML messages (G557.6).

mod availability;
mod checks;
mod record;
mod watch;

pub use self::availability::LinkAvailability;

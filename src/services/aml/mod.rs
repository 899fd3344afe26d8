//! AML (G557.6): a handset's own position, from an SMSC to the ECP over SMPP.

mod checker;
mod messages;
mod player;
mod rules;
mod server;
mod service;
mod setup;
mod smpp;
pub mod sms;
pub mod smsc;
mod standing_links;
#[cfg(test)]
mod tests;
mod wording;

#[cfg(fuzzing)]
pub use self::smpp::Pdu;
#[cfg(fuzzing)]
pub use self::smpp::Submission;
pub use self::{
    service::SERVICE,
    setup::{AmlOptions, Arrangement},
    smpp::{BindOptions, Login},
    standing_links::StandingLinks,
};

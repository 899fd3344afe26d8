//! AML (G557.6): a handset's own position, from an SMSC to the ECP over SMPP.

mod messages;
mod rules;
pub mod server;
mod smpp;
pub mod sms;
pub mod smsc;

pub use self::{
    messages::{Message, Messages, Taken},
    rules::LinkAvailability,
    smpp::Login,
};

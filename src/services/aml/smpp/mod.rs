//! The parts of SMPP 3.4 that are needed to bind and to carry a message. This module does no I/O.

mod bind;
mod fields;
mod pdu;
mod submission;
#[cfg(test)]
mod tests;

pub use self::{
    bind::{BindOptions, Login, bind_response},
    pdu::{MAX_LENGTH, Pdu, command, status},
    submission::{Submission, message_response},
};

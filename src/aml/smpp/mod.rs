//! As much of SMPP 3.4 as it takes to bind and to carry a short message. No I/O.

mod bind;
mod fields;
mod pdu;
mod submission;
#[cfg(test)]
mod tests;

pub use self::{
    bind::{Login, bind_response},
    pdu::{MAX_LENGTH, Pdu, command, status},
    submission::Submission,
};

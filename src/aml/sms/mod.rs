//! Reads and writes the AML short message, in which a handset sends its own location. This module
//! does no I/O.

mod coding;
mod fields;
mod parts;
mod position;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use self::{
    coding::{Coding, decode, is_packed},
    parts::{Joined, PartNumber, Reassembler},
    read::{Aml, is_aml},
    write::{random_text, write},
};

/// The Emergency Call Person's number, to which every AML message is addressed (G557.6 3.2.3).
pub const ECP_NUMBER: &str = "1262612626";

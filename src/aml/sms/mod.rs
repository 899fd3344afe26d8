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
    parts::{Joined, Parts, Sequence},
    read::{Aml, is_aml},
    write::{fresh, write},
};

/// The Emergency Call Person's number, to which every AML message is addressed (G557.6 3.2.3).
pub const ECP: &str = "1262612626";

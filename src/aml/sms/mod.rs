//! The AML short message: octets to text, and text to a location. No I/O.

mod coding;
mod parts;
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

/// The number that every AML message is addressed to (G557.6 3.2.3).
pub const ECP: &str = "1262612626";

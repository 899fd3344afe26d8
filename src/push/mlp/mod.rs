//! The location report: bytes to subscriber, time and shape, as ECLIPS would read them. No I/O.
//!
//! A report is conforming, off profile (stored, with a remark) or not storable. Nothing is guessed:
//! a location that could be read in two ways is not storable.

mod answer;
mod coordinate;
mod document;
mod element;
mod encoding;
mod error;
mod grammar;
mod number;
mod posted;
mod prolog;
mod request;
mod shape;
mod spelling;
#[cfg(test)]
mod tests;
mod write;
mod xml;

use self::error::Read;
pub use self::{
    answer::Answer,
    error::MAX_BYTES,
    grammar::read,
    posted::{content, read_posted},
    request::{read_request, write_request},
    write::{write, write_answer, write_error},
};

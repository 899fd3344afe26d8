//! The location report: bytes to subscriber, time and shape, as ECLIPS would read them. No I/O.
//!
//! A report is conforming, off profile (stored, with a remark) or not storable. Nothing is guessed:
//! a location that could be read in two ways is not storable.

mod answer;
mod coordinate;
mod document;
mod element;
mod encoding;
mod grammar;
mod number;
mod posted;
mod prolog;
mod reading;
mod remark;
mod request;
mod shape;
mod spelling;
#[cfg(test)]
mod tests;
mod write;
mod xml;

use self::remark::Read;
pub use self::{
    answer::Answer,
    coordinate::{Coordinate, Datum},
    grammar::read,
    number::{FICTIONAL_NUMBERS, e164, made_up_number, subscriber_key, typed_number},
    posted::{content, read_posted},
    reading::{MAX_BYTES, Position, Reading, Trigger},
    remark::Remark,
    request::{read_request, write_request},
    shape::Shape,
    write::{write, write_answer, write_error},
};

//! The location report: bytes to subscriber, time and shape, as ECLIPS would read them. No I/O.
//!
//! A report is conforming, off profile (stored, with a remark) or not storable. Nothing is guessed:
//! a location that could be read in two ways is not storable.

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
mod shape;
mod spelling;
#[cfg(test)]
mod tests;
mod write;
mod xml;

use self::remark::Read;
pub use self::{
    coordinate::{Coordinate, Datum},
    grammar::read,
    number::{FICTIONAL_NUMBERS, made_up_number, subscriber_key},
    posted::{content, read_posted},
    reading::{MAX_BYTES, Position, Reading, Trigger},
    remark::Remark,
    shape::Shape,
    write::write,
};

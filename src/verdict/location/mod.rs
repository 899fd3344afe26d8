//! A caller's number and location, in the form that push, pull and AML all share.

mod number;
pub mod outline;
mod reading;
mod shape;

pub use self::{
    number::{
        FICTIONAL_NUMBERS, e164, key_of_typed_number, made_up_number, subscriber_key,
        without_punctuation,
    },
    reading::{Position, Reading, Remark, Trigger},
    shape::{Coordinate, Datum, MAX_LENGTH_M, Shape, parse_plain_decimal},
};

//! A caller's number and location, in the form that push, pull and AML all share.

mod coordinate;
mod number;
pub mod outline;
mod reading;
mod remark;
mod shape;

pub use self::{
    coordinate::{Coordinate, Datum},
    number::{FICTIONAL_NUMBERS, e164, key_of_typed_number, made_up_number, subscriber_key},
    reading::{Position, Reading, Trigger},
    remark::Remark,
    shape::Shape,
};

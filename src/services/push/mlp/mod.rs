//! Reads and writes MLP, the XML in which a GMLC gives a location. This module does no I/O.
//!
//! A report is read as ECLIPS would read it, with one of three results: it conforms to G557.5, it
//! departs from G557.5 but is stored with a remark, or it is rejected. Nothing is guessed, so a
//! location that could be read in two ways is rejected.
//!
//! These are stored with a remark: no `svc_result`, a misspelt name that changes no value, a
//! compressed body, no position with `EME_ORG`, the trigger `EME_HO`, an unknown `pos_method`, a
//! missing or unusual MSISDN, one of MLP's other shapes, another shape's elements, a polygon that
//! is open or has over 16 pairs, decimal degrees, a fractional radius, ETSI's unit `00`, and the
//! position 0, 0. A DOCTYPE is never loaded, and a declared entity is never expanded.

mod coordinate;
mod document;
mod element;
mod encoding;
mod position;
mod posted;
mod prolog;
mod pull;
mod report;
mod shape;
mod spelling;
mod subscriber;
#[cfg(test)]
mod tests;
mod time;
mod vocabulary;
mod write;
mod xml;

pub use self::{
    encoding::MAX_BYTES,
    posted::{content, read_posted},
    pull::{PullAnswer, read_request},
    report::read,
    write::{write, write_answer, write_error, write_request},
};

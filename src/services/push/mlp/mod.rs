//! Reads and writes MLP, the XML in which a GMLC gives a location. This module does no I/O.
//!
//! A report is read as ECLIPS would read it, with one of three results: it conforms to G557.5, it
//! departs from G557.5 but is stored with a remark, or it is rejected. Nothing is guessed, so a
//! location that could be read in two ways is rejected.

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

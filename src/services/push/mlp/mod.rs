//! Reads and writes MLP, the XML in which a GMLC gives a location. This module does no I/O.
//!
//! A report is read as ECLIPS would read it, with one of three results: it conforms to G557.5, it
//! departs from G557.5 but is stored with a remark, or it is rejected. Nothing is guessed, so a
//! location that could be read in two ways is rejected.

mod answer;
mod coordinate;
mod document;
mod element;
mod encoding;
mod error;
mod position;
mod posted;
mod prolog;
mod report;
mod request;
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
    answer::Answer,
    encoding::MAX_BYTES,
    posted::{content, read_posted},
    report::read,
    request::{read_request, write_request},
    write::{write, write_answer, write_error},
};

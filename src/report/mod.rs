//! The results in each of their formats: `terminal`, `junit`, `html`, `csv` and `geojson`.
//!
//! There are three pictures: `diagram` of one call, `outage` of many calls, and `drawing` of a
//! location. The markup of the HTML and of each SVG is in `templates/`. `words` has the sentences and
//! figures that several formats give.

pub mod comparison;
pub mod csv;
pub mod diagram;
pub mod drawing;
pub mod geojson;
pub mod html;
pub mod junit;
pub mod outage;
mod svg;
pub mod terminal;
mod words;

pub use self::{
    diagram::sequence,
    html::provenance,
    words::call::{clauses_met, departures, fate, heading, operator_view},
};

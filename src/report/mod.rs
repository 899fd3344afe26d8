//! One verdict as terminal text, JUnit and HTML; the calls as CSV and GeoJSON; and the diagrams.

pub mod csv;
pub mod diagram;
pub mod drawing;
pub mod geojson;
pub mod html;
pub mod junit;
pub mod outage;
pub mod terminal;
mod words;

use self::words::{
    call::{calls_with, network, raised, replays_without_a_call},
    scenario::Sample,
    scope,
    totals::{deliverable, figures, why_undeliverable},
};
pub use self::{
    diagram::sequence,
    html::provenance,
    words::{
        call::{clauses_met, departures, heading, operator_view},
        totals::fate,
    },
};
pub use crate::verdict::location::outline::area;

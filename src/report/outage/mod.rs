//! The picture of an outage, for a terminal and as SVG, and the words and totals that go with it.

mod axis;
mod legend;
mod svg;
mod text;
mod words;

pub use self::{
    svg::{narrow_svg, svg},
    text::text,
    words::{TotalsTable, recovery, sentences, to_draw},
};

pub const STYLE: &str = include_str!("outage.css");

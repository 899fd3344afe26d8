//! The sequence diagram of one call, for a terminal and as SVG. Both draw the arrows that `sequence`
//! works out.

mod layout;
pub mod sequence;
mod svg;
mod text;
mod timeline;
mod waits;

pub use self::{
    layout::Frame,
    svg::{svg, svg_in},
    text::{live_arrow, text},
};

pub const STYLE: &str = include_str!("diagram.css");

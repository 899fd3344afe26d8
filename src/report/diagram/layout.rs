//! Where a diagram's parts go across its width, for each place in which it is shown.

use crate::pair::Pair;

/// What a diagram is drawn for.
#[derive(Clone, Copy)]
pub enum Frame {
    /// The HTML report, where every call has the same scale of time.
    Report,
    /// A part of a screen, which the diagram fills. `shape` is its height divided by its width.
    Screen {
        shape: f64,
    },
    Phone,
}

/// Lengths and coordinates, in SVG units.
pub struct DiagramLayout {
    /// The SVG element's classes.
    pub class: &'static str,
    pub width: f64,
    /// The height to fill, if there is one. A crowded diagram is taller.
    pub height: Option<f64>,
    pub axis_x: f64,
    /// The lifeline of the GMLC or SMSC.
    pub sender_x: f64,
    pub server_x: Pair<f64>,
    /// The width of the box around a lifeline's name.
    pub name_width: f64,
    /// How far above its arrow a label stands.
    pub label_rise: f64,
    /// The minimum gaps on the time axis are multiplied by at least this, even in a crowded diagram.
    pub least_gap_factor: f64,
}

impl DiagramLayout {
    pub fn of(frame: Frame) -> Self {
        let servers = |primary, secondary| Pair { primary, secondary };
        let report = Self {
            class: "diagram",
            width: 792.0,
            height: None,
            axis_x: 104.0,
            sender_x: 140.0,
            server_x: servers(440.0, 620.0),
            name_width: 144.0,
            label_rise: 9.0,
            least_gap_factor: 1.0,
        };
        match frame {
            Frame::Report => report,
            Frame::Screen { shape } => {
                let width = 680.0;
                Self {
                    width,
                    height: Some(width * shape),
                    axis_x: 96.0,
                    sender_x: 128.0,
                    server_x: servers(430.0, 596.0),
                    ..report
                }
            }
            // A label may reach past the primary's lifeline here, so it is raised clear of the
            // symbols on that lifeline.
            Frame::Phone => Self {
                class: "diagram narrow",
                width: 480.0,
                height: Some(480.0),
                axis_x: 92.0,
                sender_x: 114.0,
                server_x: servers(276.0, 414.0),
                name_width: 128.0,
                label_rise: 16.0,
                least_gap_factor: 1.25,
            },
        }
    }
}

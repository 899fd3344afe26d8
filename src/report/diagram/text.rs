//! The diagram for a terminal.

use anstyle::Style;

use super::sequence;
use crate::{
    pair::Server,
    report::terminal::style::{BOLD, DIM, GREEN, RED, YELLOW, paint},
    services,
    text::clip,
    verdict::{Arrow, ArrowKind, CallRecord},
};

/// The columns between two lifelines.
const LANE_WIDTH: usize = 29;

pub fn text(call: &CallRecord) -> String {
    let sender = services::wording(call.service).sender;
    let names = format!("{:12}{sender}{:>32}{:>31}", "", "primary", "secondary");
    let mut text = paint(BOLD, names) + "\n";
    for arrow in sequence::arrows(call) {
        let time = paint(DIM, format!("{:>10}", arrow.at));
        text += &format!("  {time}  {}\n", row(&arrow));
    }
    text
}

fn style_of(kind: ArrowKind) -> Style {
    match kind {
        ArrowKind::Sent => Style::new(),
        ArrowKind::Success => GREEN,
        ArrowKind::Lost | ArrowKind::Accepted | ArrowKind::GaveUp => YELLOW,
        ArrowKind::Error | ArrowKind::Refusal | ArrowKind::Broken => RED,
    }
}

/// One row of the diagram, from the GMLC's lifeline to the secondary's.
fn row(arrow: &Arrow) -> String {
    let (left, line, right) = match arrow.kind {
        ArrowKind::Sent => ("─", "─", "▶"),
        ArrowKind::Lost => ("╌", "╌", "×"),
        ArrowKind::Accepted | ArrowKind::Success | ArrowKind::Error => ("◀", "─", "─"),
        ArrowKind::Refusal | ArrowKind::Broken => ("◀", "╌", "╌"),
        ArrowKind::GaveUp => ("×", " ", " "),
    };
    let ends_at_primary = arrow.server == Server::Primary || arrow.kind == ArrowKind::GaveUp;
    let arrow_width = if ends_at_primary {
        LANE_WIDTH
    } else {
        2 * LANE_WIDTH + 1
    };
    // The arrow's two ends and one piece of its line take three columns.
    let room = arrow_width - 3;
    let label = match arrow.label.chars().count() + 1 {
        width if width < room => format!(" {} ", arrow.label),
        width if width == room => format!(" {}", arrow.label),
        _ => format!(" {}", clip(&arrow.label, room - 2)),
    };
    let rest = room - label.chars().count();
    let drawn = match arrow.kind {
        ArrowKind::GaveUp => format!("{left}{label}{}{right}", line.repeat(rest + 1)),
        _ => format!("{left}{line}{label}{}{right}", line.repeat(rest)),
    };
    let drawn = paint(style_of(arrow.kind), drawn);
    if ends_at_primary {
        format!("│{drawn}│{:LANE_WIDTH$}│", "")
    } else {
        format!("│{drawn}│")
    }
}

/// One arrow on a line of its own, for attempts as they happen.
pub fn live_arrow(call: &CallRecord, arrow: &Arrow) -> String {
    let symbol = match arrow.kind {
        ArrowKind::Sent | ArrowKind::Lost => "─▶",
        ArrowKind::GaveUp => " ×",
        _ => "◀─",
    };
    format!(
        "  call {:<4}{:>9}  {} {symbol} {:<10} {}\n",
        call.number(),
        arrow.at,
        services::wording(call.service).sender,
        arrow.server,
        paint(style_of(arrow.kind), &arrow.label)
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::terminal::plain;

    #[test]
    fn a_row_has_the_same_width_whatever_its_label() {
        for (length, server) in (0..70).flat_map(|length| Server::BOTH.map(|it| (length, it))) {
            let arrow = Arrow {
                at: Default::default(),
                attempt: None,
                server,
                kind: ArrowKind::Error,
                label: "x".repeat(length),
            };
            assert_eq!(
                plain(&row(&arrow)).chars().count(),
                2 * LANE_WIDTH + 3,
                "{length}"
            );
        }
    }
}

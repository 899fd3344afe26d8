//! The picture as SVG, for the live page and the HTML report. `outage.css` styles it.

use std::collections::BTreeSet;

use quick_xml::escape::escape;

use super::{
    axis::{Axis, Dimensions},
    sign::{self, Sign},
};
use crate::{
    journal::ServiceId,
    micros::Micros,
    pair::Server,
    services,
    text::escape_controls,
    verdict::{CallResult, Health, Mark, Outage, Span, attempts::CallId},
};

/// The x coordinate of time 0. The rows' names are to the left of it.
const LEFT: f64 = 148.0;
/// The y coordinates of the groups' numbers, the time axis and the legend.
const GROUPS_Y: f64 = 16.0;
const AXIS_Y: f64 = 228.0;
const LEGEND_Y: f64 = 270.0;
/// The room that a mark needs, across and down.
const MARK_SIZE: f64 = 15.0;
/// About how wide a character is.
const CHARACTER_WIDTH: f64 = 9.4;
const LEGEND_LINE_HEIGHT: f64 = 24.0;

/// What differs between the picture for a screen or paper and the one for a phone.
struct Layout {
    class: &'static str,
    width: f64,
    legend_character_width: f64,
}

const WIDE: Layout = Layout {
    class: "outage",
    width: 1000.0,
    legend_character_width: 7.6,
};
const NARROW: Layout = Layout {
    class: "outage narrow",
    width: 480.0,
    legend_character_width: 8.7,
};

/// A server's band, or the row of calls that were not delivered.
struct Row {
    server: Option<Server>,
    name: &'static str,
    top: f64,
    height: f64,
}

const ROWS: [Row; 3] = [
    Row {
        server: Some(Server::Primary),
        name: "Primary",
        top: 22.0,
        height: 74.0,
    },
    Row {
        server: Some(Server::Secondary),
        name: "Secondary",
        top: 100.0,
        height: 74.0,
    },
    Row {
        server: None,
        name: "Not delivered",
        top: 178.0,
        height: 50.0,
    },
];

/// Draws the picture. A mark is a link to `#call-ID` if `has_diagram` says that there is one.
pub fn svg(outage: &Outage, service: ServiceId, has_diagram: impl Fn(CallId) -> bool) -> String {
    draw(&WIDE, outage, service, has_diagram)
}

/// Draws the picture for a phone, without links.
pub fn narrow_svg(outage: &Outage, service: ServiceId) -> String {
    draw(&NARROW, outage, service, |_| false)
}

fn draw(
    layout: &Layout,
    outage: &Outage,
    service: ServiceId,
    has_diagram: impl Fn(CallId) -> bool,
) -> String {
    let dimensions = Dimensions {
        width: layout.width - LEFT - 2.0,
        least_period: 34.0,
        inset: 13.0,
    };
    let axis = Axis::new(outage, &dimensions);
    let mut names = String::new();
    let mut plot = String::new();
    for row in &ROWS {
        names += &row_name(outage, row);
        for span in row.server.iter().flat_map(|it| &outage.server(*it).band) {
            plot += &band_span(span, row, &axis);
        }
    }
    if !outage.groups.is_empty() {
        names += &format!(r#"<text class="soft" y="{GROUPS_Y}">Group</text>"#);
    }
    plot += &group_numbers(&axis);
    plot += &time_axis(&axis, dimensions.width);
    let noun = services::wording(service).call_noun();
    for row in &ROWS {
        for placed in place_marks(outage, row, &axis) {
            plot += &mark(&placed, noun, has_diagram(placed.mark.call));
        }
    }
    let (legend, height) = legend(layout, outage, &axis);
    format!(
        concat!(
            r#"<svg class="{}" viewBox="0 0 {} {}" role="group" "#,
            r#"aria-label="Each server's state, and each call, over time">"#,
            r#"{}<g transform="translate({})">{}</g>{}</svg>"#,
        ),
        layout.class, layout.width, height, names, LEFT, plot, legend,
    )
}

/// A row's name, with its total below.
fn row_name(outage: &Outage, row: &Row) -> String {
    let undecided = outage.totals.undecided;
    let (class, total) = match (row.server, outage.totals.lost) {
        (Some(server), _) => {
            let delivered = outage.server(server).delivered;
            ("soft", format!("{delivered} delivered"))
        }
        (None, 0) if undecided > 0 => ("soft", format!("{undecided} undecided")),
        (None, 0) => ("soft", "none lost".to_owned()),
        (None, lost) => ("name fail", format!("{lost} lost")),
    };
    let middle = row.top + row.height / 2.0;
    format!(
        r#"<text class="name" y="{}">{}</text><text class="{class}" y="{}">{total}</text>"#,
        middle - 3.0,
        row.name,
        middle + 18.0,
    )
}

/// A box in the state's colour. Each state has its own top edge, for print without colour.
fn state_box(state: Health, x: f64, y: f64, width: f64, height: f64) -> String {
    format!(
        concat!(
            r#"<g class="state {}"><rect x="{x:.1}" y="{y}" width="{width:.1}" height="{height}"/>"#,
            r#"<path d="M{x:.1} {edge}h{width:.1}"/></g>"#,
        ),
        state.name(),
        x = x,
        y = y,
        width = width,
        height = height,
        edge = y + 2.5,
    )
}

fn band_span(span: &Span, row: &Row, axis: &Axis) -> String {
    let (left, right) = axis.edges(span);
    let width = (right - left).max(1.0);
    let state = span.state.name();
    let described = format!("{state}: {}", escape_controls(&span.doing));
    let fits = |text: &&str| text.chars().count() as f64 * CHARACTER_WIDTH + 10.0 <= width;
    let label = match span.state {
        Health::Healthy => Some(state).filter(fits),
        _ => [described.as_str(), state].into_iter().find(fits),
    };
    let mut drawn = format!(
        r#"<g class="span"><title>From {} to {}, {}</title>{}"#,
        Micros::from_ms(span.from_ms),
        Micros::from_ms(span.to_ms),
        escape(&described),
        state_box(span.state, left, row.top, width, row.height),
    );
    if let Some(label) = label {
        drawn += &format!(
            r#"<text class="doing {state}" x="{:.1}" y="{}">{}</text>"#,
            left + 6.0,
            row.top + 22.0,
            escape(label)
        );
    }
    drawn + "</g>"
}

/// The number of each period's group, where there is room for it.
fn group_numbers(axis: &Axis) -> String {
    let mut drawn = String::new();
    for section in &axis.sections {
        let Some(index) = section.group else { continue };
        let number = (index + 1).to_string();
        if section.right - section.left < (number.len() + 1) as f64 * CHARACTER_WIDTH {
            continue;
        }
        drawn += &format!(
            r#"<path class="period" d="M{} 2v20"/><text class="soft" x="{}" y="{GROUPS_Y}">{number}</text>"#,
            section.left,
            section.left + 5.0,
        );
    }
    drawn
}

fn time_axis(axis: &Axis, width: f64) -> String {
    let mut drawn = format!(r#"<path class="axis" d="M0 {AXIS_Y}H{width}"/>"#);
    let mut free_from = f64::MIN;
    for (x, time) in axis.ticks() {
        let half_width = time.len() as f64 * CHARACTER_WIDTH / 2.0;
        if x - half_width < free_from || x + half_width > width {
            continue;
        }
        free_from = x + half_width + CHARACTER_WIDTH;
        drawn += &format!(
            r#"<path class="axis" d="M{x:.1} {AXIS_Y}v6"/><text class="soft time" x="{x:.1}" y="{}">{time}</text>"#,
            AXIS_Y + 22.0
        );
    }
    drawn
}

struct PlacedMark<'a> {
    mark: &'a Mark,
    x: f64,
    y: f64,
}

/// Places a row's marks, the worst last so that it is drawn on top. A mark that would cover the one
/// before it goes on another of three levels.
fn place_marks<'a>(outage: &'a Outage, row: &Row, axis: &Axis) -> Vec<PlacedMark<'a>> {
    let middle = row.top + row.height - 1.6 * MARK_SIZE;
    let mut levels = [middle, middle + MARK_SIZE, middle - MARK_SIZE].map(|y| (y, f64::MIN));
    let mut placed = Vec::new();
    for mark in outage.marks.iter().filter(|it| sign::row(it) == row.server) {
        let x = axis.x(mark.at_ms);
        let room = |last_x: f64| (x - last_x).min(MARK_SIZE);
        let mut best = 0;
        for (index, (_, last_x)) in levels.iter().enumerate() {
            if room(*last_x) > room(levels[best].1) {
                best = index;
            }
        }
        let (y, last_x) = &mut levels[best];
        *last_x = x;
        placed.push(PlacedMark { mark, x, y: *y });
    }
    placed.sort_by_key(|placed| Sign::of(placed.mark));
    placed
}

/// A sign's class, and its shapes around the origin.
fn sign_shapes(sign: Sign) -> (&'static str, &'static str) {
    match sign {
        Sign::Delivered => ("delivered", r#"<circle r="6.5"/>"#),
        Sign::Undeliverable => ("undeliverable", r#"<circle r="5.5"/>"#),
        Sign::Undecided => ("undecided", r#"<path d="M0-7l7 7l-7 7l-7-7z"/>"#),
        Sign::Failed => ("failed", r#"<path d="M0-8l8 15h-16z"/>"#),
        Sign::Lost => ("lost", r#"<path d="M-5-5l10 10m0-10l-10 10"/>"#),
    }
}

fn mark(placed: &PlacedMark<'_>, noun: &str, is_link: bool) -> String {
    let PlacedMark { mark, x, y } = *placed;
    let result = match mark.result {
        CallResult::Primary => "delivered at the primary",
        CallResult::Secondary => "delivered at the secondary",
        CallResult::Undeliverable => "undeliverable",
        CallResult::Undecided => "not delivered so far",
        CallResult::Lost => "lost",
    };
    let others = match mark.count {
        0 | 1 => String::new(),
        count => format!(" and {} more like it", count - 1),
    };
    let title = format!(
        "{noun} {}{others}, at {}: {result}; {}",
        mark.place.map_or(mark.call, |place| place.number),
        Micros::from_ms(mark.at_ms),
        mark.verdict.name()
    );
    let (class, shapes) = sign_shapes(Sign::of(mark));
    let id = mark.call;
    let drawn = format!(
        r#"<g class="mark {class}" data-call="{id}" transform="translate({x:.1} {y})"><title>{title}</title><rect x="-7.5" y="-7.5" width="15" height="15"/>{shapes}</g>"#
    );
    if is_link {
        format!(r##"<a href="#call-{id}">{drawn}</a>"##)
    } else {
        drawn
    }
}

/// The legend, on as many lines as it needs, and the y coordinate at which it ends.
fn legend(layout: &Layout, outage: &Outage, axis: &Axis) -> (String, f64) {
    let mut entries = Vec::new();
    for sign in Sign::used_in(outage) {
        let (class, shapes) = sign_shapes(sign);
        entries.push((
            format!(r#"<g class="{class}">{shapes}</g>"#),
            sign.meaning(),
        ));
    }
    let spans = Server::BOTH.iter().flat_map(|it| &outage.server(*it).band);
    for state in BTreeSet::from_iter(spans.map(|span| span.state)) {
        entries.push((state_box(state, -9.0, -9.0, 18.0, 18.0), state.name()));
    }
    if axis.is_stretched {
        entries.push((String::new(), "Short periods are drawn wider."));
    }
    let mut drawn = r#"<g class="legend">"#.to_owned();
    let left = 10.0;
    let mut x = left;
    let mut y = LEGEND_Y;
    for (symbol, meaning) in entries {
        let text_width = meaning.len() as f64 * layout.legend_character_width;
        if x + 14.0 + text_width > layout.width {
            x = left;
            y += LEGEND_LINE_HEIGHT;
        }
        drawn += &format!(
            r#"<g transform="translate({x:.0} {y})">{symbol}<text x="14" y="5">{meaning}</text></g>"#
        );
        x += text_width + 36.0;
    }
    (drawn + "</g>", y + LEGEND_LINE_HEIGHT / 2.0)
}

//! The picture as SVG, for the live page and the HTML report. `outage.css` styles it.

use askama::Template;
use quick_xml::escape::escape;

use super::{
    axis::{Dimensions, TimeAxis},
    legend::{STRETCHED, Sign},
};
use crate::{
    journal::ServiceId,
    micros::Micros,
    pair::Server,
    report::svg::render,
    services,
    text::{clip, escape_controls},
    verdict::{
        CallResult, Health, Mark, Outage, Span,
        attempts::{CallId, call_number},
    },
};

/// The x coordinate of time 0. The rows' names are to the left of it.
const LEFT: f64 = 148.0;
const LEGEND_Y: f64 = 270.0;
/// The room that a mark needs, across and down.
const MARK_SIZE: f64 = 15.0;
/// About how wide a character is.
const CHARACTER_WIDTH: f64 = 9.4;
/// A description of a server is never cut to fewer characters than this.
const SHORTEST_DESCRIPTION: usize = 18;
const LEGEND_LINE_HEIGHT: f64 = 24.0;

/// What differs between the picture for a screen or paper and the one for a phone.
struct OutageLayout {
    class: &'static str,
    width: f64,
    legend_character_width: f64,
}

impl OutageLayout {
    fn plot_width(&self) -> f64 {
        self.width - LEFT - 2.0
    }
}

const WIDE: OutageLayout = OutageLayout {
    class: "outage",
    width: 1000.0,
    legend_character_width: 7.6,
};
const NARROW: OutageLayout = OutageLayout {
    class: "outage narrow",
    width: 480.0,
    legend_character_width: 8.7,
};

/// A server's band, or the row of calls that were not delivered.
struct PictureRow {
    server: Option<Server>,
    name: &'static str,
    top: f64,
    height: f64,
}

const ROWS: [PictureRow; 3] = [
    PictureRow {
        server: Some(Server::Primary),
        name: "Primary",
        top: 22.0,
        height: 74.0,
    },
    PictureRow {
        server: Some(Server::Secondary),
        name: "Secondary",
        top: 100.0,
        height: 74.0,
    },
    PictureRow {
        server: None,
        name: "Not delivered",
        top: 178.0,
        height: 50.0,
    },
];

/// Draws the picture. A mark is a link to `#call-ID` if `has_diagram` says that there is one.
pub fn svg(outage: &Outage, service: ServiceId, has_diagram: impl Fn(CallId) -> bool) -> String {
    render(&OutageSvg::new(WIDE, outage, service, &has_diagram))
}

/// Draws the picture for a phone, without links.
pub fn narrow_svg(outage: &Outage, service: ServiceId) -> String {
    render(&OutageSvg::new(NARROW, outage, service, &|_| false))
}

#[derive(Template)]
#[template(path = "svg/outage.svg")]
struct OutageSvg<'a> {
    layout: OutageLayout,
    axis: TimeAxis,
    outage: &'a Outage,
    service: ServiceId,
    has_diagram: &'a dyn Fn(CallId) -> bool,
}

struct PlacedSpan<'a> {
    span: &'a Span,
    left: f64,
    width: f64,
    description: String,
    /// As much of the description as there is room for.
    label: Option<String>,
}

struct PlacedMark<'a> {
    mark: &'a Mark,
    sign: Sign,
    x: f64,
    y: f64,
    is_link: bool,
}

/// Where the live page's sender was changed.
struct PlacedSender {
    x: f64,
    description: String,
    /// `None` if there is no room for the description.
    label_x: Option<f64>,
}

#[derive(Clone, Copy)]
enum LegendEntry {
    Sign(Sign),
    State(Health),
    Stretched,
}

impl LegendEntry {
    fn meaning(self) -> &'static str {
        match self {
            Self::Sign(sign) => sign.meaning(),
            Self::State(state) => state.name(),
            Self::Stretched => STRETCHED,
        }
    }
}

impl<'a> OutageSvg<'a> {
    fn new(
        layout: OutageLayout,
        outage: &'a Outage,
        service: ServiceId,
        has_diagram: &'a dyn Fn(CallId) -> bool,
    ) -> Self {
        let dimensions = Dimensions {
            width: layout.plot_width(),
            least_period: 34.0,
            inset: 13.0,
        };
        Self {
            layout,
            axis: TimeAxis::new(outage, &dimensions),
            outage,
            service,
            has_diagram,
        }
    }

    /// The class and the text of the total below a row's name.
    fn total(&self, row: &PictureRow) -> (&'static str, String) {
        let undecided = self.outage.totals.undecided;
        match (row.server, self.outage.totals.lost) {
            (Some(server), _) => {
                let delivered = self.outage.server(server).delivered;
                ("soft", format!("{delivered} delivered"))
            }
            (None, 0) if undecided > 0 => ("soft", format!("{undecided} undecided")),
            (None, 0) => ("soft", "none lost".to_owned()),
            (None, lost) => ("name fail", format!("{lost} lost")),
        }
    }

    fn spans(&self, row: &PictureRow) -> impl Iterator<Item = PlacedSpan<'a>> {
        let band = row
            .server
            .iter()
            .flat_map(|it| &self.outage.server(*it).band);
        band.map(|span| {
            let (left, right) = self.axis.edges(span);
            let width = (right - left).max(1.0);
            let state = span.state.name();
            let description = format!("{state}: {}", escape_controls(&span.doing));
            let room = ((width - 10.0) / CHARACTER_WIDTH) as usize;
            let label = if description.chars().count() <= room {
                Some(description.clone())
            } else if room >= SHORTEST_DESCRIPTION {
                // The colour gives the state, but only words can tell of a renewed certificate.
                Some(clip(&escape_controls(&span.doing), room - 1))
            } else {
                (state.len() <= room).then(|| state.to_owned())
            };
            PlacedSpan {
                span,
                left,
                width,
                description,
                label,
            }
        })
    }

    /// The left edge and the group's number of each period that has room for the number.
    fn group_numbers(&self) -> impl Iterator<Item = (f64, String)> {
        self.axis
            .group_numbers()
            .filter(|(it, number)| {
                it.right - it.left >= (number.len() + 1) as f64 * CHARACTER_WIDTH
            })
            .map(|(period, number)| (period.left, number))
    }

    /// The y coordinate of the top edge. The senders need a line of their own above the groups.
    fn top(&self) -> f64 {
        if self.outage.senders.is_empty() || self.outage.groups.is_empty() {
            0.0
        } else {
            -LEGEND_LINE_HEIGHT
        }
    }

    /// Each change of sender. Where their descriptions would overlap, the later one is shown.
    fn senders(&self) -> Vec<PlacedSender> {
        const GAP: f64 = 5.0;
        let mut placed = Vec::new();
        let mut free_until = self.layout.plot_width();
        for change in self.outage.senders.iter().rev() {
            // The line goes just before the mark of the new sender's first call.
            let x = if change.at_ms > 0.0 {
                (self.axis.x(change.at_ms) - MARK_SIZE / 2.0).max(0.0)
            } else {
                0.0
            };
            let description = match &change.bug {
                Some(bug) => format!("bug {bug}"),
                None => "correct".to_owned(),
            };
            let latest_start = free_until - text_width(&description);
            let label_x = (x + GAP).min(latest_start);
            let has_room = placed.is_empty() || x + GAP <= latest_start;
            free_until = x.min(free_until);
            if has_room {
                free_until = free_until.min(label_x - GAP);
            }
            placed.push(PlacedSender {
                x,
                description,
                label_x: has_room.then_some(label_x),
            });
        }
        placed
    }

    /// The ticks that have room for their labels.
    fn ticks(&self) -> Vec<(f64, String)> {
        let mut ticks = Vec::new();
        let mut free_from = f64::MIN;
        for (x, time) in self.axis.ticks() {
            let half_width = text_width(&time) / 2.0;
            if x - half_width < free_from || x + half_width > self.layout.plot_width() {
                continue;
            }
            free_from = x + half_width + CHARACTER_WIDTH;
            ticks.push((x, time));
        }
        ticks
    }

    /// Places a row's marks, with the worst last so that it is drawn on top. A row has three
    /// levels, and a mark that would cover the one before it moves to another level.
    fn marks(&self, row: &PictureRow) -> Vec<PlacedMark<'a>> {
        let middle = row.top + row.height - 1.6 * MARK_SIZE;
        let mut levels = [middle, middle + MARK_SIZE, middle - MARK_SIZE].map(|y| (y, f64::MIN));
        let mut placed = Vec::new();
        for mark in self.outage.marks_delivered_to(row.server) {
            let x = self.axis.x(mark.at_ms);
            let room = |last_x: f64| (x - last_x).min(MARK_SIZE);
            let mut best = 0;
            for (index, (_, last_x)) in levels.iter().enumerate() {
                if room(*last_x) > room(levels[best].1) {
                    best = index;
                }
            }
            let (y, last_x) = &mut levels[best];
            *last_x = x;
            placed.push(PlacedMark {
                mark,
                sign: Sign::of(mark),
                x,
                y: *y,
                is_link: (self.has_diagram)(mark.call),
            });
        }
        placed.sort_by_key(|placed| placed.sign);
        placed
    }

    /// A mark's tooltip.
    fn describe(&self, mark: &Mark) -> String {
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
        format!(
            "{} {}{others}, at {}: {result}; {}",
            services::wording(self.service).call_noun,
            call_number(mark.call, mark.place),
            Micros::from_ms(mark.at_ms),
            mark.verdict.name()
        )
    }

    /// Each entry of the legend with its x and y coordinates, and the y coordinate at which the
    /// legend ends.
    fn legend(&self) -> (Vec<(f64, f64, LegendEntry)>, f64) {
        let mut entries = Vec::new();
        entries.extend(
            Sign::used_in(self.outage)
                .into_iter()
                .map(LegendEntry::Sign),
        );
        entries.extend(self.outage.states().into_iter().map(LegendEntry::State));
        if self.axis.is_stretched {
            entries.push(LegendEntry::Stretched);
        }
        let left = 10.0;
        let (mut x, mut y) = (left, LEGEND_Y);
        let mut placed = Vec::new();
        for entry in entries {
            let width = entry.meaning().len() as f64 * self.layout.legend_character_width;
            if x + 14.0 + width > self.layout.width {
                x = left;
                y += LEGEND_LINE_HEIGHT;
            }
            placed.push((x, y, entry));
            x += width + 36.0;
        }
        (placed, y + LEGEND_LINE_HEIGHT / 2.0)
    }
}

fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH
}

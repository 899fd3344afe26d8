//! The picture's time axis. A period with one call lasts only milliseconds but often matters most,
//! so every period has a minimum width. The longer periods share one scale.

use crate::{
    micros::Micros,
    verdict::{Outage, Span},
};

/// The largest share of the axis that the periods' minimum widths may take up together.
const MAX_STRETCHED_SHARE: f64 = 0.75;
/// The most intervals that the ticks divide the time into.
const MAX_TICK_INTERVALS: f64 = 8.0;

/// Lengths across the picture, in columns or in SVG units.
pub struct Dimensions {
    pub width: f64,
    pub least_period: f64,
    /// How far inside its period's edges a mark stays.
    pub inset: f64,
}

/// Where one period is drawn.
pub struct PlacedPeriod {
    from_ms: f64,
    to_ms: f64,
    pub left: f64,
    pub right: f64,
    group: Option<usize>,
}

pub struct TimeAxis {
    periods: Vec<PlacedPeriod>,
    /// Whether any period is drawn wider than to scale.
    pub is_stretched: bool,
    duration_ms: f64,
    inset: f64,
}

impl TimeAxis {
    pub fn new(outage: &Outage, dimensions: &Dimensions) -> Self {
        let unplaced = |from_ms, to_ms, group| PlacedPeriod {
            from_ms,
            to_ms,
            left: 0.0,
            right: 0.0,
            group,
        };
        let mut periods = Vec::new();
        // The earliest periods of a very long scenario are not kept.
        let first_ms = outage.periods.first().map(|period| period.from_ms);
        if first_ms != Some(0.0) {
            periods.push(unplaced(0.0, first_ms.unwrap_or(outage.duration_ms), None));
        }
        for period in &outage.periods {
            periods.push(unplaced(period.from_ms, period.to_ms, period.group));
        }

        let lengths: Vec<_> = periods.iter().map(|it| it.to_ms - it.from_ms).collect();
        let room = dimensions.width * MAX_STRETCHED_SHARE / periods.len() as f64;
        let least = dimensions.least_period.min(room);
        let scale = scale(lengths.clone(), dimensions.width, least);
        let mut x = 0.0_f64;
        for (period, length) in periods.iter_mut().zip(&lengths) {
            period.left = x.round();
            x += (length * scale).max(least);
            period.right = x.round();
        }
        Self {
            is_stretched: lengths.iter().any(|length| length * scale < least),
            periods,
            duration_ms: outage.duration_ms,
            inset: dimensions.inset,
        }
    }

    fn period_at(&self, ms: f64) -> &PlacedPeriod {
        let begun = self.periods.partition_point(|it| it.from_ms <= ms);
        &self.periods[begun.saturating_sub(1)]
    }

    /// Where a moment is drawn.
    pub fn x(&self, ms: f64) -> f64 {
        let period = self.period_at(ms);
        let width = period.right - period.left;
        let inset = self.inset.min(width / 2.0);
        let length = (period.to_ms - period.from_ms).max(f64::MIN_POSITIVE);
        let fraction = ((ms - period.from_ms) / length).min(1.0);
        period.left + inset + fraction * (width - 2.0 * inset)
    }

    /// Where the edge of a span is drawn. At the start or the end of a period there is no inset.
    fn edge(&self, ms: f64) -> f64 {
        let period = self.period_at(ms);
        if ms <= period.from_ms {
            period.left
        } else if ms >= period.to_ms {
            period.right
        } else {
            self.x(ms)
        }
    }

    pub fn edges(&self, span: &Span) -> (f64, f64) {
        (self.edge(span.from_ms), self.edge(span.to_ms))
    }

    /// The number of each period's group, counted from 1, with that period.
    pub fn group_numbers(&self) -> impl Iterator<Item = (&PlacedPeriod, String)> {
        let periods = self.periods.iter();
        periods.filter_map(|period| Some((period, (period.group? + 1).to_string())))
    }

    /// Round times from 0 on, each with its place and its label.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let shortest = (self.duration_ms / MAX_TICK_INTERVALS).max(1.0);
        let decade = 10_f64.powf(shortest.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * decade);
        let step = steps.into_iter().find(|step| *step >= shortest);
        let step = step.unwrap_or(10.0 * decade);
        let later = (1..=MAX_TICK_INTERVALS as u32)
            .map(|index| f64::from(index) * step)
            .take_while(|ms| *ms < self.duration_ms)
            .map(|ms| (self.x(ms), Micros::from_ms(ms).to_string()));
        [(0.0, "0".to_owned())].into_iter().chain(later).collect()
    }
}

/// The width of a millisecond at which the periods fill `width`, if none is narrower than `least`.
fn scale(mut lengths: Vec<f64>, mut width: f64, least: f64) -> f64 {
    lengths.sort_by(f64::total_cmp);
    let mut time: f64 = lengths.iter().sum();
    for length in lengths {
        if time > 0.0 && length * width / time >= least {
            return width / time;
        }
        width -= least;
        time -= length;
    }
    0.0
}

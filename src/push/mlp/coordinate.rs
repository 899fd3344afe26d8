//! Coordinates. X is the latitude and Y the longitude (Table 2).

use super::{Read, element::Element};
use crate::location::{Coordinate, Remark};

struct Axis {
    element: &'static str,
    /// The positive hemisphere's letter, then the negative's.
    letters: [char; 2],
    limit: f64,
    example: &'static str,
}

const LATITUDE: Axis = Axis {
    element: "X",
    letters: ['N', 'S'],
    limit: 90.0,
    example: "35 18 29.000S",
};
const LONGITUDE: Axis = Axis {
    element: "Y",
    letters: ['E', 'W'],
    limit: 180.0,
    example: "149 07 28.000E",
};
const SWAPPED: &str = "X and Y look swapped: X is the latitude and Y the longitude";

impl Coordinate {
    pub(super) fn read(
        coord: Element<'_>,
        table: &'static str,
        departures: &mut Vec<Remark>,
    ) -> Read<Self> {
        let lat = LATITUDE.read(coord, table, departures)?;
        let lon = LONGITUDE.read(coord, table, departures)?;
        if lat == 0.0 && lon == 0.0 {
            let cause = "0, 0 is in the Atlantic, and looks like a position that was never set";
            coord.departs(departures, table, cause);
        }
        Ok(Self { lat, lon })
    }

    /// The `coord` element, to a thousandth of a second of arc.
    pub(super) fn to_xml(self) -> String {
        format!(
            "<coord><X>{}</X><Y>{}</Y></coord>",
            LATITUDE.write(self.lat),
            LONGITUDE.write(self.lon)
        )
    }
}

impl Axis {
    fn read(
        &self,
        coord: Element<'_>,
        table: &'static str,
        departures: &mut Vec<Remark>,
    ) -> Read<f64> {
        let element = coord.required(self.element, table)?;
        let expected = || {
            format!(
                "expected degrees, minutes, seconds and hemisphere, such as {}",
                self.example
            )
        };
        let reject = |cause: String| element.remark(table, cause);
        let text = element.text();
        let (mark, magnitude) = split_mark(&text);
        let negative = match mark {
            Some(letter @ ('N' | 'S' | 'E' | 'W')) if !self.letters.contains(&letter) => {
                return Err(reject(SWAPPED.into()));
            }
            _ => matches!(mark, Some('S' | 'W' | '-')),
        };
        let mut fields = magnitude.split_whitespace().map(unsigned);
        let degrees = match [fields.next(), fields.next(), fields.next(), fields.next()] {
            [Some(Some(degrees)), None, ..] => {
                element.departs(
                    departures,
                    table,
                    format!("read as decimal degrees; {}", expected()),
                );
                degrees
            }
            [Some(Some(d)), Some(Some(m)), Some(Some(s)), None]
                if mark.is_some() && d.fract() + m.fract() == 0.0 =>
            {
                // G557.5's definition of DMSH allows exactly 60 of each.
                if m > 60.0 || s > 60.0 {
                    return Err(reject("minutes and seconds run from 0 to 60".into()));
                }
                if !text.ends_with(char::is_alphabetic) {
                    element.departs(
                        departures,
                        table,
                        format!("the hemisphere should come last; {}", expected()),
                    );
                }
                d + m / 60.0 + s / 3600.0
            }
            _ => return Err(reject(expected())),
        };
        if degrees > self.limit {
            let hint = if degrees <= LONGITUDE.limit {
                format!("; {SWAPPED}")
            } else {
                String::new()
            };
            return Err(reject(format!("over {} degrees{hint}", self.limit)));
        }
        Ok(if negative { -degrees } else { degrees })
    }

    fn write(&self, degrees: f64) -> String {
        let thousandths = (degrees.abs() * 3_600_000.0).round() as u64;
        let (whole, minutes, seconds) = (
            thousandths / 3_600_000,
            thousandths / 60_000 % 60,
            thousandths % 60_000,
        );
        let letter = self.letters[usize::from(degrees < 0.0)];
        format!(
            "{whole} {minutes:02} {:02}.{:03}{letter}",
            seconds / 1000,
            seconds % 1000
        )
    }
}

/// Splits off one hemisphere letter, at either end, or a sign.
fn split_mark(text: &str) -> (Option<char>, &str) {
    let is_letter = |c: char| matches!(c.to_ascii_uppercase(), 'N' | 'S' | 'E' | 'W');
    let (mark, rest) = if let Some(rest) = text.strip_suffix(is_letter) {
        (text.chars().next_back(), rest)
    } else if let Some(rest) = text.strip_prefix(|c| is_letter(c) || c == '+' || c == '-') {
        (text.chars().next(), rest)
    } else {
        (None, text)
    };
    (mark.map(|c| c.to_ascii_uppercase()), rest)
}

fn unsigned(text: &str) -> Option<f64> {
    text.parse().ok().filter(|_| {
        text.bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.')
    })
}

//! Reads and writes a `coord` element. X is the latitude and Y the longitude (Table 2).

use super::element::{Element, ReadResult};
use crate::verdict::location::{Coordinate, Remark, parse_plain_decimal};

struct CoordinateAxis {
    element_name: &'static str,
    positive_hemisphere: char,
    negative_hemisphere: char,
    max_degrees: f64,
    example: &'static str,
}

const LATITUDE: CoordinateAxis = CoordinateAxis {
    element_name: "X",
    positive_hemisphere: 'N',
    negative_hemisphere: 'S',
    max_degrees: 90.0,
    example: "35 18 29.000S",
};
const LONGITUDE: CoordinateAxis = CoordinateAxis {
    element_name: "Y",
    positive_hemisphere: 'E',
    negative_hemisphere: 'W',
    max_degrees: 180.0,
    example: "149 07 28.000E",
};
const SWAPPED: &str = "X and Y look swapped: X is the latitude and Y the longitude";

/// `table` is the table of G557.5 that remarks cite.
pub fn read(
    coord: Element<'_>,
    table: &'static str,
    departures: &mut Vec<Remark>,
) -> ReadResult<Coordinate> {
    let lat = LATITUDE.read(coord, table, departures)?;
    let lon = LONGITUDE.read(coord, table, departures)?;
    if lat == 0.0 && lon == 0.0 {
        let cause = "the position 0, 0 is in the Atlantic Ocean, so it was probably never set";
        coord.add_departure(departures, table, cause);
    }
    Ok(Coordinate { lat, lon })
}

/// Writes a `coord` element, to a thousandth of a second of arc.
pub fn write(coordinate: Coordinate) -> String {
    format!(
        "<coord><X>{}</X><Y>{}</Y></coord>",
        LATITUDE.write(coordinate.lat),
        LONGITUDE.write(coordinate.lon)
    )
}

impl CoordinateAxis {
    fn read(
        &self,
        coord: Element<'_>,
        table: &'static str,
        departures: &mut Vec<Remark>,
    ) -> ReadResult<f64> {
        let element = coord.required_child(self.element_name, table)?;
        let text = element.text();
        let (direction, magnitude) = split_direction(&text);
        if direction.is_some_and(|direction| self.is_hemisphere_of_other_axis(direction)) {
            return Err(element.remark(table, SWAPPED));
        }
        let degrees = match Magnitude::parse(magnitude) {
            Some(Magnitude::Decimal(degrees)) => {
                let cause = format!("this was read as decimal degrees; {}", self.expected_form());
                element.add_departure(departures, table, cause);
                degrees
            }
            Some(Magnitude::Dms {
                degrees,
                minutes,
                seconds,
            }) if direction.is_some() => {
                // G557.5's definition of DMSH allows exactly 60 minutes, and exactly 60 seconds.
                if minutes > 60.0 || seconds > 60.0 {
                    return Err(element.remark(table, "minutes and seconds must be from 0 to 60"));
                }
                if !text.ends_with(char::is_alphabetic) {
                    let expected = self.expected_form();
                    let cause = format!("the hemisphere should come last; {expected}");
                    element.add_departure(departures, table, cause);
                }
                degrees + minutes / 60.0 + seconds / 3600.0
            }
            _ => return Err(element.remark(table, self.expected_form())),
        };
        if degrees > self.max_degrees {
            let mut cause = format!("this is over {} degrees", self.max_degrees);
            if degrees <= LONGITUDE.max_degrees {
                cause += &format!("; {SWAPPED}");
            }
            return Err(element.remark(table, cause));
        }
        let is_negative = matches!(direction, Some('S' | 'W' | '-'));
        Ok(if is_negative { -degrees } else { degrees })
    }

    fn is_hemisphere_of_other_axis(&self, direction: char) -> bool {
        is_hemisphere(direction)
            && direction != self.positive_hemisphere
            && direction != self.negative_hemisphere
    }

    fn expected_form(&self) -> String {
        format!(
            "expected degrees, minutes, seconds and hemisphere, such as {}",
            self.example
        )
    }

    fn write(&self, signed_degrees: f64) -> String {
        const THOUSANDTHS_PER_DEGREE: f64 = 3_600_000.0;
        let total_thousandths = (signed_degrees.abs() * THOUSANDTHS_PER_DEGREE).round() as u64;
        let total_seconds = total_thousandths / 1000;
        let degrees = total_seconds / 3600;
        let minutes = total_seconds / 60 % 60;
        let seconds = total_seconds % 60;
        let thousandths = total_thousandths % 1000;
        let hemisphere = if signed_degrees < 0.0 {
            self.negative_hemisphere
        } else {
            self.positive_hemisphere
        };
        format!("{degrees} {minutes:02} {seconds:02}.{thousandths:03}{hemisphere}")
    }
}

/// A latitude or a longitude as it was written, without its hemisphere or sign.
enum Magnitude {
    Decimal(f64),
    Dms {
        degrees: f64,
        minutes: f64,
        seconds: f64,
    },
}

impl Magnitude {
    /// Parses one number, or three of which only the last may have a fraction.
    fn parse(text: &str) -> Option<Self> {
        let mut fields = text.split_whitespace();
        let degrees = parse_plain_decimal(fields.next()?)?;
        let Some(minutes) = fields.next() else {
            return Some(Self::Decimal(degrees));
        };
        let minutes = parse_plain_decimal(minutes)?;
        let seconds = parse_plain_decimal(fields.next()?)?;
        if fields.next().is_some() || degrees.fract() != 0.0 || minutes.fract() != 0.0 {
            return None;
        }
        Some(Self::Dms {
            degrees,
            minutes,
            seconds,
        })
    }
}

/// Splits off the direction, which is a hemisphere letter at either end or a sign at the start.
/// A letter is returned in upper case.
fn split_direction(text: &str) -> (Option<char>, &str) {
    let (direction, magnitude) = if let Some(rest) = text.strip_suffix(is_hemisphere) {
        (text.chars().next_back(), rest)
    } else if let Some(rest) = text.strip_prefix(|c| is_hemisphere(c) || c == '+' || c == '-') {
        (text.chars().next(), rest)
    } else {
        (None, text)
    };
    (direction.map(|c| c.to_ascii_uppercase()), magnitude)
}

fn is_hemisphere(c: char) -> bool {
    matches!(c.to_ascii_uppercase(), 'N' | 'S' | 'E' | 'W')
}

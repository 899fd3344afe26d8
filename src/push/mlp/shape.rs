//! Reads the five shapes of Tables 2 to 6, and the others that MLP has.

use super::{Read, element::Element, spelling::SHAPES};
use crate::location::{Coordinate, Datum, Remark, Shape};

/// Each shape's table in G557.5, and the children that belong to it.
const PROFILE: [(&str, &str, &[&str]); 5] = [
    (
        "CircularArea",
        "Table 2",
        &["coord", "radius", "distanceUnit"],
    ),
    ("Point", "Table 3", &["coord"]),
    (
        "CircularArcArea",
        "Table 4",
        &[
            "coord",
            "inRadius",
            "outRadius",
            "startAngle",
            "stopAngle",
            "angularUnit",
            "distanceUnit",
        ],
    ),
    ("Polygon", "Table 5", &["outerBoundaryIs"]),
    (
        "EllipticalArea",
        "Table 6",
        &[
            "coord",
            "angle",
            "semiMajor",
            "semiMinor",
            "angularUnit",
            "distanceUnit",
        ],
    ),
];
/// Half of the Earth's circumference.
const LONGEST_M: f64 = 20_040_000.0;

fn is_shape(element: &Element<'_>) -> bool {
    SHAPES.contains(&element.name())
}

/// Reads a `shape` element.
pub fn read(holder: Element<'_>, departures: &mut Vec<Remark>) -> Read<(Datum, Shape)> {
    let mut shapes = holder.children().filter(is_shape);
    let element = shapes.next().ok_or_else(|| {
        let cause = "expected CircularArea, Point, CircularArcArea, Polygon or EllipticalArea";
        holder
            .children()
            .next()
            .unwrap_or(holder)
            .remark("Table 1", cause)
    })?;
    if let Some(second) = shapes.next() {
        return Err(second.remark("Table 1", "<shape> may hold only one shape"));
    }
    Ok((datum(element)?, figure(element, departures)?))
}

/// The datum named by the shape or by any part of it.
fn datum(shape: Element<'_>) -> Read<Datum> {
    let mut found = None;
    for element in std::iter::once(shape).chain(shape.descendants().filter(is_shape)) {
        let Some(name) = element.attribute("srsName") else {
            continue;
        };
        let datum = match name.trim().rsplit(['#', ':']).next() {
            Some("4326") => Datum::Wgs84,
            Some("4283") => Datum::Gda94,
            _ => {
                return Err(element.remark_on(
                    name,
                    "Table 1",
                    "srsName must end in #4326 (WGS84) or #4283 (GDA94)",
                ));
            }
        };
        if *found.get_or_insert(datum) != datum {
            return Err(element.remark_on(
                name,
                "Table 1",
                "the parts of one shape name different datums",
            ));
        }
    }
    Ok(found.unwrap_or_default())
}

fn figure(element: Element<'_>, departures: &mut Vec<Remark>) -> Read<Shape> {
    let Some((_, table, own)) = PROFILE
        .into_iter()
        .find(|(name, ..)| *name == element.name())
    else {
        element.departs(
            departures,
            "Table 1",
            "not one of the five shapes of G557.5",
        );
        return Fields {
            element,
            table: "Table 1",
            departures,
        }
        .outside_profile();
    };
    let of_a_shape =
        |name| name == "innerBoundaryIs" || PROFILE.iter().any(|(.., parts)| parts.contains(&name));
    for child in element
        .children()
        .filter(|child| !own.contains(&child.name()) && of_a_shape(child.name()))
    {
        child.departs(
            departures,
            table,
            format!(
                "not a part of G557.5's {}, so it is ignored",
                element.name()
            ),
        );
    }
    Fields {
        element,
        table,
        departures,
    }
    .in_profile()
}

/// The children of one shape.
struct Fields<'a, 'b> {
    element: Element<'a>,
    table: &'static str,
    departures: &'b mut Vec<Remark>,
}

impl<'a> Fields<'a, '_> {
    fn in_profile(mut self) -> Read<Shape> {
        if self.element.name() == "Polygon" {
            let ring = self
                .child("outerBoundaryIs")?
                .required("LinearRing", self.table)?;
            return Ok(Shape::Polygon {
                points: self.ring(ring)?,
            });
        }
        let centre = Coordinate::read(self.child("coord")?, self.table, self.departures)?;
        if self.element.name() == "Point" {
            return Ok(Shape::Point(centre));
        }
        self.unit("distanceUnit", &[("meter", 1.0)])?;
        if self.element.name() == "CircularArea" {
            return Ok(Shape::CircularArea {
                centre,
                radius_m: self.radius("radius")?,
            });
        }
        let unit = self.unit(
            "angularUnit",
            &[("Degrees", 1.0), ("Radians", 1_f64.to_degrees())],
        )?;
        if self.element.name() == "EllipticalArea" {
            let (semi_major_m, semi_minor_m) =
                (self.length("semiMajor")?, self.length("semiMinor")?);
            return Ok(Shape::EllipticalArea {
                centre,
                semi_major_m,
                semi_minor_m,
                angle: self.angle("angle", unit)?,
            });
        }
        let (inner_radius_m, outer_radius_m) =
            (self.radius("inRadius")?, self.radius("outRadius")?);
        let (start_angle, included_angle) = (
            self.angle("startAngle", unit)?,
            self.angle("stopAngle", unit)?,
        );
        if inner_radius_m > outer_radius_m {
            return Err(self
                .child("inRadius")?
                .remark(self.table, "it is larger than <outRadius>"));
        }
        if included_angle == 0.0 {
            return Err(self.child("stopAngle")?.remark(
                self.table,
                "this is the included angle, from 1 to 360, not a bearing",
            ));
        }
        Ok(Shape::CircularArcArea {
            centre,
            inner_radius_m,
            outer_radius_m,
            start_angle,
            included_angle,
        })
    }

    fn outside_profile(mut self) -> Read<Shape> {
        let element = self.element;
        Ok(match element.name() {
            "LinearRing" => Shape::LinearRing {
                points: self.ring(element)?,
            },
            name @ ("Box" | "LineString") => match self.points(element)? {
                points if name == "Box" && points.len() == 2 => Shape::Box { points },
                points if name != "Box" && points.len() >= 2 => Shape::LineString { points },
                _ => {
                    return Err(element.remark(
                        self.table,
                        "a Box needs two <coord>, and a LineString two or more",
                    ));
                }
            },
            name => {
                let members = element
                    .children()
                    .filter(is_shape)
                    .map(|member| figure(member, self.departures));
                match (name, members.collect::<Read<Vec<_>>>()?) {
                    (_, members) if members.is_empty() => {
                        return Err(element.remark(self.table, "it holds no shape"));
                    }
                    ("MultiPoint", members) => Shape::MultiPoint { members },
                    ("MultiLineString", members) => Shape::MultiLineString { members },
                    (_, members) => Shape::MultiPolygon { members },
                }
            }
        })
    }

    fn child(&self, name: &'static str) -> Read<Element<'a>> {
        self.element.required(name, self.table)
    }

    /// The size of the unit that the child `name` gives. Without one, the unit is the first.
    fn unit(&mut self, name: &'static str, units: &[(&str, f64)]) -> Read<f64> {
        let Some(element) = self.element.optional(name, self.table)? else {
            return Ok(1.0);
        };
        if element.text() == "00" {
            element.departs(
                self.departures,
                self.table,
                format!("read as ETSI's code for {}", units[0].0),
            );
            return Ok(1.0);
        }
        let known = units
            .iter()
            .find(|(unit, _)| unit.eq_ignore_ascii_case(&element.text()));
        known.map(|(_, size)| *size).ok_or_else(|| {
            let names: Vec<_> = units.iter().map(|(unit, _)| *unit).collect();
            element.remark(
                self.table,
                format!("unknown unit: expected {}", names.join(" or ")),
            )
        })
    }

    fn number(&self, name: &'static str, unit: f64, most: f64, expected: &str) -> Read<f64> {
        let element = self.child(name)?;
        let value = element.text().parse::<f64>().map(|value| value * unit);
        let value = value.ok().filter(|value| (0.0..=most).contains(value));
        value.ok_or_else(|| element.remark(self.table, format!("expected {expected}")))
    }

    fn length(&self, name: &'static str) -> Read<f64> {
        self.number(
            name,
            1.0,
            LONGEST_M,
            "a number of metres, from 0 to 20040000",
        )
    }

    fn radius(&mut self, name: &'static str) -> Read<f64> {
        let metres = self.length(name)?;
        if metres.fract() != 0.0 {
            self.child(name)?
                .departs(self.departures, "2.2", "expected a whole number of metres");
        }
        Ok(metres)
    }

    fn angle(&self, name: &'static str, unit: f64) -> Read<f64> {
        // A full turn in rounded radians can come to a little over 360 degrees.
        let most = if unit == 1.0 { 360.0 } else { 360.5 };
        Ok(self
            .number(name, unit, most, "an angle from 0 to 360 degrees")?
            .min(360.0))
    }

    fn points(&mut self, line: Element<'_>) -> Read<Vec<[f64; 2]>> {
        let read =
            |coord| Coordinate::read(coord, self.table, self.departures).map(|at| [at.lat, at.lon]);
        line.all("coord").map(read).collect()
    }

    fn ring(&mut self, ring: Element<'_>) -> Read<Vec<[f64; 2]>> {
        let points = self.points(ring)?;
        let second = points.iter().find(|point| Some(*point) != points.first());
        if !points
            .iter()
            .any(|point| Some(point) != points.first() && Some(point) != second)
        {
            return Err(ring.remark("Table 5", "a ring needs at least 3 different vertices"));
        }
        if points.first() != points.last() {
            ring.departs(
                self.departures,
                "Table 5",
                "the ring is open: its last pair should repeat its first",
            );
        }
        if points.len() > 16 {
            ring.departs(
                self.departures,
                "Table 5",
                format!("{} pairs, where 16 is the most", points.len()),
            );
        }
        Ok(points)
    }
}

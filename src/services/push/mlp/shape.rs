//! Reads the five shapes of G557.5 (Tables 2 to 6), and the others that MLP has.

use super::{
    coordinate,
    element::{Element, ReadResult},
    vocabulary::{self, SHAPE_PARTS, SHAPES},
};
use crate::verdict::location::{Coordinate, Datum, MAX_LENGTH_M, Remark, Shape};

/// The most pairs of coordinates that Table 5 allows in a polygon.
const MAX_RING_POINTS: usize = 16;
/// ETSI's code for the default unit, which is the metre or the degree.
const ETSI_DEFAULT_UNIT: &str = "00";
/// What MLP allows in a `MultiPolygon`. ETSI TS 102 164 has an example with ellipses.
const AREAS: &[&str] = &[
    "Polygon",
    "Box",
    "CircularArea",
    "CircularArcArea",
    "EllipticalArea",
];

#[derive(Clone, Copy)]
enum AngularUnit {
    Degrees,
    Radians,
}

/// Reads a `<shape>` element, which must hold exactly one shape.
pub fn read(wrapper: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<(Datum, Shape)> {
    let mut shapes = wrapper.children().filter(is_shape);
    let Some(element) = shapes.next() else {
        let unexpected = wrapper.children().next().unwrap_or(wrapper);
        let cause = "expected CircularArea, Point, CircularArcArea, Polygon or EllipticalArea";
        return Err(unexpected.remark("Table 1", cause));
    };
    if let Some(second) = shapes.next() {
        return Err(second.remark("Table 1", "<shape> may contain only one shape"));
    }
    let datum = read_datum(element)?;
    let shape = read_shape(element, departures)?;
    Ok((datum, shape))
}

fn is_shape(element: &Element<'_>) -> bool {
    SHAPES.contains(&element.name())
}

/// The datum that is named by the shape, or by any shape inside it.
fn read_datum(shape: Element<'_>) -> ReadResult<Datum> {
    let mut found = None;
    for element in std::iter::once(shape).chain(shape.descendants().filter(is_shape)) {
        let Some(srs_name) = element.attribute("srsName") else {
            continue;
        };
        let epsg_code = srs_name.trim().rsplit(['#', ':']).next();
        let datum = match epsg_code {
            Some("4326") => Datum::Wgs84,
            Some("4283") => Datum::Gda94,
            _ => {
                let cause = "srsName must end in #4326 (WGS84) or #4283 (GDA94)";
                return Err(element.remark_quoting(srs_name, "Table 1", cause));
            }
        };
        if found.is_some_and(|earlier| earlier != datum) {
            let cause =
                "the parts of this shape name different datums, but must all use the same one";
            return Err(element.remark_quoting(srs_name, "Table 1", cause));
        }
        found = Some(datum);
    }
    Ok(found.unwrap_or_default())
}

/// Reads an element whose name is one of [`SHAPES`].
fn read_shape(element: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<Shape> {
    let table = check_against_g557(element, departures);
    let mut reader = ShapeReader {
        element,
        table,
        departures,
    };
    match element.name() {
        "Point" => reader.centre().map(Shape::Point),
        "CircularArea" => reader.circle(),
        "CircularArcArea" => reader.arc(),
        "EllipticalArea" => reader.ellipse(),
        "Polygon" => reader.polygon(),
        "Box" | "LineString" => reader.box_or_line(),
        "LinearRing" => Ok(Shape::LinearRing {
            points: reader.ring(element)?,
        }),
        "MultiPoint" => Ok(Shape::MultiPoint {
            members: reader.members(&["Point"])?,
        }),
        "MultiLineString" => Ok(Shape::MultiLineString {
            members: reader.members(&["LineString"])?,
        }),
        _ => Ok(Shape::MultiPolygon {
            members: reader.members(AREAS)?,
        }),
    }
}

/// Records a departure if G557.5 does not have this shape, and one for each part that belongs to
/// another shape. Returns the table that remarks on this shape should cite.
fn check_against_g557(shape: Element<'_>, departures: &mut Vec<Remark>) -> &'static str {
    let Some(definition) = vocabulary::shape_definition(shape.name()) else {
        let cause = "this is not one of the five shapes that G557.5 allows";
        shape.add_departure(departures, "Table 1", cause);
        return "Table 1";
    };
    for child in shape.children() {
        if !definition.parts.contains(&child.name()) && SHAPE_PARTS.contains(&child.name()) {
            let cause = format!(
                "this element is not part of a {} in G557.5, so it is ignored",
                shape.name()
            );
            child.add_departure(departures, definition.table, cause);
        }
    }
    definition.table
}

/// Reads the children of one shape.
struct ShapeReader<'a, 'b> {
    element: Element<'a>,
    /// The table of G557.5 that remarks cite.
    table: &'static str,
    departures: &'b mut Vec<Remark>,
}

impl<'a> ShapeReader<'a, '_> {
    fn circle(&mut self) -> ReadResult<Shape> {
        let centre = self.centre()?;
        self.check_distance_unit()?;
        let radius_m = self.radius("radius")?;
        Ok(Shape::CircularArea { centre, radius_m })
    }

    fn arc(&mut self) -> ReadResult<Shape> {
        let centre = self.centre()?;
        self.check_distance_unit()?;
        let unit = self.angular_unit()?;
        let inner_radius_m = self.radius("inRadius")?;
        let outer_radius_m = self.radius("outRadius")?;
        let start_angle = self.angle("startAngle", unit)?;
        let included_angle = self.angle("stopAngle", unit)?;
        if inner_radius_m > outer_radius_m {
            let cause = "this must not be larger than <outRadius>";
            return Err(self.child("inRadius")?.remark(self.table, cause));
        }
        if included_angle == 0.0 {
            let cause = "this must be the angle that the arc covers, from 1 to 360, and not the \
                bearing at which it stops";
            return Err(self.child("stopAngle")?.remark(self.table, cause));
        }
        Ok(Shape::CircularArcArea {
            centre,
            inner_radius_m,
            outer_radius_m,
            start_angle,
            included_angle,
        })
    }

    fn ellipse(&mut self) -> ReadResult<Shape> {
        let centre = self.centre()?;
        self.check_distance_unit()?;
        let unit = self.angular_unit()?;
        Ok(Shape::EllipticalArea {
            centre,
            semi_major_m: self.length("semiMajor")?,
            semi_minor_m: self.length("semiMinor")?,
            angle: self.angle("angle", unit)?,
        })
    }

    fn polygon(&mut self) -> ReadResult<Shape> {
        let boundary = self.child("outerBoundaryIs")?;
        let ring = boundary.required_child("LinearRing", self.table)?;
        let points = self.ring(ring)?;
        Ok(Shape::Polygon { points })
    }

    fn box_or_line(&mut self) -> ReadResult<Shape> {
        let points = self.points(self.element)?;
        match (self.element.name(), points.len()) {
            ("Box", 2) => Ok(Shape::Box { points }),
            ("LineString", 2..) => Ok(Shape::LineString { points }),
            _ => {
                let cause = "a Box needs two <coord>, and a LineString two or more";
                Err(self.element.remark(self.table, cause))
            }
        }
    }

    /// The shapes inside a `MultiPoint`, `MultiLineString` or `MultiPolygon`, each of which must
    /// have one of the `allowed` names.
    fn members(&mut self, allowed: &[&str]) -> ReadResult<Vec<Shape>> {
        let mut members = Vec::new();
        for member in self.element.children().filter(is_shape) {
            if !allowed.contains(&member.name()) {
                let group = self.element.name();
                let cause = format!("<{group}> may contain only {}", allowed.join(", "));
                return Err(member.remark(self.table, cause));
            }
            members.push(read_shape(member, self.departures)?);
        }
        if members.is_empty() {
            let cause = "this element contains no shape";
            return Err(self.element.remark(self.table, cause));
        }
        Ok(members)
    }

    fn child(&self, name: &'static str) -> ReadResult<Element<'a>> {
        self.element.required_child(name, self.table)
    }

    fn centre(&mut self) -> ReadResult<Coordinate> {
        coordinate::read(self.child("coord")?, self.table, self.departures)
    }

    fn check_distance_unit(&mut self) -> ReadResult<()> {
        match self.non_default_unit("distanceUnit", "meter")? {
            None => Ok(()),
            Some(unit) => Err(unit.remark(self.table, "unknown unit: expected meter")),
        }
    }

    fn angular_unit(&mut self) -> ReadResult<AngularUnit> {
        match self.non_default_unit("angularUnit", "Degrees")? {
            None => Ok(AngularUnit::Degrees),
            Some(unit) if unit.text().eq_ignore_ascii_case("Radians") => Ok(AngularUnit::Radians),
            Some(unit) => Err(unit.remark(self.table, "unknown unit: expected Degrees or Radians")),
        }
    }

    /// The child called `name`, if it is present and gives a unit other than `default`.
    fn non_default_unit(
        &mut self,
        name: &'static str,
        default: &str,
    ) -> ReadResult<Option<Element<'a>>> {
        let Some(unit) = self.element.optional_child(name, self.table)? else {
            return Ok(None);
        };
        let text = unit.text();
        if text == ETSI_DEFAULT_UNIT {
            let cause =
                format!("this was read as ETSI's code for {default}; write `{default}` instead");
            unit.add_departure(self.departures, self.table, cause);
            Ok(None)
        } else if text.eq_ignore_ascii_case(default) {
            Ok(None)
        } else {
            Ok(Some(unit))
        }
    }

    fn length(&self, name: &'static str) -> ReadResult<f64> {
        let element = self.child(name)?;
        match element.text().parse() {
            Ok(metres) if (0.0..=MAX_LENGTH_M).contains(&metres) => Ok(metres),
            _ => {
                let cause = "expected a number of metres, from 0 to 20040000";
                Err(element.remark(self.table, cause))
            }
        }
    }

    fn radius(&mut self, name: &'static str) -> ReadResult<f64> {
        let metres = self.length(name)?;
        if metres.fract() != 0.0 {
            let element = self.child(name)?;
            element.add_departure(self.departures, "2.2", "expected a whole number of metres");
        }
        Ok(metres)
    }

    /// Reads an angle that is written in `unit`, and returns it in degrees.
    fn angle(&self, name: &'static str, unit: AngularUnit) -> ReadResult<f64> {
        let element = self.child(name)?;
        let written = element.text().parse::<f64>();
        let (degrees, max_degrees) = match unit {
            AngularUnit::Degrees => (written, 360.0),
            // A full turn in rounded radians can come to a little over 360 degrees.
            AngularUnit::Radians => (written.map(f64::to_degrees), 360.5),
        };
        match degrees {
            Ok(degrees) if (0.0..=max_degrees).contains(&degrees) => Ok(degrees.min(360.0)),
            _ => Err(element.remark(self.table, "expected an angle from 0 to 360 degrees")),
        }
    }

    /// The `coord` children of `parent`, each as `[lat, lon]`.
    fn points(&mut self, parent: Element<'_>) -> ReadResult<Vec<[f64; 2]>> {
        let mut points = Vec::new();
        for coord in parent.children_named("coord") {
            let point = coordinate::read(coord, self.table, self.departures)?;
            points.push([point.lat, point.lon]);
        }
        Ok(points)
    }

    fn ring(&mut self, ring: Element<'_>) -> ReadResult<Vec<[f64; 2]>> {
        let points = self.points(ring)?;
        if !has_three_different_points(&points) {
            return Err(ring.remark("Table 5", "a ring needs at least 3 different vertices"));
        }
        if points.first() != points.last() {
            let cause = "the ring is not closed: its last <coord> should repeat its first";
            ring.add_departure(self.departures, "Table 5", cause);
        }
        let count = points.len();
        if count > MAX_RING_POINTS {
            let cause =
                format!("the ring has {count} points, but G557.5 allows {MAX_RING_POINTS} at most");
            ring.add_departure(self.departures, "Table 5", cause);
        }
        Ok(points)
    }
}

fn has_three_different_points(points: &[[f64; 2]]) -> bool {
    let mut others = points.iter().filter(|point| **point != points[0]);
    let second = others.next();
    others.any(|point| Some(point) != second)
}

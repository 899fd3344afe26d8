//! Writes the reports and answers of the reference GMLC, and the request that `pull` sends.

use jiff::Timestamp;
use quick_xml::escape::escape;

use super::coordinate;
use crate::{
    text::escape_controls,
    verdict::location::{Coordinate, Shape, Trigger},
};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// Writes a report, with its shape on the WGS84 datum and its time in UTC.
pub fn write(trigger: Trigger, msid: &str, time: Timestamp, shape: Option<&Shape>) -> String {
    let position_data = match shape {
        Some(shape) => format!(
            "<pd>{}<shape>{}</shape></pd>",
            time_xml(time),
            shape_xml(shape)
        ),
        None => String::new(),
    };
    format!(
        concat!(
            r#"{}<!DOCTYPE svc_result SYSTEM "MLP_SVC_RESULT_320.DTD">"#,
            r#"<svc_result ver="3.2.0"><emerep ver="3.0.0"><eme_event eme_trigger="{}"><eme_pos>"#,
            r#"<msid type="MSISDN">{}</msid>{}</eme_pos></eme_event></emerep></svc_result>"#
        ),
        DECLARATION,
        trigger.name(),
        escape(msid),
        position_data
    )
}

/// Writes an `eme_lir`, the request for a location (ETSI TS 102 164 ZA.1). `msisdn` is in E.164
/// digits.
pub fn write_request(msisdn: &str, id: &str, password: &str) -> String {
    format!(
        concat!(
            r#"{}<!DOCTYPE svc_init SYSTEM "MLP_SVC_INIT_320.DTD">"#,
            r#"<svc_init ver="3.2.0"><hdr ver="3.2.0"><client><id>{}</id><pwd>{}</pwd>"#,
            r#"<requestmode type="PASSIVE"/></client></hdr><eme_lir ver="3.2.0">"#,
            r#"<msids><msid type="MSISDN">{}</msid></msids></eme_lir></svc_init>"#
        ),
        DECLARATION,
        escape(id),
        escape(password),
        escape(msisdn)
    )
}

/// Writes an `eme_lia`, the answer to a request for a location. With no shape, it says that the
/// subscriber is unknown.
pub fn write_answer(msid: &str, time: Timestamp, shape: Option<&Shape>) -> String {
    let time = time_xml(time);
    let position_or_error = match shape {
        Some(shape) => format!(
            "<pd>{time}<shape>{}</shape><lev_conf>67</lev_conf></pd>",
            shape_xml(shape)
        ),
        None => format!(r#"<poserr><result resid="4">UNKNOWN SUBSCRIBER</result>{time}</poserr>"#),
    };
    format!(
        concat!(
            r#"{}<svc_result ver="3.2.0"><eme_lia ver="3.2.0">"#,
            r#"<eme_pos><msid type="MSISDN">{}</msid>{}</eme_pos></eme_lia></svc_result>"#
        ),
        DECLARATION,
        escape(msid),
        position_or_error
    )
}

/// Writes a `gem` (general error message), the answer to a request that cannot be read.
pub fn write_error(cause: &str) -> String {
    format!(
        concat!(
            r#"{}<gem ver="3.2.0"><result resid="106">SYNTAX ERROR</result>"#,
            "<add_info>{}</add_info></gem>"
        ),
        DECLARATION,
        escape(escape_controls(cause))
    )
}

fn time_xml(time: Timestamp) -> String {
    let time = time.strftime("%Y%m%d%H%M%S");
    format!(r#"<time utc_off="+0000">{time}</time>"#)
}

fn shape_xml(shape: &Shape) -> String {
    let (name, content) = match shape {
        Shape::Point(centre) => ("Point", coordinate::write(*centre)),
        Shape::CircularArea { centre, radius_m } => {
            ("CircularArea", area_xml(centre, &[("radius", radius_m)]))
        }
        Shape::CircularArcArea {
            centre,
            inner_radius_m,
            outer_radius_m,
            start_angle,
            included_angle,
        } => {
            let dimensions = [
                ("inRadius", inner_radius_m),
                ("outRadius", outer_radius_m),
                ("startAngle", start_angle),
                ("stopAngle", included_angle),
            ];
            ("CircularArcArea", area_xml(centre, &dimensions))
        }
        Shape::EllipticalArea {
            centre,
            semi_major_m,
            semi_minor_m,
            angle,
        } => {
            let dimensions = [
                ("angle", angle),
                ("semiMajor", semi_major_m),
                ("semiMinor", semi_minor_m),
            ];
            ("EllipticalArea", area_xml(centre, &dimensions))
        }
        Shape::Polygon { points } => {
            let boundary = format!(
                "<outerBoundaryIs><LinearRing>{}</LinearRing></outerBoundaryIs>",
                points_xml(points)
            );
            ("Polygon", boundary)
        }
        Shape::Box { points } => ("Box", points_xml(points)),
        Shape::LineString { points } => ("LineString", points_xml(points)),
        Shape::LinearRing { points } => ("LinearRing", points_xml(points)),
        Shape::MultiPoint { members } => ("MultiPoint", members_xml(members)),
        Shape::MultiLineString { members } => ("MultiLineString", members_xml(members)),
        Shape::MultiPolygon { members } => ("MultiPolygon", members_xml(members)),
    };
    format!(r#"<{name} srsName="www.epsg.org#4326">{content}</{name}>"#)
}

/// Writes a centre, and then one element for each name and value in `dimensions`.
fn area_xml(centre: &Coordinate, dimensions: &[(&str, &f64)]) -> String {
    let mut xml = coordinate::write(*centre);
    for (name, value) in dimensions {
        xml += &format!("<{name}>{value}</{name}>");
    }
    xml
}

fn points_xml(points: &[[f64; 2]]) -> String {
    points
        .iter()
        .map(|&[lat, lon]| coordinate::write(Coordinate { lat, lon }))
        .collect()
}

fn members_xml(members: &[Shape]) -> String {
    members.iter().map(shape_xml).collect()
}

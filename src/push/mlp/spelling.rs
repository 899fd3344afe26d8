//! Names that are nearly MLP's. An unknown name is an extension, and is skipped; to skip a misspelt
//! one would leave a default in place of what the GMLC meant.

use super::{element::Element, error::Read};
use crate::{location::Remark, text::clip};

type Names = &'static [&'static str];

/// The names that are only shown. A slip in any other changes who, when or where.
const HARMLESS: Names = &[
    "ver",
    "hdr",
    "pos_method",
    "esrd",
    "esrk",
    "trans_id",
    "serving_cell",
    "servingcell",
    "target_serving_node",
    "alt",
    "alt_unc",
    "alt_acc",
    "speed",
    "direction",
    "lev_conf",
    "qos_not_met",
    "result",
    "add_info",
    "caller_location",
    "gid",
    "Z",
];
/// Of these there may be several, so the right name may stand beside a wrong one.
const REPEATED: Names = &["eme_pos", "coord", "msid"];
/// Where one of these is not read, its default applies.
const DEFAULTED: Names = &["srsName", "utc_off", "distanceUnit", "angularUnit"];

/// All of MLP's, of which G557.5 has the first five.
pub const SHAPES: Names = &[
    "Point",
    "CircularArea",
    "CircularArcArea",
    "EllipticalArea",
    "Polygon",
    "Box",
    "LineString",
    "LinearRing",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
];
const PARTS_OF_SHAPES: Names = &[
    "coord",
    "radius",
    "inRadius",
    "outRadius",
    "startAngle",
    "stopAngle",
    "angle",
    "semiMajor",
    "semiMinor",
    "angularUnit",
    "distanceUnit",
    "outerBoundaryIs",
    "innerBoundaryIs",
];

/// The attributes and the children that an element may have.
fn vocabulary(element: &str) -> (Names, Names) {
    match element {
        "svc_result" => (&["ver"], &["hdr", "emerep"]),
        "emerep" => (&["ver"], &["eme_event", "caller_location"]),
        "eme_lia" => (&["ver"], &["eme_pos", "result", "caller_location"]),
        "eme_event" => (&["eme_trigger"], &["eme_pos"]),
        "eme_pos" => (
            &["pos_method"],
            &[
                "msid",
                "pd",
                "poserr",
                "esrd",
                "esrk",
                "trans_id",
                "serving_cell",
                "servingcell",
                "target_serving_node",
            ],
        ),
        "msid" => (&["type", "enc"], &[]),
        "pd" => (
            &[],
            &[
                "time",
                "shape",
                "civicloc",
                "alt",
                "alt_unc",
                "alt_acc",
                "speed",
                "direction",
                "lev_conf",
                "qos_not_met",
            ],
        ),
        "poserr" => (&[], &["result", "add_info", "time"]),
        "time" => (&["utc_off"], &[]),
        "shape" | "outerBoundaryIs" | "innerBoundaryIs" => (&[], SHAPES),
        "MultiPoint" | "MultiLineString" | "MultiPolygon" => (&["srsName", "gid"], SHAPES),
        "coord" => (&[], &["X", "Y", "Z"]),
        _ if SHAPES.contains(&element) => (&["srsName", "gid"], PARTS_OF_SHAPES),
        _ => (&[], &[]),
    }
}

/// Checks the names in `element`, and in every known element below it.
pub fn check(element: Element<'_>, departures: &mut Vec<Remark>) -> Read<()> {
    let (attributes, children) = vocabulary(element.name());
    for name in element
        .attribute_names()
        .filter(|name| !attributes.contains(name))
    {
        let shown = clip(name, 60);
        if let Some(meant) = meant_by(name, attributes) {
            let cause = format!("the attribute `{shown}` is unknown: did you mean `{meant}`?");
            slip(
                element,
                meant,
                element.attribute(meant).is_some(),
                cause,
                departures,
            )?;
        } else if meant_by(name, DEFAULTED).is_some() {
            let cause = format!("MLP has no attribute `{shown}` here, so it is ignored");
            element.departs(departures, "Table 1", cause);
        }
    }
    // Worked out once, as there may be thousands of slips.
    let mut present = None;
    for child in element.children() {
        if children.contains(&child.name()) {
            check(child, departures)?;
        } else if let Some(meant) = meant_by(child.name(), children) {
            let present = present.get_or_insert_with(|| {
                Vec::from_iter(
                    children
                        .iter()
                        .filter(|name| element.all(name).next().is_some()),
                )
            });
            let cause = format!("no such element: did you mean <{meant}>?");
            slip(child, meant, present.contains(&&meant), cause, departures)?;
        }
    }
    Ok(())
}

/// `also_right` says that the name that was meant is there as well.
fn slip(
    at: Element<'_>,
    meant: &str,
    also_right: bool,
    cause: String,
    departures: &mut Vec<Remark>,
) -> Read<()> {
    if HARMLESS.contains(&meant) || also_right && !REPEATED.contains(&meant) {
        at.departs(departures, "Table 1", cause);
        return Ok(());
    }
    Err(at.remark("Table 1", cause))
}

/// The known name that `name` is a slip for: of case, of `_` or `-`, or of a letter or two.
fn meant_by(name: &str, known: Names) -> Option<&'static str> {
    let fold = |name: &str| clip(name, 32).to_lowercase().replace(['_', '-'], "");
    let name = fold(name);
    let slips = known.iter().filter_map(|meant| {
        let right = fold(meant);
        let distance = strsim::osa_distance(&name, &right);
        // Such as `utc_offset` and `angleUnit`.
        let is_reworded = DEFAULTED.contains(meant)
            && name.starts_with(&right[..3])
            && name.contains(&right[right.len() - 3..]);
        (distance <= (right.len() / 4).min(2) || is_reworded).then_some((distance, *meant))
    });
    slips.min().map(|(_, meant)| meant)
}

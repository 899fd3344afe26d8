//! The names of MLP's elements and attributes, and where each may appear.

pub type Names = &'static [&'static str];

/// All of MLP's shapes. G557.5 has only the first five.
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

/// The elements that are a part of at least one shape.
pub const SHAPE_PARTS: Names = &[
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

/// The elements of a position that are kept only for display. G557.5 judges nothing by them
/// (C.5.1 note 2).
pub const DETAILS: Names = &[
    "alt",
    "alt_unc",
    "speed",
    "direction",
    "lev_conf",
    "qos_not_met",
    "esrd",
    "esrk",
    "trans_id",
    "serving_cell",
    "target_serving_node",
];

/// How G557.5 defines one of its five shapes.
pub struct ShapeDefinition {
    pub table: &'static str,
    pub parts: Names,
}

/// Returns `None` for a shape that MLP has but G557.5 does not.
pub fn shape_definition(shape: &str) -> Option<ShapeDefinition> {
    let (table, parts): (_, Names) = match shape {
        "CircularArea" => ("Table 2", &["coord", "radius", "distanceUnit"]),
        "Point" => ("Table 3", &["coord"]),
        "CircularArcArea" => (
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
        "Polygon" => ("Table 5", &["outerBoundaryIs"]),
        "EllipticalArea" => (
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
        _ => return None,
    };
    Some(ShapeDefinition { table, parts })
}

/// The attributes that MLP allows on `element`.
pub fn attributes_of(element: &str) -> Names {
    match element {
        "svc_result" | "emerep" | "eme_lia" => &["ver"],
        "eme_event" => &["eme_trigger"],
        "eme_pos" => &["pos_method"],
        "msid" => &["type", "enc"],
        "time" => &["utc_off"],
        _ if SHAPES.contains(&element) => &["srsName", "gid"],
        _ => &[],
    }
}

/// The children that MLP allows in `element`.
pub fn children_of(element: &str) -> Names {
    match element {
        "svc_result" => &["hdr", "emerep"],
        "emerep" => &["eme_event", "caller_location"],
        "eme_lia" => &["eme_pos", "result", "caller_location"],
        "eme_event" => &["eme_pos"],
        "eme_pos" => &[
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
        "pd" => &[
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
        "poserr" => &["result", "add_info", "time"],
        "shape" | "outerBoundaryIs" | "innerBoundaryIs" => SHAPES,
        "MultiPoint" | "MultiLineString" | "MultiPolygon" => SHAPES,
        "coord" => &["X", "Y", "Z"],
        _ if SHAPES.contains(&element) => SHAPE_PARTS,
        _ => &[],
    }
}

/// Whether the subscriber, the time or the location can depend on this element or attribute.
pub fn affects_position(name: &str) -> bool {
    const OTHER_INFORMATIVE_NAMES: Names = &[
        "ver",
        "hdr",
        "pos_method",
        "servingcell",
        "alt_acc",
        "result",
        "add_info",
        "caller_location",
        "gid",
        "Z",
    ];
    !DETAILS.contains(&name) && !OTHER_INFORMATIVE_NAMES.contains(&name)
}

/// Whether one parent may hold several elements called `name`.
pub fn may_repeat(name: &str) -> bool {
    matches!(name, "eme_pos" | "coord" | "msid")
}

/// The elements and attributes that take a default value when they are absent.
pub const NAMES_WITH_DEFAULTS: Names = &["srsName", "utc_off", "distanceUnit", "angularUnit"];

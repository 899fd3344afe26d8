//! Writes a version 1 text, as a handset would.

use jiff::Timestamp;

use crate::location::Coordinate;

/// A fix from somewhere in Canberra, made just now by a handset that no other text is from.
pub fn fresh() -> String {
    write(
        Coordinate::in_canberra(),
        rand::random_range(4..20),
        Timestamp::now(),
        rand::random(),
    )
}

/// `serial` makes the IMEI, whose type code is all zeroes, as no handset's is.
pub fn write(at: Coordinate, radius_m: u32, time: Timestamp, serial: u32) -> String {
    let fields = format!(
        "A\"ML=1;lt={:+09.5};lg={:+010.5};rd={radius_m};top={};lc=68;pm=G;si=505990000000000;ei={:015};mcc=505;mnc=99;ml=",
        at.lat,
        at.lon,
        time.strftime("%Y%m%d%H%M%S"),
        serial % 10_000_000,
    );
    // The length has three digits, and counts them too.
    format!("{fields}{}", fields.len() + 3)
}

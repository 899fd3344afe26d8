//! Writes a version 1 AML text, as a handset would.

use jiff::Timestamp;

use crate::verdict::location::Coordinate;

/// A text with a random place in Canberra, the current time, and a random IMEI, so that it seems
/// to come from a different handset each time.
pub fn random_text() -> String {
    let radius_m = rand::random_range(4..20);
    let serial = rand::random();
    write(
        Coordinate::in_canberra(),
        radius_m,
        Timestamp::now(),
        serial,
    )
}

/// The last seven digits of `serial` end the IMEI. Its first eight digits, the type code, are all
/// zeros, which no real handset has.
pub fn write(centre: Coordinate, radius_m: u32, time: Timestamp, serial: u32) -> String {
    let Coordinate { lat, lon } = centre;
    let time = time.strftime("%Y%m%d%H%M%S");
    let imei = serial % 10_000_000;
    let without_length = format!(
        "A\"ML=1;lt={lat:+09.5};lg={lon:+010.5};rd={radius_m};top={time};lc=68;pm=G;\
         si=505990000000000;ei={imei:015};mcc=505;mnc=99;ml="
    );
    // `ml` is the length of the whole text, including its own three digits.
    let length = without_length.len() + 3;
    format!("{without_length}{length}")
}

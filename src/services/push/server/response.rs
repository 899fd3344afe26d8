//! The bytes of an HTTP answer.

use std::{
    cell::RefCell,
    time::{SystemTime, UNIX_EPOCH},
};

use crate::{micros::Micros, scenario::Answer};

/// Calls `use_date` with the current HTTP date. Formatting that is slow, so it is cached for each
/// second.
fn with_date(use_date: impl FnOnce(&str)) {
    thread_local! {
        static LATEST: RefCell<(u64, String)> = RefCell::default();
    }
    let now = SystemTime::now();
    let second = now.duration_since(UNIX_EPOCH).map_or(0, |it| it.as_secs());
    LATEST.with_borrow_mut(|(cached_second, date)| {
        if *cached_second != second {
            *cached_second = second;
            *date = httpdate::fmt_http_date(now);
        }
        use_date(date);
    });
}

pub fn interim_response(status: u16) -> Vec<u8> {
    let known = http::StatusCode::from_u16(status)
        .ok()
        .and_then(|it| it.canonical_reason());
    format!("HTTP/1.1 {status} {}\r\n\r\n", known.unwrap_or("Status")).into_bytes()
}

pub fn response(answer: &Answer, keep_alive: bool) -> Vec<u8> {
    let status = http::StatusCode::from_u16(answer.status).unwrap_or_default();
    let mut text = String::with_capacity(128 + answer.body.len());
    let reason = answer
        .reason
        .as_deref()
        .or(status.canonical_reason())
        .unwrap_or("Status");
    text.extend(["HTTP/1.1 ", status.as_str(), " ", reason, "\r\n"]);
    let mut header = |name: &str, value: &str| text.extend([name, ": ", value, "\r\n"]);
    let is_set = |name: &str| answer.header(name).is_some();
    if !is_set("date") {
        with_date(|date| header("Date", date));
    }
    let body = answer.body_to_send();
    if answer.may_have_body() {
        header("Content-Length", &body.len().to_string());
    }
    if answer.status == 405 && !is_set("allow") {
        header("Allow", "POST, GET, HEAD, OPTIONS");
    }
    if !body.is_empty() && !is_set("content-type") {
        header("Content-Type", "text/plain; charset=utf-8");
    }
    if !keep_alive && !answer.closes() {
        header("Connection", "close");
    }
    for (name, value) in answer.headers.iter() {
        header(name, value);
    }
    text.extend(["\r\n", body]);
    text.into_bytes()
}

/// Splits a response into the pieces that a `drip` sends: single bytes, except that the whole
/// `Date` line goes with the byte before it. Scenarios depend on whether a drip's 200 is in time,
/// so that header must not make the drip longer.
pub fn drip_pieces(answer: &[u8]) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    let mut at = 0;
    while at < answer.len() {
        let after = &answer[at + 1..];
        let date = after
            .split_inclusive(|byte| *byte == b'\n')
            .next()
            .filter(|line| line.starts_with(b"Date:"));
        let end = at + 1 + date.map_or(0, <[u8]>::len);
        pieces.push(&answer[at..end]);
        at = end;
    }
    pieces
}

/// How long the whole of a `drip` takes.
pub fn drip_duration(gap: Micros, keep_alive: bool) -> Micros {
    Micros(gap.0 * drip_pieces(&response(&Answer::new(200), keep_alive)).len() as u64)
}

#[test]
fn a_drip_lasts_38_pauses_or_57_if_it_closes() {
    assert_eq!(
        [true, false].map(|keep_alive| drip_duration(Micros(1), keep_alive).0),
        [38, 57]
    );
}

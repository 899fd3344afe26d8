//! Call records as CSV that is safe to open in a spreadsheet.

use std::io::{self, Seek, Write};

use tempfile::SpooledTempFile;

use crate::{
    files,
    text::escape_controls,
    verdict::{
        CallRecord,
        location::{Shape, outline::round_degrees},
    },
};

const COLUMNS: [&str; 26] = [
    "call",
    "scenario",
    "msid",
    "trigger",
    "verdict",
    "delivered",
    "attempts",
    "first_server",
    "first_outcome",
    "second_server",
    "second_outcome",
    "failover_ms",
    "send_time",
    "received_time",
    "found_in_time",
    "lat",
    "lon",
    "location",
    "findings",
    "delivery",
    "played_again",
    "subject",
    "group_number",
    "number_in_scenario",
    "placed_time",
    "delivery_ms",
];

/// The rows move from memory to a temporary file once they are over this size.
const MAX_BYTES_IN_MEMORY: usize = 8 << 20;

pub struct CallWriter<W: Write> {
    output: W,
    /// The rows are held here until the end, because the file begins with a byte-order mark only
    /// if one of them is not ASCII.
    table: csv::Writer<SpooledTempFile>,
    is_ascii: bool,
    subject: String,
}

impl<W: Write> CallWriter<W> {
    pub fn new(output: W, subject: Option<&str>) -> io::Result<Self> {
        let spool = SpooledTempFile::new_in(MAX_BYTES_IN_MEMORY, files::temp_dir());
        let mut table = csv::Writer::from_writer(spool);
        table.write_record(COLUMNS)?;
        Ok(Self {
            output,
            table,
            is_ascii: true,
            subject: subject.map(text_cell).unwrap_or_default(),
        })
    }

    pub fn add(&mut self, call: &CallRecord) -> io::Result<()> {
        let (first_server, first_outcome) = server_and_outcome(call, 0);
        let (second_server, second_outcome) = server_and_outcome(call, 1);
        let shape = call
            .stored
            .as_ref()
            .and_then(|reading| reading.positions.first()?.shape.as_ref());
        let centre = shape.and_then(Shape::centre);
        let rules: Vec<_> = call.findings.iter().map(|it| it.rule.id()).collect();
        let row: [String; COLUMNS.len()] = [
            call.id.to_string(),
            text_cell(&call.scenario),
            call.msid.as_deref().map(msid_cell).unwrap_or_default(),
            optional_cell(call.trigger.map(|trigger| trigger.name())),
            call.verdict.name().into(),
            call.delivered.to_string(),
            (call.attempts.len() as u64 + call.attempts_omitted).to_string(),
            first_server,
            first_outcome,
            second_server,
            second_outcome,
            optional_cell(call.failover_ms),
            optional_cell(call.send_time),
            optional_cell(call.received_time),
            call.found_in_time.to_string(),
            optional_cell(centre.map(|centre| round_degrees(centre.lat))),
            optional_cell(centre.map(|centre| round_degrees(centre.lon))),
            optional_cell(shape),
            rules.join(" "),
            call.delivery.name().into(),
            optional_cell(call.played_again.as_deref()),
            self.subject.clone(),
            optional_cell(call.place.map(|place| place.group.saturating_add(1))),
            optional_cell(call.place.map(|place| place.number)),
            optional_cell(call.placed_time),
            optional_cell(call.delivery_ms),
        ];
        if row.iter().any(|cell| !cell.is_ascii()) {
            self.is_ascii = false;
        }
        Ok(self.table.write_record(row)?)
    }

    pub fn finish(mut self) -> io::Result<()> {
        // Without a byte-order mark, Excel reads UTF-8 as the local code page.
        if !self.is_ascii {
            self.output.write_all("\u{feff}".as_bytes())?;
        }
        let mut rows = self
            .table
            .into_inner()
            .map_err(csv::IntoInnerError::into_error)?;
        rows.rewind()?;
        io::copy(&mut rows, &mut self.output)?;
        self.output.flush()
    }
}

/// The two cells for the call's attempt at `index`. The outcome is the HTTP or SMPP status, if
/// there was one. Both cells are empty if there was no such attempt.
fn server_and_outcome(call: &CallRecord, index: usize) -> (String, String) {
    let Some(attempt) = call.attempts.get(index) else {
        return (String::new(), String::new());
    };
    let outcome = match attempt.status {
        Some(status) => status.to_string(),
        None => attempt.outcome.name().to_owned(),
    };
    (attempt.server.to_string(), outcome)
}

fn optional_cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula. Some spreadsheets
/// split cells at `;`, so the text after each `;` is escaped in the same way.
fn text_cell(text: &str) -> String {
    let escape_formula = |part: &str| {
        let start = part.trim_start_matches([' ', '"']);
        if start.starts_with(['=', '+', '-', '@']) {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    };
    let parts: Vec<_> = escape_controls(text)
        .split(';')
        .map(escape_formula)
        .collect();
    parts.join(";")
}

/// Writes a national number with spaces, as in `0491 570 156`. Without them, a spreadsheet reads it
/// as a quantity and drops the leading zero.
fn msid_cell(msid: &str) -> String {
    let is_national = msid.starts_with('0') && msid.len() == 10 && msid.is_ascii();
    if is_national {
        text_cell(&format!("{} {} {}", &msid[..4], &msid[4..7], &msid[7..]))
    } else {
        text_cell(msid)
    }
}

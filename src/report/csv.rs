//! Call records as CSV that is safe to open in a spreadsheet.

use std::io::{self, Seek, Write};

use jiff::Timestamp;
use tempfile::SpooledTempFile;

use crate::{files, text::inert, verdict::CallRecord};

const COLUMNS: [&str; 22] = [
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
];

pub struct CallTable<W: Write> {
    output: W,
    /// The rows wait here, as the file's first bytes depend on all of them.
    table: csv::Writer<SpooledTempFile>,
    is_ascii: bool,
    subject: String,
}

impl<W: Write> CallTable<W> {
    pub fn new(output: W, subject: Option<&str>) -> io::Result<Self> {
        let mut table =
            csv::Writer::from_writer(SpooledTempFile::new_in(8 << 20, files::scratch_folder()));
        table.write_record(COLUMNS)?;
        Ok(Self {
            output,
            table,
            is_ascii: true,
            subject: subject.map(text).unwrap_or_default(),
        })
    }

    pub fn add(&mut self, call: &CallRecord) -> io::Result<()> {
        let time = |time: Option<Timestamp>| time.map(|time| time.to_string()).unwrap_or_default();
        let number =
            |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        let [first, second] = [0, 1].map(|index| match call.attempts.get(index) {
            Some(it) => (
                it.server.to_string(),
                it.status
                    .map_or(it.outcome.name().to_owned(), |status| status.to_string()),
            ),
            None => Default::default(),
        });
        let shape = call
            .stored
            .as_ref()
            .and_then(|reading| reading.positions.first()?.shape.as_ref());
        let centre = shape.and_then(super::outline::anchor);
        let row: [String; COLUMNS.len()] = [
            call.id.to_string(),
            text(&call.scenario),
            call.msid.as_deref().map(subscriber).unwrap_or_default(),
            call.trigger
                .map(|trigger| trigger.name().to_owned())
                .unwrap_or_default(),
            call.verdict.name().into(),
            call.delivered.to_string(),
            (call.attempts.len() as u64 + call.attempts_omitted).to_string(),
            first.0,
            first.1,
            second.0,
            second.1,
            number(call.failover_ms),
            time(call.send_time),
            time(call.received_time),
            call.found_in_time.to_string(),
            number(centre.map(|at| super::outline::rounded(at.lat))),
            number(centre.map(|at| super::outline::rounded(at.lon))),
            shape.map(ToString::to_string).unwrap_or_default(),
            call.findings
                .iter()
                .map(|finding| finding.rule.id())
                .collect::<Vec<_>>()
                .join(" "),
            call.delivery.name().into(),
            call.played_again.as_deref().unwrap_or_default().into(),
            self.subject.clone(),
        ];
        self.is_ascii &= row.iter().all(|cell| cell.is_ascii());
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

/// An apostrophe keeps a spreadsheet from running text as a formula. Some split cells at `;`, so
/// one goes after that too.
fn text(text: &str) -> String {
    let guard = |part: &str| {
        if part
            .trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@'])
        {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    };
    inert(text)
        .split(';')
        .map(guard)
        .collect::<Vec<_>>()
        .join(";")
}

/// Spaces keep a spreadsheet from reading a national number as a quantity, and dropping its zero.
fn subscriber(msid: &str) -> String {
    match msid.as_bytes() {
        [b'0', ..] if msid.len() == 10 && msid.is_ascii() => {
            text(&format!("{} {} {}", &msid[..4], &msid[4..7], &msid[7..]))
        }
        _ => text(msid),
    }
}

//! `inspect`: reads one report as ECLIPS would.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::Serialize;

use super::{Exit, console::Console, outputs::write_json};
use crate::{
    aml::sms::{self, Aml},
    files,
    location::{Position, Reading, Remark, Trigger},
    push::mlp,
    report::terminal::{self, BOLD, RED, paint},
    text::{self, escape_controls},
    verdict::{Finding, Rule, findings_on},
};

#[derive(clap::Args)]
pub struct Args {
    /// An MLP report or an AML text, or - for standard input
    file: PathBuf,
    /// Write the reading as JSON; - is standard output
    #[arg(long, value_name = "F")]
    json: Option<PathBuf>,
}

#[derive(Serialize)]
struct Inspection<'a> {
    format: u32,
    stored: bool,
    trigger: Option<Trigger>,
    positions: &'a [Position],
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    caller_location: &'a BTreeMap<String, String>,
    findings: Vec<Placed<'a>>,
}

/// A finding, with its place in parts.
#[derive(Serialize)]
struct Placed<'a> {
    #[serde(flatten)]
    finding: Finding,
    element: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    value: Option<&'a str>,
}

pub fn run(args: &Args) -> Exit {
    let bytes = files::read_bounded(&args.file, mlp::MAX_BYTES)?;
    let (reading, note) = match read_aml(&bytes) {
        Some(aml) => (aml.reading, aml.note),
        None => (mlp::read(&bytes, None).into(), None),
    };
    if args.json.as_deref() != Some(Path::new("-")) {
        let note = note
            .as_deref()
            .map(|note| terminal::wrap(&format!("Note: {note}"), 2));
        Console::Stdout.print(&(describe(&reading) + &note.unwrap_or_default()));
    }
    let findings = findings(&reading).zip(reading.remarks()).map(
        |(
            finding,
            Remark {
                element,
                line,
                column,
                value,
                ..
            },
        )| Placed {
            finding,
            element: element.as_deref(),
            line: *line,
            column: *column,
            value: value.as_deref(),
        },
    );
    let inspection = Inspection {
        format: 1,
        stored: reading.is_storable(),
        trigger: reading.trigger,
        positions: &reading.positions,
        caller_location: &reading.address,
        findings: findings.collect(),
    };
    write_json(args.json.as_deref(), &inspection)?;
    Ok(u8::from(!reading.is_storable()))
}

/// `None` if it is not meant for an AML text.
fn read_aml(bytes: &[u8]) -> Option<Aml> {
    let text = match text::decode(bytes, encoding_rs::UTF_8) {
        _ if sms::is_packed(bytes) => sms::decode(&[bytes.into()], 4).0.into(),
        text => text.unwrap_or_else(|_| String::from_utf8_lossy(bytes)),
    };
    sms::is_aml(&text).then(|| Aml::read(text.trim()))
}

fn describe(reading: &Reading) -> String {
    let is_aml = reading.trigger == Some(Trigger::Aml);
    let headline = match (reading.is_storable(), reading.departures.is_empty()) {
        (true, _) if is_aml => paint(BOLD, "A whole AML message."),
        (false, _) if is_aml => paint(RED, "Not a whole AML message: the ECP could not use it."),
        (false, _) => paint(RED, "Not stored: ECLIPS would answer 500."),
        (true, false) => paint(BOLD, "Stored, but it departs from G557.5."),
        (true, true) => paint(BOLD, "Stored, and it conforms to G557.5."),
    };
    let mut fields: Vec<(&str, String)> = reading
        .trigger
        .map(|trigger| ("trigger", trigger.name().into()))
        .into_iter()
        .collect();
    for position in &reading.positions {
        fields.extend((!is_aml).then(|| ("subscriber", position.msid.to_string())));
        fields.extend(position.time.map(|time| ("time", time.to_string())));
        fields.push((
            "location",
            position
                .shape
                .as_ref()
                .map_or("none".into(), ToString::to_string),
        ));
        fields.extend(position.datum.map(|datum| ("datum", datum.name().into())));
        fields.extend(position.details.iter().cloned());
    }
    fields.extend(
        reading
            .address
            .iter()
            .map(|(name, value)| (name.as_str(), value.clone())),
    );
    let fields = fields
        .iter()
        .map(|(name, value)| format!("  {:20}{}\n", escape_controls(name), escape_controls(value)));
    let findings = findings(reading).map(|finding| terminal::finding(&finding));
    format!("{headline}\n{}", fields.chain(findings).collect::<String>())
}

fn findings(reading: &Reading) -> impl Iterator<Item = Finding> {
    let unstorable = match reading.trigger {
        Some(Trigger::Aml) => Rule::AmlUnreadable,
        _ => Rule::InvalidReport,
    };
    findings_on(reading, unstorable)
}

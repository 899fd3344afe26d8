//! `inspect`: reads one report as ECLIPS would.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::Serialize;

use crate::{
    cli::{
        exit::{Exit, success_if},
        print::{console::Console, result_files::write_json},
    },
    files,
    report::terminal::{self, BOLD, RED, paint},
    services::{
        aml::sms::{self, Aml},
        push::mlp,
    },
    text::{self, escape_controls},
    verdict::{
        Finding, Rule, Statement,
        location::{Position, Reading, Remark, Trigger},
        remarks_with_rules,
    },
};

/// The SMPP `data_coding` value for 8-bit binary data.
const BINARY_DATA_CODING: u8 = 4;

const AFTER_HELP: &str = "\
Exit codes:
0 means that the location report or message would be stored, and 1 means that it would not.

Examples:
  eclips-sim gmlc --print | eclips-sim inspect -
  eclips-sim smsc --print | eclips-sim inspect -";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct InspectArgs {
    /// A file that holds a location report or the text of an AML message. Use - for standard input
    file: PathBuf,
    /// Write the result as JSON. Use - for standard output
    #[arg(long, value_name = "FILE")]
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
    findings: Vec<LocatedFinding<'a>>,
}

/// A finding, with its position in the file as separate fields.
#[derive(Serialize)]
struct LocatedFinding<'a> {
    #[serde(flatten)]
    finding: Finding,
    element: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    value: Option<&'a str>,
}

pub fn run(args: &InspectArgs) -> Exit {
    let bytes = files::read_bounded(&args.file, mlp::MAX_BYTES)?;
    let (reading, note) = match read_aml(&bytes) {
        Some(aml) => (aml.reading, aml.note),
        None => (mlp::read(&bytes, None).into(), None),
    };
    if args.json.as_deref() != Some(Path::new("-")) {
        let mut text = describe(&reading);
        if let Some(note) = note {
            text += &terminal::wrap(&format!("Note: {note}"), 2);
        }
        Console::Stdout.print(&text);
    }
    let findings = findings(&reading).map(|(finding, remark)| LocatedFinding {
        finding,
        element: remark.element.as_deref(),
        line: remark.line,
        column: remark.column,
        value: remark.value.as_deref(),
    });
    let inspection = Inspection {
        format: 1,
        stored: reading.is_storable(),
        trigger: reading.trigger,
        positions: &reading.positions,
        caller_location: &reading.address,
        findings: findings.collect(),
    };
    write_json(args.json.as_deref(), &inspection)?;
    success_if(reading.is_storable())
}

/// Reads the file as an AML text. Returns `None` if it does not look like one.
fn read_aml(bytes: &[u8]) -> Option<Aml> {
    let text = if sms::is_packed(bytes) {
        let (unpacked, _doubt) = sms::decode(&[bytes.into()], BINARY_DATA_CODING);
        unpacked.into()
    } else {
        text::decode(bytes, encoding_rs::UTF_8).unwrap_or_else(|_| String::from_utf8_lossy(bytes))
    };
    sms::is_aml(&text).then(|| Aml::read(text.trim()))
}

fn describe(reading: &Reading) -> String {
    let is_aml = reading.trigger == Some(Trigger::Aml);
    let headline = if is_aml && reading.is_storable() {
        paint(BOLD, "This is a complete AML message.")
    } else if is_aml {
        paint(
            RED,
            "This is not a complete AML message, so the Emergency Call Person could not use it.",
        )
    } else if !reading.is_storable() {
        paint(
            RED,
            "ECLIPS would not store this location report, and would answer 500.",
        )
    } else if reading.departures.is_empty() {
        paint(
            BOLD,
            "ECLIPS would store this location report, and it conforms to G557.5.",
        )
    } else {
        paint(
            BOLD,
            "ECLIPS would store this location report, but it differs from G557.5.",
        )
    };
    let mut fields: Vec<(&str, String)> = Vec::new();
    if let Some(trigger) = reading.trigger {
        fields.push(("trigger", trigger.name().into()));
    }
    for position in &reading.positions {
        if !is_aml {
            fields.push(("subscriber", position.msid.to_string()));
        }
        if let Some(time) = position.time {
            fields.push(("time", time.to_string()));
        }
        let shape = position.shape.as_ref();
        fields.push(("location", shape.map_or("none".into(), ToString::to_string)));
        if let Some(datum) = position.datum {
            fields.push(("datum", datum.name().into()));
        }
        fields.extend(position.details.iter().cloned());
    }
    for (name, value) in &reading.address {
        fields.push((name, value.clone()));
    }
    let fields = fields
        .iter()
        .map(|(name, value)| format!("  {:20}{}\n", escape_controls(name), escape_controls(value)));
    let findings = findings(reading).map(|(finding, _)| terminal::finding(&finding));
    format!("{headline}\n{}", fields.chain(findings).collect::<String>())
}

fn findings(reading: &Reading) -> impl Iterator<Item = (Finding, &Remark)> {
    let rule_if_unstorable = match reading.trigger {
        Some(Trigger::Aml) => Rule::AmlUnreadable,
        _ => Rule::InvalidReport,
    };
    remarks_with_rules(reading, rule_if_unstorable).map(|(remark, rule)| {
        let text = Statement::new(remark.to_string()).without_full_stop();
        (rule.finding(text).citing(remark.clause), remark)
    })
}

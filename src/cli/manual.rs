//! `run --manual` at a terminal, or without one.

use std::{io::IsTerminal, path::Path, thread};

use tokio::sync::mpsc;

use super::console::Console;
use crate::{
    Error, files,
    report::terminal::{BOLD, DIM, paint},
    runner::{
        Caller,
        person::{Answer, Person, Question},
    },
    text::escape_controls,
};

/// The person, who answers on standard input if they are at a terminal. `ready_file` is written
/// each time that a call is wanted.
pub fn person(console: Console, ready_file: Option<&Path>) -> Result<impl Caller, Error> {
    let (typed, answers) = mpsc::unbounded_channel();
    let read = move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            let answer = match line.trim().to_lowercase().as_str() {
                "" | "n" | "next" => Answer::Next,
                "r" | "repeat" => Answer::Repeat,
                "s" | "skip" => Answer::Skip,
                "q" | "quit" => Answer::Stop,
                _ => continue,
            };
            if typed.send(answer).is_err() {
                return;
            }
        }
    };
    thread::Builder::new()
        .name("keys".into())
        .spawn(read)
        .map_err(Error::system)?;
    let (present, mut introduced) = (std::io::stdin().is_terminal(), None);
    let ask = move |question: Question<'_>| {
        let Question::Call(variables) = question else {
            console.print(&format!(
                "\n  {}\n",
                paint(BOLD, "Enter: next.  r, Enter: repeat.  q, Enter: finish.")
            ));
            return Ok(());
        };
        if let Some(path) = ready_file {
            files::write_ready_file(path, variables)?;
        }
        let value = |name: &str| variables.get(name).map(|value| escape_controls(value));
        let is_aml = variables.contains_key("ECLIPS_AML_TEXT");
        if introduced.replace(is_aml) != Some(is_aml) {
            let (who, names) = match is_aml {
                true => (
                    "The SMPP links are",
                    ["ECLIPS_AML_PRIMARY", "ECLIPS_AML_SECONDARY"],
                ),
                false => (
                    "The GMLC must send to",
                    ["ECLIPS_PRIMARY_URL", "ECLIPS_SECONDARY_URL"],
                ),
            };
            let [primary, secondary] = names.map(|it| value(it).unwrap_or_default());
            console.print(&format!("  {who} {primary} and {secondary}.\n"));
        }
        let from = value("ECLIPS_MSID")
            .map(|msid| format!(" from {msid}"))
            .unwrap_or_default();
        let keys = if present {
            "  s, Enter: skip.  q, Enter: finish.\n"
        } else {
            ""
        };
        let request = format!("Place a test call now{from}, through your test network.");
        console.print(&format!("  {}\n{}", paint(BOLD, request), paint(DIM, keys)));
        Ok(())
    };
    Ok(Person::new(ask, answers, present))
}

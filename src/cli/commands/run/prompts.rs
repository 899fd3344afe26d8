//! `run --manual`: prompts a person to place each call, and reads their answers.

use std::{io::IsTerminal, path::Path, thread};

use tokio::sync::mpsc;

use crate::{
    Error,
    cli::print::console::Console,
    files,
    report::terminal::{BOLD, DIM, paint},
    runner::{
        Caller,
        person::{Person, PersonAnswer, Question},
    },
    services::common::Variables,
    text::escape_controls,
};

/// A caller that asks a person for each call, and reads their answers from standard input.
/// `ready_file` is written each time that a call is wanted.
pub fn person(console: Console, ready_file: Option<&Path>) -> Result<impl Caller, Error> {
    let answers = read_answers()?;
    let is_interactive = std::io::stdin().is_terminal();
    let mut shown_addresses_for_aml = None;
    let ask = move |question: Question<'_>| {
        let Question::Call(variables) = question else {
            let keys = "Press Enter to go on. Type r and Enter to repeat this scenario, or q and \
                Enter to finish.";
            console.print(&format!("\n  {}\n", paint(BOLD, keys)));
            return Ok(());
        };
        if let Some(path) = ready_file {
            files::write_ready_file(path, variables)?;
        }
        // The addresses are shown before the first call, and again whenever the service changes.
        let is_aml = variables.contains_key("ECLIPS_AML_TEXT");
        if shown_addresses_for_aml != Some(is_aml) {
            shown_addresses_for_aml = Some(is_aml);
            console.print(&addresses(variables, is_aml));
        }
        let from = variables
            .get("ECLIPS_MSID")
            .map(|msid| format!(" from {}", escape_controls(msid)))
            .unwrap_or_default();
        let keys = if is_interactive {
            "  Type s and Enter to skip this scenario, or q and Enter to finish.\n"
        } else {
            ""
        };
        let request = format!("Place a test call now{from}, through your test network.");
        console.print(&format!("  {}\n{}", paint(BOLD, request), paint(DIM, keys)));
        Ok(())
    };
    Ok(Person::new(ask, answers, is_interactive))
}

fn addresses(variables: &Variables, is_aml: bool) -> String {
    let value = |name| escape_controls(variables.get(name).map_or("", String::as_str));
    if is_aml {
        let (primary, secondary) = (value("ECLIPS_AML_PRIMARY"), value("ECLIPS_AML_SECONDARY"));
        format!("  The SMPP links are {primary} and {secondary}.\n")
    } else {
        let (primary, secondary) = (value("ECLIPS_PRIMARY_URL"), value("ECLIPS_SECONDARY_URL"));
        format!("  The GMLC must send to {primary} and {secondary}.\n")
    }
}

/// Starts a thread that turns the lines of standard input into answers.
fn read_answers() -> Result<mpsc::Receiver<PersonAnswer>, Error> {
    let (sender, answers) = mpsc::channel(PersonAnswer::MAX_WAITING);
    let read = move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            let answer = match line.trim().to_lowercase().as_str() {
                "" | "n" | "next" => PersonAnswer::Next,
                "r" | "repeat" => PersonAnswer::Repeat,
                "s" | "skip" => PersonAnswer::Skip,
                "q" | "quit" => PersonAnswer::Stop,
                _ => continue,
            };
            if sender.blocking_send(answer).is_err() {
                return;
            }
        }
    };
    thread::Builder::new()
        .name("keys".into())
        .spawn(read)
        .map_err(Error::system)?;
    Ok(answers)
}

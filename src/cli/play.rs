//! What `run` and `demo` share: choosing the scenarios, starting the pair, and the words between plays.

use std::path::Path;

use super::console;
use crate::{
    Error, catalogue,
    report::terminal::{self, DIM, paint},
    scenario::Scenario,
    server::{Options, Servers},
    text::{count, inert},
    trial::{News, plan::MAX_PLAYS},
};

/// The scenarios that the arguments name. A suite's TLS scenarios need `https`.
pub fn programme(names: &[String], https: bool) -> Result<Vec<Scenario>, Error> {
    let (mut programme, mut skipped) = (Vec::new(), 0);
    for found in names.iter().map(|name| catalogue::find(name)) {
        for scenario in found.scenarios {
            match scenario? {
                scenario if found.is_suite && scenario.needs_https() && !https => skipped += 1,
                scenario => programme.push(scenario),
            }
        }
    }
    if skipped > 0 {
        console::note(&format!(
            "Skipping {}: add --https to play them.",
            count(skipped, "TLS scenario")
        ));
    }
    Ok(programme)
}

pub fn start(options: Options, scenario: &Scenario) -> Result<Servers, Error> {
    let servers = Servers::start(options, scenario)?;
    servers.notices.iter().for_each(|notice| console::note(notice));
    Ok(servers)
}

pub fn announce(index: usize, total: usize, scenario: &Scenario) -> String {
    format!(
        "\n{} {}",
        paint(DIM, format!("[{}/{total}]", index + 1)),
        terminal::title(&scenario.name, scenario.title.as_deref())
    )
}

pub fn journal_line(journal: &Path) -> String {
    format!("Journal: {}\n", inert(&journal.display().to_string()))
}

pub fn news(news: News<'_>) -> String {
    let words = match news {
        News::Recovering => {
            "Both servers are healthy, while the GMLC comes to see them so...".to_owned()
        }
        News::Placed(ending) => format!("COMMAND ended ({})", ending.command),
        News::Again(play, doubt) => {
            format!("Playing it again ({play} of {MAX_PLAYS} at most), because {}.", doubt.reason())
        }
    };
    paint(DIM, terminal::wrap(&words, 2).trim_end()) + "\n"
}

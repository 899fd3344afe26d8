//! A saved journal on the live page: opening it, and showing its scenarios as they were played.

use std::{io::Write, path::Path, sync::Arc};

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::{
    admin::error::ApiError,
    journal::{EventKind, Reader, event_at},
    pair::Server,
    scenario,
    simulator::{judge::Judge, replay::replay},
    text::escape_controls,
    verdict::{CallRecord, Grade, ScenarioResults, ScenarioVerdict},
};

/// A saved journal that was uploaded to the page, with the judge that has read it.
pub struct SavedJournal {
    pub file: NamedTempFile,
    pub judge: Judge,
}

impl SavedJournal {
    /// Judges the journal, which can be slow.
    pub fn open(bytes: &[u8]) -> Result<Self, ApiError> {
        let judge = replay(Reader::new(bytes, "that file"), |_| {}, |_| Ok(()));
        let judge = judge.map_err(ApiError::unprocessable)?;
        let mut file = NamedTempFile::new_in(crate::files::temp_dir())?;
        file.write_all(bytes)?;
        Ok(Self { file, judge })
    }

    /// Its verdict, its scenarios, and the one to show first, which is the first with that verdict.
    pub fn contents(&self) -> Value {
        let verdict = self.judge.verdict();
        let scenarios: Vec<_> = self
            .judge
            .listed_scenarios()
            .zip(&verdict.scenarios)
            .collect();
        let first = scenarios
            .iter()
            .find(|(_, it)| it.verdict == verdict.verdict);
        let choices = scenarios.iter().map(|(index, scenario)| {
            let title = escape_controls(scenario.title.as_ref().unwrap_or(&scenario.name));
            json!({"index": index, "title": title, "verdict": scenario.verdict})
        });
        json!({
            "verdict": verdict.verdict,
            "subject": verdict.subject.as_deref().map(escape_controls),
            "scenarios": choices.collect::<Vec<_>>(),
            "first": first.map_or(0, |(index, _)| *index),
        })
    }
}

/// The first call that has its scenario's grade. There is none where the grade comes from a finding
/// on the scenario as a whole.
pub fn call_that_explains(scenario: &ScenarioVerdict) -> Option<&Arc<CallRecord>> {
    scenario.calls.iter().find(|call| {
        // A failure stands even if the call was repeated.
        let stands = call.played_again.is_none() || call.verdict == Grade::Fail;
        stands && call.verdict == scenario.verdict
    })
}

/// What the servers of a saved scenario did for a call, in the same form as `CurrentScenario`.
pub fn as_played(scenario: &ScenarioResults, call: Option<&CallRecord>, journal: &Path) -> Value {
    let parsed = match event_at(journal, scenario.loaded_offset).map(|event| event.kind) {
        Some(EventKind::ScenarioLoaded(loaded)) => {
            scenario::parse(loaded.source.as_bytes(), &loaded.name).ok()
        }
        _ => None,
    };
    let place = call.and_then(|call| call.place);
    let down = call.map(|call| scenario.down_for(call)).unwrap_or_default();
    let servers = Server::BOTH.map(|server| {
        let doing = match &parsed {
            _ if down[server] => "taken down: refuses every connection".into(),
            Some(parsed) => parsed
                .script(place.map_or(0, |it| it.group), server)
                .to_string(),
            None => "the journal does not say".into(),
        };
        json!({"server": server, "doing": doing, "down": down[server]})
    });
    let group = place
        .zip(parsed)
        .map(|(place, parsed)| json!({"index": place.group, "groups": parsed.groups.len()}));
    json!({"servers": servers, "group": group})
}

//! What the reports say about `explore` and `shrink`.

use crate::{
    journal::{Discovery, Exploration},
    text::count,
    verdict::Grade,
};

pub fn headline(verdict: Grade, outcome: &Exploration) -> String {
    match (&outcome.found, verdict) {
        (Some(found), _) => format!("{} ({})", found.rule, found.clause),
        (None, Grade::Pass) => "No failure was found".into(),
        (None, Grade::Inconclusive) => "Too little could be judged".into(),
        (None, Grade::Fail) => "The failure is in no one call, so nothing was saved".into(),
    }
}

/// What was covered, and what the story that follows is.
pub fn introduction(outcome: &Exploration) -> String {
    let summary = &outcome.summary;
    let Some(found) = &outcome.found else {
        return summary.clone();
    };
    let calls = count(found.calls, "call");
    if found.shrunk {
        format!("{summary} Shrunk to {calls}:")
    } else {
        format!("{summary} The saved history has {calls}, and ends like this:")
    }
}

/// How often the saved scenario failed, and whether it could be shorter.
pub fn reliability(found: &Discovery) -> String {
    let replays = count(found.replays, "replay");
    let replays =
        (found.replays > 0).then(|| format!("It failed in {} of {replays}.", found.failed));
    Vec::from_iter(replays.into_iter().chain(found.remarks.iter().cloned())).join(" ")
}

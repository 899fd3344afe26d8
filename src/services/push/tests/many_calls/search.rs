//! How the scenarios of `explore` and `shrink` count in the verdict.

use super::*;
use crate::{
    journal::{CommandFailed, SearchEvent},
    verdict::ScenarioVerdict,
};

impl History {
    fn search(&mut self, event: SearchEvent) -> &mut Self {
        self.at(self.last_event_time(), EventKind::Search(event))
    }

    /// Plays a history of one call, whose primary answers 503.
    fn history(&mut self, fails_over: bool) -> &mut Self {
        let t = self.last_event_time();
        let call = self.events.len();
        self.load_groups("{primary: 503}", Recommended, true)
            .group(t, 0)
            .place(t, call)
            .answered(t, Primary, 503);
        if fails_over {
            self.answered(t, Secondary, 200);
        }
        self.settle(t + 4000)
    }

    /// Plays a history whose one call gets no attempt, because its command fails.
    fn history_with_failed_command(&mut self) -> &mut Self {
        let t = self.last_event_time();
        let call = self.events.len();
        let failed = CommandFailed {
            msid: made_up_number(call),
            command: "exit status: 255".into(),
            timed_out: false,
        };
        self.load_groups("{}", Recommended, true)
            .group(t, 0)
            .place(t, call);
        self.at(t, EventKind::CommandFailed(failed))
            .settle(t + 7000)
    }

    fn end_search(&mut self, is_complete: bool) -> Verdict {
        self.at(
            self.last_event_time(),
            EventKind::Stopped { early: is_complete },
        );
        let verdict = self.judge.verdict();
        let json = |verdict: &Verdict| serde_json::to_value(verdict).unwrap();
        assert_eq!(
            json(&verdict_from_saved_journal(&self.events)),
            json(&verdict)
        );
        verdict
    }
}

fn exploring() -> History {
    let mut history = History::planned_run();
    history
        .search(SearchEvent::Exploring)
        .history(true)
        .history(true);
    history
}

#[test]
fn the_histories_are_one_item_and_only_a_kept_trial_is_another() {
    let mut history = exploring();
    history.history(false).search(SearchEvent::Shrinking);
    history.history(false).history(true).history(false);
    let verdict = history
        .search(SearchEvent::Kept)
        .history(false)
        .end_search(true);
    let numbers = |it: &ScenarioVerdict| Vec::from_iter(it.calls.iter().map(|call| call.number()));
    assert_eq!(
        Vec::from_iter(verdict.scenarios.iter().map(numbers)),
        [vec![1, 2, 3], vec![1]]
    );
    assert_eq!((verdict.summary.calls, verdict.summary.failed), (4, 2));
    assert!(verdict.scenarios[1].outage.is_some());
}

#[test]
fn a_search_passes_only_if_most_of_its_calls_could_be_judged() {
    let mut history = exploring();
    history.history_with_failed_command();
    assert_eq!(history.judge.verdict().verdict, Grade::Pass);
    let verdict = history.history_with_failed_command().end_search(true);
    assert_eq!(verdict.verdict, Grade::Inconclusive);
}

#[test]
fn a_search_that_could_not_go_on_does_not_pass() {
    assert_eq!(exploring().end_search(true).verdict, Grade::Pass);
    assert_eq!(exploring().end_search(false).verdict, Grade::Inconclusive);
}

//! Plays the histories of a search on the runner, and keeps the best failing one in a file.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    faults::{Abilities, Covered},
    generate::{self, Generator},
    history::{History, PlannedCall},
    recall::{self, FailedCalls},
    save::SaveFile,
    shrink::{self, Trials},
    story,
};
use crate::{
    Error,
    journal::{Discovery, EventKind, Exploration, Failover, SearchEvent},
    micros::Micros,
    runner::{
        Caller, Runner,
        gmlc_log::GmlcLogs,
        placing::{many_calls::PlayLimits, wait::AttemptWait},
    },
    scenario::{self, Scenario},
    services,
    simulator::judge::Judge,
    text::count,
    verdict::{CallRecord, Delivery, Grade},
};

/// How many times the shrunk history is played, to see how reliably it fails.
const REPLAYS: u64 = 5;
/// The most times that one history is played, while the host's load or the network leaves it in
/// doubt.
const MOST_PLAYS: usize = 3;
/// How many times a GMLC that cannot be restarted is checked, before it is taken to stay broken.
const RECOVERY_CHECKS: usize = 3;
/// The wait after a history. It is long enough to catch an extra attempt that follows at once.
const SHORT_SETTLE: Micros = Micros::millis(50);

const JOURNALS_FAILURE: &str = "It is the journal's first failure.";
const NEEDS_RESTART: &str = "Give --before a command that restarts the GMLC";

/// What a search starts from.
pub enum Subject {
    /// Histories that are generated from the seed, for that long.
    Generated { seed: u64, duration: Micros },
    /// A scenario that is played first.
    Scenario(Scenario),
    /// The first failure of a journal.
    Recorded(FailedCalls),
}

/// Something to show the user while a search goes on.
pub enum SearchProgress<'a> {
    /// The first calls have shown that the GMLC follows this failover process.
    Learnt(Failover),
    /// The command ignores ECLIPS_MSID, so no calls will overlap.
    NoOverlaps,
    Exploring {
        left: Micros,
        covered: &'a str,
    },
    /// A failing history has been saved. It is the first one, or is shorter than the one before.
    Saved {
        found: &'a Discovery,
        is_first: bool,
    },
    Shrinking {
        left: Micros,
        trials: u64,
    },
    Replaying,
}

/// Why shrinking ended before it had tried everything.
pub enum ShrinkingStop {
    OutOfTime,
    /// The GMLC cannot be restarted, and has not recovered from a failure.
    StillBroken,
    Error(Error),
}

impl From<Error> for ShrinkingStop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// The first scenario of a search, for the servers to start on.
pub fn opening_scenario() -> Scenario {
    let yaml = generate::opening().to_yaml("A search for failures", Failover::Either);
    scenario::parse(yaml.as_bytes(), "explore").expect("the opening history is valid")
}

/// One `explore` or `shrink`. If [`Self::run`] is cancelled, [`Self::finish`] still records what
/// had been found.
pub struct Search<'a, C> {
    runner: &'a mut Runner<C>,
    file: SaveFile,
    notify: &'a dyn Fn(SearchProgress<'_>),
    process: Failover,
    began: Instant,
    /// When the current stage must end.
    deadline: Instant,
    covered: Covered,
    trials: u64,
    /// The failing history that is in the file.
    best: Option<History>,
    /// Whether the search gave up because calls were getting no attempts.
    has_given_up: bool,
    /// Calls that pass unless the GMLC is still broken. They stand in for a restart.
    recovery_check: History,
    outcome: Exploration,
}

impl<'a, C: Caller> Search<'a, C> {
    pub fn new(
        runner: &'a mut Runner<C>,
        file: SaveFile,
        notify: &'a dyn Fn(SearchProgress<'_>),
    ) -> Self {
        let named = runner.target.ask(|judge| judge.header().settings.failover);
        Self {
            runner,
            file,
            notify,
            process: named.unwrap_or_default(),
            began: Instant::now(),
            deadline: Instant::now(),
            covered: Covered::default(),
            trials: 0,
            best: None,
            has_given_up: false,
            recovery_check: History::default(),
            outcome: Exploration::default(),
        }
    }

    /// Looks for a failure, and then shrinks it for at most `shrink_for`.
    pub async fn run(&mut self, subject: Subject, shrink_for: Micros) -> Result<(), Error> {
        let failure = match subject {
            Subject::Generated { seed, duration } => self.explore(seed, duration).await?,
            Subject::Scenario(scenario) => {
                self.runner.play(&scenario, &|_| {}).await?;
                self.outcome.summary = "No call failed, so there is nothing to shrink.".into();
                self.first_failure()
            }
            Subject::Recorded(failure) => {
                self.outcome.summary = "The journal's failure did not happen again.".into();
                return self.shrink(failure, shrink_for).await;
            }
        };
        match failure {
            Some(failure) => {
                self.save_first(failure.clone())?;
                self.shrink(failure, shrink_for).await
            }
            None => Ok(()),
        }
    }

    /// Records the outcome in the journal. A failure that has not been saved yet is saved now.
    /// Returns false if the search had to give up.
    pub fn finish(mut self) -> Result<bool, Error> {
        let saved = match self.first_failure() {
            Some(failure) if self.best.is_none() && self.trials == 0 => self.save_first(failure),
            _ => self.keep_trial_if_none_failed(),
        };
        if self.outcome.seed.is_some() && self.best.is_none() {
            self.outcome.summary = format!("The search covered {}.", self.covered.describe());
        }
        self.outcome.calls = self.covered.calls;
        let ended = SearchEvent::Ended(self.outcome.clone().into());
        self.record(ended).and(saved)?;
        Ok(!self.has_given_up)
    }

    /// If a journal's failure did not happen again, the verdict is on the last try to repeat it.
    fn keep_trial_if_none_failed(&mut self) -> Result<(), Error> {
        if self.best.is_none() && self.trials > 0 {
            self.record(SearchEvent::Kept)?;
        }
        Ok(())
    }

    fn record(&mut self, event: SearchEvent) -> Result<(), Error> {
        self.runner.target.record_locally(EventKind::Search(event))
    }

    fn time_left(&self) -> Micros {
        self.deadline
            .saturating_duration_since(Instant::now())
            .into()
    }

    fn first_failure(&self) -> Option<FailedCalls> {
        let target = &self.runner.target;
        FailedCalls::among(target.ask(|judge| judge.latest_calls(recall::MOST_CALLS)))
    }

    async fn explore(&mut self, seed: u64, duration: Micros) -> Result<Option<FailedCalls>, Error> {
        self.outcome.seed = Some(seed);
        self.record(SearchEvent::Exploring)?;
        self.runner.restart_gmlc().await?;
        self.began = Instant::now();
        self.deadline = self.began + Duration::from(duration);
        let mut calls = self.play_generated(&generate::opening()).await?;
        let mut histories = self.generator(seed, &calls);
        loop {
            let is_time_up = self.time_left() == Micros::ZERO;
            let is_over = is_time_up || calls.iter().all(|call| call.attempts.is_empty());
            // A late report can fail an earlier call, and can also clear one that seemed lost.
            if is_over || self.runner.target.ask(|judge| judge.has_pending_failure()) {
                let settle = self.runner.options.settle;
                let wait = AttemptWait::begin(services::MAIN.id, settle, 1);
                wait.until_over(&mut self.runner.target).await?;
                let failure = self.first_failure();
                if is_over || failure.is_some() {
                    self.has_given_up = !is_time_up && failure.is_none();
                    return Ok(failure);
                }
            }
            (self.notify)(SearchProgress::Exploring {
                left: self.time_left(),
                covered: &self.covered.describe(),
            });
            let history = histories.next().unwrap_or_default();
            calls = self.play_generated(&history).await?;
        }
    }

    /// Learns what the opening calls show, and makes the generator of the other histories.
    fn generator(&mut self, seed: u64, opening: &[Arc<CallRecord>]) -> Generator {
        let (named, abilities) = self.runner.target.ask(|judge| {
            let header = judge.header();
            let input = judge.planning_input(services::MAIN.id, judge.now());
            let sessions = if input.has_own_number {
                1
            } else {
                header.settings.sessions()
            };
            if input.has_own_number {
                (self.notify)(SearchProgress::NoOverlaps);
            }
            let abilities = Abilities {
                https: self.runner.options.https,
                renewal: header.no_renewal.is_none(),
                sessions: sessions as usize,
            };
            (header.settings.failover, abilities)
        });
        if named.is_none() {
            self.process = process_followed(opening);
            (self.notify)(SearchProgress::Learnt(self.process));
        }
        Generator::new(seed, self.process, abilities)
    }

    async fn play_generated(&mut self, history: &History) -> Result<Vec<Arc<CallRecord>>, Error> {
        let seed = self.outcome.seed.unwrap_or_default();
        let yaml = history.to_yaml(
            &format!("A search for failures, with seed {seed}"),
            self.process,
        );
        let scenario = scenario::parse(format!("seed: {seed}\n{yaml}").as_bytes(), "explore")
            .expect("a generated history is a valid scenario");
        self.outcome.histories += 1;
        self.runner.target.load(&scenario).await?;
        let mut played = Vec::new();
        for play in 0..MOST_PLAYS {
            played = self.play(&scenario, play > 0, SHORT_SETTLE).await?;
            played.iter().for_each(|call| self.covered.add(call));
            // A failure that a delay might explain stands only if it happens again.
            let mut findings = played.iter().flat_map(|call| &call.findings);
            let has_failed = played.iter().any(|call| call.verdict == Grade::Fail);
            if has_failed || findings.all(|finding| finding.may_be_loss.is_none()) {
                break;
            }
        }
        Ok(played)
    }

    /// Plays the scenario that is loaded, until its first failure. Returns its calls in order.
    async fn play(
        &mut self,
        scenario: &Scenario,
        again: bool,
        settle: Micros,
    ) -> Result<Vec<Arc<CallRecord>>, Error> {
        let limits = PlayLimits {
            settle,
            failures: Some(1),
            deadline: Some(self.deadline),
        };
        let before = self.runner.target.ask(|judge| judge.latest_call_id());
        let now = self.runner.target.status().await?.now();
        let mut logs = GmlcLogs::open(&self.runner.options.gmlc_logs, now);
        tokio::select! {
        played = self.runner.play_groups(scenario, again, limits) => played?,
        never = logs.follow() => never,
        }
        let target = &self.runner.target;
        let mut calls = target.ask(|judge| judge.calls_after(before, recall::MOST_CALLS));
        calls.retain(|call| call.place.is_some() && recall::can_be_replayed(call));
        for excerpt in logs.excerpts(&calls) {
            self.runner
                .target
                .record_locally(EventKind::GmlcLog(excerpt))?;
        }
        Ok(calls)
    }

    /// Saves a failure that this run has just found.
    fn save_first(&mut self, failure: FailedCalls) -> Result<(), Error> {
        self.process = failure.calls[failure.failed].failover;
        self.outcome.summary = match self.outcome.seed {
            Some(_) => {
                let time = Micros::secs(self.began.elapsed().as_secs().max(1));
                format!(
                    "It was found after {} and {time}.",
                    count(self.covered.calls, "call")
                )
            }
            None => format!(
                "It first failed at call {}.",
                failure.calls[failure.failed].number()
            ),
        };
        self.save_unshrunk(failure)
    }

    /// Saves the calls that led up to a failure, or as many of the latest as a scenario can hold.
    fn save_unshrunk(&mut self, mut failure: FailedCalls) -> Result<(), Error> {
        let history = self.longest_playable(&failure.history());
        let left_out = failure.calls.len() - history.len();
        failure.calls.drain(..left_out.min(failure.failed));
        failure.failed = failure.failed.saturating_sub(left_out);
        self.save(history, failure, false)
    }

    fn longest_playable(&self, history: &History) -> History {
        let mut recent = history.clone();
        while recent.len() > 1 && self.scenario_of(&recent, "trial").is_none() {
            recent = recent.last(recent.len() * 9 / 10);
        }
        recent
    }

    /// `None` if the history is over a scenario's limits.
    fn scenario_of(&self, history: &History, title: &str) -> Option<Scenario> {
        let found = self.outcome.found.as_ref();
        let origin = found.map_or("trial", |found| &found.file);
        scenario::parse(history.to_yaml(title, self.process).as_bytes(), origin).ok()
    }

    fn save(&mut self, history: History, failure: FailedCalls, shrunk: bool) -> Result<(), Error> {
        let finding = &failure.finding;
        let rule = finding.rule.id();
        let yaml = history.to_yaml(&story::title(&history, finding.rule), self.process);
        let stem = match self.outcome.seed {
            Some(seed) => format!("found-{rule}-{seed}"),
            None => format!("found-{rule}"),
        };
        let path = self.file.write(&stem, &yaml)?;
        let found = Discovery {
            file: path.display().to_string(),
            rule: rule.into(),
            clause: format!("{} {}", finding.standard.name(), finding.clause),
            calls: history.len() as u64,
            shrunk,
            story: story::lines(&history, &failure),
            remarks: vec!["Shrinking did not finish, so fewer calls may be enough.".into()],
            scenario: yaml,
            ..Discovery::default()
        };
        let is_first = self.best.is_none();
        if self
            .best
            .as_ref()
            .is_none_or(|best| history.len() < best.len())
        {
            let found = &found;
            (self.notify)(SearchProgress::Saved { found, is_first });
        }
        self.outcome.found = Some(found);
        self.best = Some(history);
        Ok(())
    }

    async fn shrink(&mut self, failure: FailedCalls, limit: Micros) -> Result<(), Error> {
        self.record(SearchEvent::Shrinking)?;
        self.process = failure.calls[failure.failed].failover;
        let history = self.longest_playable(&failure.history());
        self.recovery_check = recovery_check(&failure, self.process);
        let end = Instant::now() + Duration::from(limit);
        // The last fifth of the time is kept for the replays.
        self.deadline = end - Duration::from(limit / 5);
        let mut trials = ShrinkingTrials {
            search: self,
            first: &failure,
        };
        let shrunk = shrink::shrink(&history, &mut trials).await;
        let mut remarks = Vec::new();
        match shrunk {
            Err(ShrinkingStop::Error(error)) => return Err(error),
            Err(ShrinkingStop::StillBroken) => return self.give_up_on_broken_gmlc(failure),
            Err(ShrinkingStop::OutOfTime) => {
                let advice = "Shrinking ran out of time, so fewer calls may be enough. To go on, \
                    run `eclips-sim shrink` on the saved file, or raise --shrink-for.";
                if self.best.is_none() {
                    self.outcome.summary += " The time ran out, so raise --shrink-for.";
                }
                remarks.push(advice.into());
            }
            Ok(None) => remarks.push(
                "The same calls did not fail when they were played again, so the failure may \
                 depend on timing or on chance."
                    .into(),
            ),
            Ok(Some(history)) => remarks.extend(match history.len() {
                1 => None,
                2 => Some("Without either call, it does not fail in this way.".into()),
                _ => Some("Without any one of the calls, it does not fail in this way.".into()),
            }),
        }
        let Some(found) = &mut self.outcome.found else {
            return Ok(());
        };
        if !self.runner.can_restart_gmlc() && found.shrunk && failure.failed > 0 {
            remarks.push(format!(
                "The GMLC was not restarted between trials, so a fresh one may need more calls to \
                 fail. {NEEDS_RESTART}."
            ));
        }
        found.remarks = remarks;
        self.deadline = end;
        if found.shrunk {
            match self.replay(&failure).await {
                Err(ShrinkingStop::Error(error)) => return Err(error),
                Ok(()) | Err(ShrinkingStop::OutOfTime | ShrinkingStop::StillBroken) => {}
            }
        }
        Ok(())
    }

    /// Goes back to the calls that first failed, since no trial can be trusted.
    fn give_up_on_broken_gmlc(&mut self, first: FailedCalls) -> Result<(), Error> {
        if self.best.is_none() {
            // The check that has just failed is all that this run has seen of the failure.
            self.outcome.summary = JOURNALS_FAILURE.into();
            self.record(SearchEvent::Kept)?;
        }
        self.save_unshrunk(first)?;
        if let Some(found) = &mut self.outcome.found {
            found.remarks = vec![format!(
                "The GMLC stayed broken, so every trial would have failed. {NEEDS_RESTART}, and run \
                 `eclips-sim shrink` on the saved file."
            )];
        }
        Ok(())
    }

    /// Plays the saved scenario several times. The first that fails counts in the verdict.
    async fn replay(&mut self, first: &FailedCalls) -> Result<(), ShrinkingStop> {
        (self.notify)(SearchProgress::Replaying);
        let Some(history) = self.best.clone() else {
            return Ok(());
        };
        for _ in 0..REPLAYS {
            let failure = self.trial(&history, first).await?;
            let Some(found) = &mut self.outcome.found else {
                break;
            };
            found.replays += 1;
            if let Some(failure) = failure {
                found.failed += 1;
                if found.failed == 1 {
                    found.story = story::lines(&history, &failure);
                    self.record(SearchEvent::Kept)?;
                }
            }
        }
        Ok(())
    }

    /// Plays a history against a fresh GMLC. Returns its failure, if it breaks the same rule as
    /// `first`.
    async fn trial(
        &mut self,
        history: &History,
        first: &FailedCalls,
    ) -> Result<Option<FailedCalls>, ShrinkingStop> {
        let rule = first.finding.rule;
        let Some(scenario) = self.scenario_of(history, &story::title(history, rule)) else {
            return Ok(None);
        };
        if !self.runner.can_restart_gmlc() {
            self.wait_for_recovery().await?;
        }
        if history.duration() > self.time_left() {
            return Err(ShrinkingStop::OutOfTime);
        }
        self.trials += 1;
        self.runner.target.load(&scenario).await?;
        let settle = time_for_late_attempt(first).min(self.runner.options.settle);
        for play in 0..MOST_PLAYS {
            self.runner.restart_gmlc().await?;
            let calls = self.play(&scenario, play > 0, settle).await?;
            let is_decided = calls.iter().all(|call| call.verdict != Grade::Inconclusive);
            let input = |judge: &Judge| judge.planning_input(scenario.service, judge.now());
            match FailedCalls::among(calls) {
                Some(failure) if failure.finding.rule == rule => return Ok(Some(failure)),
                _ if self.time_left() == Micros::ZERO => return Err(ShrinkingStop::OutOfTime),
                _ if is_decided || self.runner.target.ask(input).doubt.is_none() => break,
                _ => {}
            }
        }
        Ok(None)
    }

    async fn wait_for_recovery(&mut self) -> Result<(), ShrinkingStop> {
        let title = "A check that the GMLC has recovered";
        let Some(scenario) = self.scenario_of(&self.recovery_check, title) else {
            return Ok(());
        };
        for _ in 0..RECOVERY_CHECKS {
            self.runner.target.load(&scenario).await?;
            let calls = self.play(&scenario, false, SHORT_SETTLE).await?;
            if calls.iter().all(|call| call.verdict != Grade::Fail) {
                return Ok(());
            }
        }
        Err(ShrinkingStop::StillBroken)
    }
}

/// The trials of one shrinking, which must break the same rule as its first failure.
struct ShrinkingTrials<'s, 'a, C> {
    search: &'s mut Search<'a, C>,
    first: &'s FailedCalls,
}

impl<C: Caller> Trials for ShrinkingTrials<'_, '_, C> {
    type Stop = ShrinkingStop;

    async fn fails_after(&mut self, history: &History) -> Result<Option<usize>, ShrinkingStop> {
        let search = &mut *self.search;
        (search.notify)(SearchProgress::Shrinking {
            left: search.time_left(),
            trials: search.trials,
        });
        let Some(failure) = search.trial(history, self.first).await? else {
            return Ok(None);
        };
        if search.best.is_none() {
            // A journal's failure counts in this run's verdict only once it has happened again.
            search.outcome.summary = JOURNALS_FAILURE.into();
            search.record(SearchEvent::Kept)?;
        }
        let needed = failure.calls.len();
        search.save(history.only(|index| index < needed), failure, true)?;
        Ok(Some(needed))
    }
}

/// The process that every retry among the calls followed, or `Either` if there is no such process.
fn process_followed(calls: &[Arc<CallRecord>]) -> Failover {
    let retries = Vec::from_iter(calls.iter().filter_map(|call| call.attempts.first_chunk()));
    let is_followed = |process: &Failover| {
        !retries.is_empty()
            && retries
                .iter()
                .all(|[a, b]| process.allows(a.server, b.server))
    };
    let processes = [Failover::Recommended, Failover::Alternate];
    processes.into_iter().find(is_followed).unwrap_or_default()
}

/// Calls like those that the GMLC handled before it failed: one that needs the primary, the quickest
/// that needed a second attempt, and the failing call itself if it had passed before. A call that the
/// GMLC could never handle would make it seem never to recover.
fn recovery_check(failure: &FailedCalls, process: Failover) -> History {
    let earlier = &failure.calls[..failure.failed];
    let again = |call: &Arc<CallRecord>| PlannedCall::new(call.steps.clone());
    let [needs_primary, _] = generate::calls_that_need_each_server(process);
    let failed_over = earlier
        .iter()
        .filter(|it| it.delivery == Delivery::SecondAttempt);
    let failing = &failure.calls[failure.failed];
    let checks = [
        earlier.first().map(|_| needs_primary),
        failed_over.map(again).min_by_key(PlannedCall::wait),
        earlier
            .iter()
            .find(|it| it.steps == failing.steps)
            .map(again),
    ];
    checks.into_iter().flatten().collect()
}

/// How long a trial must wait after its last call, if the failure was an attempt that came late.
fn time_for_late_attempt(failure: &FailedCalls) -> Micros {
    match &failure.calls[failure.failed].attempts[..] {
        [.., before, last] => {
            let gap = Micros::from_ms(last.at_ms - before.ended_ms.unwrap_or(before.at_ms));
            gap * 2 + SHORT_SETTLE
        }
        _ => SHORT_SETTLE,
    }
}

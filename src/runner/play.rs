//! The loop: arm, recover, drain, launch, watch, play again.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{
    Caller, Target, Then,
    event::RunEvent,
    messages::{Drain, Launch, Settle, Variables},
    options::{Expected, RunOptions},
    plan::{EarlyStop, MAX_MANUAL_PLAYS, MAX_PLAYS, Pauses, Planner},
};
use crate::{
    Error,
    journal::Play,
    judge::Judge,
    location::{FICTIONAL_NUMBERS, made_up_number},
    micros::Micros,
    pair::Pair,
    push::PlanningInput,
    scenario::Scenario,
    verdict::Grade,
};

pub(super) const POLL: Duration = Duration::from_millis(20);
/// Attempts that keep coming can prolong the watch by this much at most, for each call placed.
const LONGEST_WATCH: Duration = Duration::from_secs(15);
/// The longest wait for the GMLC to think both servers up again.
const LONGEST_RECOVERY: Duration = Duration::from_secs(35);

pub struct Runner<C> {
    pub target: Target,
    pub caller: C,
    pub(super) terms: RunOptions,
    /// The SMPP links that were bound ahead of the latest launch.
    pub(super) standing_links: Pair<bool>,
    planner: Planner,
    early_stop: EarlyStop,
    /// How many numbers have been handed out.
    pub(super) numbers: usize,
}

impl<C: Caller> Runner<C> {
    pub fn new(target: Target, caller: C, terms: RunOptions) -> Self {
        let planner = Planner::new(if C::IS_PERSON {
            MAX_MANUAL_PLAYS
        } else {
            MAX_PLAYS
        });
        Self {
            target,
            caller,
            terms,
            planner,
            early_stop: EarlyStop::default(),
            numbers: 0,
            standing_links: Pair::default(),
        }
    }

    /// Returns whether it stopped on purpose, and so perhaps before the end.
    pub async fn play_all(
        &mut self,
        programme: &[Scenario],
        tell: impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        for (index, scenario) in programme.iter().enumerate() {
            tell(RunEvent::Begun(index));
            if self.play(scenario, &tell).await? == Then::Stop {
                return Ok(true);
            }
            if !C::IS_PERSON && self.early_stop.is_due(programme.len()) {
                tell(RunEvent::NoCalls);
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) async fn play(
        &mut self,
        scenario: &Scenario,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<Then, Error> {
        self.target.arm(scenario).await?;
        if let Some(before) = self.terms.before.clone() {
            before
                .run(&self.variables(&[self.number(0)]).await?[0])
                .await?;
        }
        let (mut called, mut launches) = (false, self.terms.repeat);
        let mut asked_again = false;
        loop {
            while launches > 0 && self.play_until_decided(scenario, asked_again, tell).await? {
                (called, launches) = (true, launches - 1);
            }
            let verdict = self.target.ask(Judge::verdict);
            if let Some(result) = verdict.scenarios.last().filter(|_| called) {
                self.planner.end_scenario(result.verdict == Grade::Pass);
                let is_cut_off = self.target.ask(|judge| judge.is_cut_off(result.service));
                self.early_stop.note(result, is_cut_off);
                tell(RunEvent::Judged(result));
                tell(RunEvent::Notes(&self.target.ask(Judge::network_notes)));
            }
            match self.caller.review().await {
                Then::Repeat => (launches, asked_again) = (1, true),
                _ if self.terms.fail_fast && verdict.verdict == Grade::Fail => {
                    return Ok(Then::Stop);
                }
                then => return Ok(then),
            }
        }
    }

    /// One launch, and its repeats. False if it was skipped.
    async fn play_until_decided(
        &mut self,
        scenario: &Scenario,
        asked_again: bool,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        if !scenario.service.is_push() {
            return self.forward(asked_again, tell).await;
        }
        for played in 0..self.planner.max_plays {
            let planning_input = self.recover(tell).await?;
            let play = self.planner.play(scenario, played, &planning_input);
            let play = Play {
                again: play.again || asked_again,
                manual: C::IS_PERSON,
                ..play
            };
            self.prepare(&play, &planning_input).await?;
            if !self.launch(scenario, play, tell).await? {
                return Ok(played > 0);
            }
            let planning_input = self.planning_input().await?;
            match planning_input
                .doubt
                .filter(|_| self.planner.plays_again(played + 1, &planning_input))
            {
                Some(doubt) => tell(RunEvent::Again(played + 2, self.planner.max_plays, doubt)),
                None => break,
            }
        }
        Ok(true)
    }

    async fn planning_input(&mut self) -> Result<PlanningInput, Error> {
        let now = Micros::from_ms(self.target.status().await?.now_ms);
        Ok(self.target.ask(|judge| judge.planning_input(now)))
    }

    /// Plays healthy until the GMLC should think both servers up.
    async fn recover(&mut self, tell: &impl Fn(RunEvent<'_>)) -> Result<PlanningInput, Error> {
        let (began, mut planning_input) = (Instant::now(), self.planning_input().await?);
        if !self.planner.is_rested(&planning_input) {
            tell(RunEvent::Recovering);
        }
        while !self.planner.is_rested(&planning_input) && began.elapsed() < LONGEST_RECOVERY {
            sleep(POLL).await;
            planning_input = self.planning_input().await?;
        }
        Ok(planning_input)
    }

    /// Empties the GMLC's pool, where the call should have to connect.
    async fn prepare(&mut self, play: &Play, planning_input: &PlanningInput) -> Result<(), Error> {
        let pauses = Pauses::draw(play, planning_input, &mut rand::rng());
        sleep(pauses.before.into()).await;
        if !play.last_resort
            && self
                .target
                .drain(Drain {
                    first_contact: play.first_contact,
                })
                .await?
        {
            let began = Instant::now();
            while !pauses.is_drained(began.elapsed().into(), &self.planning_input().await?) {
                sleep(POLL / 4).await;
            }
        }
        Ok(())
    }

    /// False if it was skipped.
    async fn launch(
        &mut self,
        scenario: &Scenario,
        play: Play,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        let count = if scenario.hides_subscriber() {
            1
        } else {
            self.terms.simultaneous
        };
        let (
            numbers,
            Play {
                others, expected, ..
            },
        ) = self.next_numbers(count);
        let calls = self.variables(&numbers).await?;
        let play = Some(Play {
            others,
            expected,
            ..play
        });
        self.target
            .launch(Launch {
                msid: numbers[0].clone(),
                play,
            })
            .await?;
        let ending = tokio::select! {
            biased;
            ending = self.caller.place(&calls) => ending?,
            came = arrival(&mut self.target), if C::IS_PERSON => came?,
        };
        tell(RunEvent::Placed(&ending));
        let skipped = ending.skipped;
        if !ending.timed_out && !skipped {
            self.watch(count as u32).await?;
        }
        self.target.settle(ending).await?;
        self.caller.hang_up().await;
        Ok(!skipped)
    }

    /// Hands out the numbers for a launch, and says which of them it must use.
    pub(super) fn next_numbers(&mut self, count: usize) -> (Vec<String>, Play) {
        let numbers: Vec<_> = (0..count).map(|ahead| self.number(ahead)).collect();
        self.numbers += count;
        let expected = match &self.terms.expected {
            Some(Expected::Given) => numbers.clone(),
            Some(Expected::Number(number)) => vec![number.clone()],
            None => Vec::new(),
        };
        let others = numbers[1..].into();
        (
            numbers,
            Play {
                others,
                expected,
                ..Play::default()
            },
        )
    }

    /// The fictional numbers in turn, unless one launch would use up too many of them. A person's
    /// handset has its own.
    fn number(&self, ahead: usize) -> String {
        let index = self.numbers + ahead;
        match self.terms.simultaneous * 3 <= FICTIONAL_NUMBERS.len() {
            _ if C::IS_PERSON && !matches!(self.terms.expected, Some(Expected::Given)) => {
                String::new()
            }
            true => FICTIONAL_NUMBERS[index % FICTIONAL_NUMBERS.len()].into(),
            false => made_up_number(index + 1),
        }
    }

    pub(super) async fn variables(&mut self, numbers: &[String]) -> Result<Vec<Variables>, Error> {
        let status = self.target.status().await?;
        let variables = if self.terms.https {
            status.https
        } else {
            status.http
        };
        let with_number = |number: &String| {
            let number = (!number.is_empty()).then(|| ("ECLIPS_MSID".into(), number.clone()));
            variables.clone().into_iter().chain(number).collect()
        };
        Ok(numbers.iter().map(with_number).collect())
    }

    /// Returns once nothing has been open or has happened for as long as the terms ask.
    async fn watch(&mut self, calls: u32) -> Result<(), Error> {
        let began = Instant::now();
        // What the GMLC did in answer to our last packet may still be on its way.
        let quiet = self.terms.settle + self.target.ask(|judge| judge.calls().round_trip);
        while began.elapsed() < Duration::from(quiet) + LONGEST_WATCH * calls {
            let status = self.target.status().await?;
            let quiet_for = Micros::from_ms(status.quiet_ms).min(began.elapsed().into());
            if !status.waiting && quiet_for >= quiet {
                break;
            }
            sleep(Duration::from(quiet - quiet_for).clamp(POLL / 4, 5 * POLL)).await;
        }
        Ok(())
    }
}

/// Waits for a person's call, for as long as they take.
pub(super) async fn arrival(target: &mut Target) -> Result<Settle, Error> {
    while !target.ask(|judge: &Judge| judge.calls().has_call()) {
        sleep(POLL).await;
        target.status().await?;
    }
    Ok(Settle::ended("placed by hand"))
}

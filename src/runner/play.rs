//! The loop: arm, recover, drain, launch, watch, play again.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{
    Caller, Target, Then,
    event::RunEvent,
    messages::{Drain, Launch, Settle},
    options::{Expected, RunOptions},
    plan::{EarlyStop, MAX_MANUAL_PLAYS, MAX_PLAYS, Pauses, Planner},
    watch::{POLL, Watcher, arrival},
};
use crate::{
    Error,
    journal::{Play, ServiceId},
    judge::Judge,
    location::{FICTIONAL_NUMBERS, made_up_number},
    micros::Micros,
    scenario::Scenario,
    service::{CommandKind, Launcher, PlanningInput, Readiness, Variables},
    services,
    verdict::Grade,
};

/// A shorter wait for the links is not worth telling the user of.
const UNREMARKED_WAIT: Duration = Duration::from_secs(1);
/// The longest wait for the GMLC to think both servers up again.
const LONGEST_RECOVERY: Duration = Duration::from_secs(35);

pub struct Runner<C> {
    pub target: Target,
    pub caller: C,
    pub(super) options: RunOptions,
    launchers: BTreeMap<ServiceId, Box<dyn Launcher>>,
    planner: Planner,
    early_stop: EarlyStop,
    /// How many numbers have been handed out.
    pub(super) numbers: usize,
}

impl<C: Caller> Runner<C> {
    pub fn new(target: Target, caller: C, options: RunOptions) -> Self {
        let planner = Planner::new(if C::IS_PERSON {
            MAX_MANUAL_PLAYS
        } else {
            MAX_PLAYS
        });
        Self {
            target,
            caller,
            options,
            planner,
            early_stop: EarlyStop::default(),
            numbers: 0,
            launchers: BTreeMap::new(),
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
        if let Some(before) = self.options.before.clone() {
            before
                .run(&self.variables(&[self.number(0)]).await?[0])
                .await?;
        }
        let (mut called, mut launches) = (false, self.options.repeat);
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
                _ if self.options.fail_fast && verdict.verdict == Grade::Fail => {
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
        let service = scenario.service;
        for played in 0..self.planner.max_plays {
            self.await_links(service, tell).await?;
            let planning_input = self.recover(service, tell).await?;
            let play = self.planner.play(scenario, played, &planning_input);
            let play = Play {
                again: play.again || asked_again,
                manual: C::IS_PERSON,
                ..play
            };
            self.prepare(service, &play, &planning_input).await?;
            if !self.launch(scenario, play, tell).await? {
                return Ok(played > 0);
            }
            let planning_input = self.planning_input(service).await?;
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

    async fn planning_input(&mut self, service: ServiceId) -> Result<PlanningInput, Error> {
        let now = Micros::from_ms(self.target.status().await?.now_ms);
        Ok(self.target.ask(|judge| judge.planning_input(service, now)))
    }

    fn launcher(&mut self, service: ServiceId) -> &mut dyn Launcher {
        let launcher = self.launchers.entry(service);
        launcher
            .or_insert_with(|| services::get(service).launcher())
            .as_mut()
    }

    /// Waits until the service's standing links, if it has any, are as they should be.
    async fn await_links(
        &mut self,
        service: ServiceId,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<(), Error> {
        let began = Instant::now();
        let mut has_told = false;
        loop {
            let status = self.target.status().await?;
            let now = Micros::from_ms(status.now_ms);
            let input = self.target.ask(|judge| judge.planning_input(service, now));
            let waited = began.elapsed();
            match self
                .launcher(service)
                .readiness(&status.links, &input, waited)?
            {
                Readiness::Ready => return Ok(()),
                Readiness::Binding if waited > UNREMARKED_WAIT && !has_told => {
                    tell(RunEvent::Binding);
                    has_told = true;
                }
                Readiness::Binding | Readiness::Settling => {}
            }
            sleep(POLL).await;
        }
    }

    /// Plays healthy until the GMLC should think both servers up.
    async fn recover(
        &mut self,
        service: ServiceId,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<PlanningInput, Error> {
        let (began, mut planning_input) = (Instant::now(), self.planning_input(service).await?);
        if !self.planner.is_rested(&planning_input) {
            tell(RunEvent::Recovering);
        }
        while !self.planner.is_rested(&planning_input) && began.elapsed() < LONGEST_RECOVERY {
            sleep(POLL).await;
            planning_input = self.planning_input(service).await?;
        }
        Ok(planning_input)
    }

    /// Empties the GMLC's pool, where the call should have to connect.
    async fn prepare(
        &mut self,
        service: ServiceId,
        play: &Play,
        planning_input: &PlanningInput,
    ) -> Result<(), Error> {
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
            while !pauses.is_drained(began.elapsed().into(), &self.planning_input(service).await?) {
                sleep(POLL / 4).await;
            }
        }
        Ok(())
    }

    /// False if it was skipped.
    async fn launch(
        &mut self,
        scenario: &Scenario,
        mut play: Play,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        let service = scenario.service;
        let count = self
            .launcher(service)
            .most_calls_at_once(scenario)
            .min(self.options.simultaneous);
        let numbers = self.next_numbers(count);
        play.others = numbers[1..].into();
        play.expected = match &self.options.expected {
            Some(Expected::Given) => numbers.clone(),
            Some(Expected::Number(number)) => vec![number.clone()],
            None => Vec::new(),
        };
        let mut calls = self.variables(&numbers).await?;
        for variables in &mut calls {
            self.launcher(service).prepare_call(variables, &mut play);
        }
        self.target
            .launch(Launch {
                msid: numbers[0].clone(),
                play: Some(play),
            })
            .await?;
        let ending = self.place_and_watch(service, &calls, tell).await?;
        let skipped = ending.skipped;
        self.target.settle(ending).await?;
        self.caller.hang_up().await;
        Ok(!skipped)
    }

    /// Has the caller place the calls, watches them, and returns how the caller ended.
    async fn place_and_watch(
        &mut self,
        service: ServiceId,
        calls: &[Variables],
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<Settle, Error> {
        let kind = self.launcher(service).command_kind();
        let watches_meanwhile = kind == CommandKind::MayStayUp && !C::IS_PERSON;
        let mut watcher = Watcher {
            service,
            began: Instant::now(),
            settle: self.options.settle,
            calls: calls.len() as u64,
        };
        let target = &mut self.target;
        let ending = if watches_meanwhile {
            tokio::select! {
                biased;
                ending = self.caller.place(calls, kind) => ending?,
                over = watcher.watch(target) => {
                    over?;
                    return Ok(Settle::ended("still running when the watch was over"));
                }
            }
        } else {
            let ending = tokio::select! {
                biased;
                ending = self.caller.place(calls, kind) => ending?,
                came = arrival(target), if C::IS_PERSON => came?,
            };
            watcher.began = Instant::now();
            ending
        };
        tell(RunEvent::Placed(&ending));
        if !ending.timed_out && !ending.skipped {
            watcher.watch(target).await?;
        }
        Ok(ending)
    }

    /// Hands out the numbers for a launch.
    fn next_numbers(&mut self, count: usize) -> Vec<String> {
        let numbers = (0..count).map(|ahead| self.number(ahead)).collect();
        self.numbers += count;
        numbers
    }

    /// The fictional numbers in turn, unless one launch would use up too many of them. A person's
    /// handset has its own.
    fn number(&self, ahead: usize) -> String {
        let index = self.numbers + ahead;
        match self.options.simultaneous * 3 <= FICTIONAL_NUMBERS.len() {
            _ if C::IS_PERSON && !matches!(self.options.expected, Some(Expected::Given)) => {
                String::new()
            }
            true => FICTIONAL_NUMBERS[index % FICTIONAL_NUMBERS.len()].into(),
            false => made_up_number(index + 1),
        }
    }

    pub(super) async fn variables(&mut self, numbers: &[String]) -> Result<Vec<Variables>, Error> {
        let status = self.target.status().await?;
        let variables = if self.options.https {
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
}

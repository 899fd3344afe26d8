//! The experiment behind `run` and `demo`: arm a scenario, let the GMLC recover, place a call,
//! watch, and play it again while the result is open.

mod attach;
mod command;
pub mod messages;
pub mod plan;
mod venue;

use std::time::{Duration, Instant};

use tokio::time::sleep;

pub use self::{attach::Attached, command::Command, venue::Venue};
use self::{
    messages::{Drain, Launch, Settle, Variables},
    plan::{Pauses, Planner},
};
use crate::{
    Error,
    journal::Play,
    judge::{Doubt, Grade, Outlook, ScenarioVerdict},
    micros::Micros,
    mlp::{FICTIONAL_NUMBERS, made_up_number},
    scenario::Scenario,
};

const POLL: Duration = Duration::from_millis(20);
/// Attempts that keep coming can prolong the watch by this much at most, for each call placed.
const LONGEST_WATCH: Duration = Duration::from_secs(15);
/// The longest wait for the GMLC to think both servers up again.
const LONGEST_RECOVERY: Duration = Duration::from_secs(35);

/// Whatever makes the GMLC place a call.
pub trait Caller {
    /// Places a call with each set of variables, all at once. Returns when it has done its part.
    async fn place(&mut self, calls: &[Variables]) -> Result<Settle, Error>;

    /// The watch is over.
    async fn hang_up(&mut self) {}
}

/// Whom a call must be from.
#[derive(Clone, Debug)]
pub enum Expected {
    Given,
    Number(String),
}

#[derive(Clone)]
pub struct Terms {
    pub https: bool,
    /// How long nothing must happen for, once the caller has done its part.
    pub settle: Micros,
    /// How many launches each scenario gets.
    pub repeat: usize,
    /// How many calls a launch places, where they can be told apart.
    pub simultaneous: usize,
    pub expected: Option<Expected>,
}

/// What a person may want to hear while a scenario is played.
pub enum News<'a> {
    /// The GMLC is being given time to think both servers up.
    Recovering,
    Placed(&'a Settle),
    /// The next play has this number.
    Again(usize, Doubt),
}

pub struct Trial {
    pub venue: Venue,
    terms: Terms,
    planner: Planner,
    /// How many numbers have been handed out.
    numbers: usize,
}

impl Trial {
    pub fn new(venue: Venue, terms: Terms) -> Self {
        Self { venue, terms, planner: Planner::default(), numbers: 0 }
    }

    /// Plays one scenario. A report that comes later can still change its result.
    pub async fn play(
        &mut self,
        scenario: &Scenario,
        caller: &mut impl Caller,
        tell: impl Fn(News<'_>),
    ) -> Result<Option<ScenarioVerdict>, Error> {
        self.venue.arm(scenario).await?;
        for _ in 0..self.terms.repeat {
            for played in 0..plan::MAX_PLAYS {
                let outlook = self.recover(&tell).await?;
                let play = self.planner.play(scenario, played, &outlook);
                self.prepare(&play, &outlook).await?;
                self.launch(scenario, play, caller, &tell).await?;
                let outlook = self.outlook().await?;
                match outlook.doubt.filter(|_| self.planner.plays_again(played + 1, &outlook)) {
                    Some(doubt) => tell(News::Again(played + 2, doubt)),
                    None => break,
                }
            }
        }
        let result = self.venue.ask(|judge| judge.verdict().scenarios.pop());
        self.planner.end_scenario(result.as_ref().is_some_and(|it| it.verdict == Grade::Pass));
        Ok(result)
    }

    async fn outlook(&mut self) -> Result<Outlook, Error> {
        let now = Micros::from_ms(self.venue.status().await?.now_ms);
        Ok(self.venue.ask(|judge| judge.outlook(now)))
    }

    /// Plays healthy until the GMLC should think both servers up.
    async fn recover(&mut self, tell: &impl Fn(News<'_>)) -> Result<Outlook, Error> {
        let (began, mut outlook) = (Instant::now(), self.outlook().await?);
        if !self.planner.is_rested(&outlook) {
            tell(News::Recovering);
        }
        while !self.planner.is_rested(&outlook) && began.elapsed() < LONGEST_RECOVERY {
            sleep(POLL).await;
            outlook = self.outlook().await?;
        }
        Ok(outlook)
    }

    /// Empties the GMLC's pool, where the call should have to connect.
    async fn prepare(&mut self, play: &Play, outlook: &Outlook) -> Result<(), Error> {
        let pauses = Pauses::draw(play, outlook, &mut rand::rng());
        sleep(pauses.before.into()).await;
        if !play.last_resort
            && self.venue.drain(Drain { first_contact: play.first_contact }).await?
        {
            let began = Instant::now();
            while !pauses.is_drained(began.elapsed().into(), &self.outlook().await?) {
                sleep(POLL / 4).await;
            }
        }
        Ok(())
    }

    async fn launch(
        &mut self,
        scenario: &Scenario,
        play: Play,
        caller: &mut impl Caller,
        tell: &impl Fn(News<'_>),
    ) -> Result<(), Error> {
        let count = if scenario.hides_subscriber() { 1 } else { self.terms.simultaneous };
        let numbers: Vec<_> = (0..count).map(|_| self.next_number()).collect();
        let status = self.venue.status().await?;
        let variables = if self.terms.https { status.https } else { status.http };
        let with_number = |number: &String| {
            variables.clone().into_iter().chain([("ECLIPS_MSID".into(), number.clone())]).collect()
        };
        let calls: Vec<Variables> = numbers.iter().map(with_number).collect();
        let expected = match &self.terms.expected {
            Some(Expected::Given) => numbers.clone(),
            Some(Expected::Number(number)) => vec![number.clone()],
            None => Vec::new(),
        };
        let play = Some(Play { others: numbers[1..].into(), expected, ..play });
        self.venue.launch(Launch { msid: numbers[0].clone(), play }).await?;
        let ending = caller.place(&calls).await?;
        tell(News::Placed(&ending));
        if !ending.timed_out {
            self.watch(count as u32).await?;
        }
        self.venue.settle(ending).await?;
        caller.hang_up().await;
        Ok(())
    }

    /// The fictional numbers in turn, unless one launch would use up too many of them.
    fn next_number(&mut self) -> String {
        self.numbers += 1;
        match self.terms.simultaneous * 3 <= FICTIONAL_NUMBERS.len() {
            true => FICTIONAL_NUMBERS[(self.numbers - 1) % FICTIONAL_NUMBERS.len()].into(),
            false => made_up_number(self.numbers),
        }
    }

    /// Returns once nothing has been open or has happened for as long as the terms ask.
    async fn watch(&mut self, calls: u32) -> Result<(), Error> {
        let (began, quiet) = (Instant::now(), self.terms.settle);
        while began.elapsed() < Duration::from(quiet) + LONGEST_WATCH * calls {
            let status = self.venue.status().await?;
            let quiet_for = Micros::from_ms(status.quiet_ms).min(began.elapsed().into());
            if !status.waiting && quiet_for >= quiet {
                break;
            }
            sleep(Duration::from(quiet - quiet_for).clamp(POLL / 4, 5 * POLL)).await;
        }
        Ok(())
    }
}

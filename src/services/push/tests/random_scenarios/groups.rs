//! Plays a scenario of many calls on the simulated clock, with the runner's own pacing.

use crate::{
    runner::{pacing::Pacing, plan::Pauses},
    scenario::Step,
    services::push::tests::{simulation::Simulation, *},
    verdict::location::made_up_number,
};

const POLL_MS: u64 = 20;
/// The judge is asked this often even if nothing has happened.
const QUIET_MS: u64 = 500;
const PATIENCE_MS: u64 = 6000;

impl Simulation {
    /// The command for the call with the number `fails_for` exits with an error before it dials.
    pub fn play_groups(&mut self, sessions: u32, fails_for: Option<&str>) {
        let scenario = self.scenario.clone();
        let mut last_number = None;
        let mut numbers = (1..).map(made_up_number);
        for (index, group) in scenario.groups.iter().enumerate() {
            self.begin_group(index);
            let mut pause = group.after;
            if scenario.group_hides_subscriber(index) {
                pause = pause.max(Pauses::TIME_TO_NOTICE);
            }
            self.run_for(whole_ms(pause));
            let mut pacing = Pacing::new(group, sessions, ms(PATIENCE_MS), ms(self.now));
            let mut awaits_retry = false;
            loop {
                while !awaits_retry && pacing.next_call_in(ms(self.now)) == Some(Micros::ZERO) {
                    let msid = numbers.next().unwrap();
                    if group.same_caller
                        && let Some(number) = last_number
                    {
                        self.redialled_from.insert(msid.clone(), number);
                    }
                    let number = self.number_of(&msid).to_owned();
                    last_number = Some(number.clone());
                    self.place(&msid, fails_for == Some(&msid));
                    pacing.add(number, (), false, ms(self.now));
                }
                let next_call_in = if awaits_retry {
                    None
                } else {
                    pacing.next_call_in(ms(self.now))
                };
                self.run_until_an_event(next_call_in.map_or(QUIET_MS, whole_ms).min(QUIET_MS));
                let judge = &self.history.judge;
                let in_progress = judge.calls_in_progress(ServiceId::Push, ms(self.now));
                pacing.release(&in_progress, ms(self.now));
                awaits_retry = group.same_caller && in_progress.may_go_on;
                if pacing.is_done(&in_progress) {
                    break;
                }
            }
        }
        self.wait(self.now, false);
        self.history.settle(self.now);
    }

    fn run_until_an_event(&mut self, at_most: u64) {
        let until = self.now + at_most;
        let events = self.history.events.len();
        while self.now < until && self.history.events.len() == events {
            self.run_for(POLL_MS.min(until - self.now));
        }
    }

    fn begin_group(&mut self, group: usize) {
        self.clock.begin_group(group, ms(self.now));
        self.history.group(self.now, group);
        for server in Server::BOTH {
            let script = self.scenario.script(group, server);
            if script.steps().any(Step::hides_subscriber) {
                self.close_idle(server);
            }
        }
    }

    fn place(&mut self, msid: &str, command_fails: bool) {
        self.record(EventKind::Placed {
            msid: self.number_of(msid).into(),
            play: LaunchOptions::default(),
        });
        self.place_call(msid, command_fails);
    }
}

//! Makes one launch: it has a call placed, or several at once, and waits for the attempts.

use std::time::Instant;

use tokio::time::sleep;

use super::{
    plan::Pauses,
    scenario_run::{CallerResponse, ScenarioRun},
    wait::{AttemptWait, PLACED_BY_HAND, POLL_INTERVAL, ShortenedWaits},
};
use crate::{
    Error,
    journal::LaunchOptions,
    runner::{
        Caller, RunEvent, Target,
        messages::{Drain, LaunchRequest, Settle},
    },
    services::common::{CommandKind, PlanningInput, Variables},
    simulator::judge::Judge,
};

/// Pauses, and then drains the GMLC's pool so that the call has to open a connection. A launch of
/// last resort leaves the pool alone.
pub async fn pause_and_drain(
    run: &mut ScenarioRun<'_, impl Caller, impl Fn(RunEvent<'_>)>,
    launch: &LaunchOptions,
    input: &PlanningInput,
) -> Result<(), Error> {
    let pauses = Pauses::draw(launch, input, &mut rand::rng());
    sleep(pauses.before.into()).await;
    if launch.last_resort {
        return Ok(());
    }
    let drain = Drain {
        first_contact: launch.first_contact,
    };
    if run.target.drain(drain).await? {
        let began = Instant::now();
        while !pauses.is_drained(began.elapsed().into(), &run.planning_input().await?) {
            sleep(POLL_INTERVAL / 4).await;
        }
    }
    Ok(())
}

/// Records the launch, has its calls placed, waits for them, and records how it ended.
pub async fn launch(
    run: &mut ScenarioRun<'_, impl Caller, impl Fn(RunEvent<'_>)>,
    mut launch: LaunchOptions,
    waits: &mut ShortenedWaits,
) -> Result<CallerResponse, Error> {
    let most_calls = run.launcher.most_calls_at_once(run.scenario);
    let count = most_calls.min(run.options.simultaneous);
    let numbers = run.numbers.take(count);
    waits.note_numbers_given(count);
    launch.others = numbers[1..].into();
    launch.expected = run.options.expected_numbers(&numbers);
    let shared = run.target.variables(run.options.https).await?;
    let calls: Vec<_> = numbers
        .iter()
        .map(|number| run.prepare_call(&shared, number, &mut launch))
        .collect();
    if !launch.manual {
        launch.wall = Some(jiff::Timestamp::now());
    }
    let request = LaunchRequest {
        msid: numbers[0].clone(),
        play: Some(launch),
    };
    run.target.launch(request).await?;
    let ending = place_and_wait(run, &numbers[0], &calls, waits).await?;
    let response = if ending.skipped {
        CallerResponse::Skipped
    } else {
        CallerResponse::Placed
    };
    run.settle(ending).await?;
    Ok(response)
}

/// Has the caller place the calls, waits for them, and returns how the caller ended.
async fn place_and_wait<C: Caller>(
    run: &mut ScenarioRun<'_, C, impl Fn(RunEvent<'_>)>,
    first_number: &str,
    calls: &[Variables],
    waits: &mut ShortenedWaits,
) -> Result<Settle, Error> {
    let kind = run.launcher.command_kind();
    let mut wait = AttemptWait::begin(run.scenario.service, run.options.settle, calls.len());
    let waits_while_placing = kind == CommandKind::MayStayUp && !C::IS_PERSON;
    let ending = if waits_while_placing {
        tokio::select! {
            biased;
            ending = run.caller.place(calls, kind) => ending?,
            over = wait.until_over(run.target) => {
                over?;
                return Ok(Settle::ended("still running when the wait was over"));
            }
        }
    } else {
        let ending = tokio::select! {
            biased;
            ending = run.caller.place(calls, kind) => ending?,
            arrived = wait_for_manual_call(run.target), if C::IS_PERSON => arrived?,
        };
        wait.began = Instant::now();
        ending
    };
    run.target.note_ending(first_number, &ending).await?;
    (run.notify)(RunEvent::Placed(&ending));
    if !ending.timed_out && !ending.skipped {
        // `--before` may restart the GMLC, and what the command left running is about to be
        // stopped. Either would cut a late attempt short.
        wait.may_end_early = waits.has_next_scenario
            && !C::IS_PERSON
            && run.options.before.is_none()
            && !run.caller.has_left_work_running();
        wait.until_over(run.target).await?;
        waits.note_end(wait);
    }
    Ok(ending)
}

/// Waits for a person's call, for as long as they take.
async fn wait_for_manual_call(target: &mut Target) -> Result<Settle, Error> {
    while !target.ask(Judge::has_call) {
        sleep(POLL_INTERVAL).await;
        target.status().await?;
    }
    Ok(Settle::ended(PLACED_BY_HAND))
}

//! The live page's view: the list of calls, and one call with its diagram and its verdict.

use std::{path::Path, sync::Arc};

use axum::{Json, extract::Query};
use serde::Serialize;
use serde_json::{Value, json};

use super::{focus::Focus, manual_run::ManualRunProgress, saved, titles};
use crate::{
    admin::{
        api::scenario::CurrentScenario,
        error::ApiError,
        state::{Admin, AdminState},
    },
    journal::{Endpoint, Failover, ServiceId},
    micros::Micros,
    net::server::RAW_SOCKET_REMEDY,
    pair::Pair,
    report::{self, diagram},
    services,
    services::common::Sender,
    simulator::judge::Judge,
    text::escape_controls,
    verdict::{CallRecord, CallResult, Finding, Grade, attempts::CallId},
};

/// How many of the running simulator's calls the page lists.
const MAX_LIVE_CALLS: usize = 50;
/// How many of a saved journal's calls the page lists.
const MAX_SAVED_CALLS: usize = 1000;

#[derive(Serialize)]
pub struct PageView {
    #[serde(flatten)]
    shown: ShownCalls,
    diagram: String,
    expects: String,
    heading: Option<String>,
    delivery: Option<&'static str>,
    departures: Vec<String>,
    operator: Option<String>,
    /// The clauses that the call met. None are listed for a call with a finding, which may be about one.
    clauses: Option<String>,
    /// Where a sender reaches each server. A saved journal has none.
    addresses: Option<Pair<String>>,
    /// Why connection faults are substituted, and what to do about it.
    substitution: Option<String>,
    /// Whether the call that was asked for is no longer kept.
    forgotten: bool,
    #[serde(rename = "walk")]
    manual_run: Option<ManualRunProgress>,
}

/// The part of the view that comes from the judge.
#[derive(Serialize)]
struct ShownCalls {
    /// Newest first.
    calls: Vec<CallInList>,
    /// Whether there are calls that are not listed.
    cut: bool,
    call: Option<Arc<CallRecord>>,
    title: String,
    /// The current scenario, or what the servers did in the saved one.
    scenario: Value,
    saved: Option<SavedScenario>,
    subject: Option<String>,
    #[serde(skip)]
    service: ServiceId,
    #[serde(skip)]
    failover: Failover,
    #[serde(skip)]
    tolerance: Micros,
}

#[derive(Serialize)]
struct CallInList {
    id: CallId,
    number: u64,
    label: String,
    /// The bug that was chosen, if the page placed the call.
    bug: Option<String>,
    /// Whether it met a substitute for a scripted fault.
    substituted: bool,
    /// Whether it was lost, which a call that passes can be.
    lost: bool,
    verdict: Grade,
    finished: bool,
}

#[derive(Serialize)]
struct SavedScenario {
    index: usize,
    verdict: Grade,
    /// The findings on the scenario as a whole, without those that sum up its calls' findings.
    findings: Vec<Finding>,
}

pub async fn view(
    admin: AdminState,
    Query(focus): Query<Focus>,
) -> Result<Json<PageView>, ApiError> {
    let simulation = admin.simulation();
    let current = CurrentScenario::of(simulation);
    let down = simulation.lock().loaded.down;
    let (shown, substitution) = focus.ask(&admin, |judge, journal| {
        let shown = if focus.saved {
            saved_calls(&focus, judge, journal)
        } else {
            live_calls(&focus, judge, &current, down)
        };
        (shown, judge.header().substitution.clone())
    })?;
    let call = shown.call.as_deref();
    let wording = services::wording(call.map_or(shown.service, |call| call.service));
    Ok(Json(PageView {
        diagram: diagram::svg_in(focus.frame(), call, shown.service, shown.tolerance),
        expects: (wording.expectation)(shown.failover, call),
        heading: call.map(report::heading),
        delivery: call.map(report::fate),
        departures: call.map(report::departures).unwrap_or_default(),
        operator: call.map(report::operator_view),
        clauses: call
            .filter(|call| call.findings.is_empty())
            .and_then(report::clauses_met),
        addresses: if focus.saved { None } else { addresses(&admin) },
        substitution: substitution
            .map(|reason| format!("{reason}. For real connection faults, {RAW_SOCKET_REMEDY}.")),
        forgotten: focus.call.is_some() && focus.call != call.map(|call| call.id),
        manual_run: admin.manual_runner.progress(),
        shown,
    }))
}

/// The addresses that the current scenario's calls go to. There are none if its service makes its
/// own connections.
fn addresses(admin: &Admin) -> Option<Pair<String>> {
    let scenario = admin.simulation().lock().scenario().clone();
    let tls = admin.https || scenario.needs_https();
    if scenario.service == services::MAIN.id {
        return Some(admin.servers.urls(tls, Sender::UnderTest).clone());
    }
    let header = &admin.simulation().header;
    let endpoints = header.endpoints(scenario.service)?;
    Some(Pair::from_fn(|server| {
        let Endpoint { http, https } = endpoints[server];
        let address = if tls { https } else { http };
        match &header.advertised {
            Some(hosts) => format!("{}:{}", hosts[server], address.port()),
            None => address.to_string(),
        }
    }))
}

fn live_calls(
    focus: &Focus,
    judge: &Judge,
    current: &CurrentScenario,
    down: Pair<bool>,
) -> ShownCalls {
    // The one extra call shows whether the list has been cut.
    let calls = judge.latest_calls(MAX_LIVE_CALLS + 1);
    // The calls of earlier scenarios are drawn only if they are asked for, so that a newly loaded
    // scenario starts with an empty diagram.
    let latest = calls
        .first()
        .filter(|call| call.id > judge.last_call_before_scenario());
    let call = focus.call.and_then(|id| judge.call(id)).or(latest.cloned());
    let scenario = judge.scenario(judge.scenario_of(call.as_ref().map(|call| call.id)));
    let title = scenario.map(|scenario| match &call {
        Some(call) => titles::of_call(call, scenario, judge.bug_of(call)),
        None => titles::of_scenario_with(&scenario.loaded, down),
    });
    ShownCalls {
        calls: list(judge, calls.iter().take(MAX_LIVE_CALLS)),
        cut: calls.len() > MAX_LIVE_CALLS,
        call,
        title: title.unwrap_or_default(),
        scenario: json!(current),
        saved: None,
        subject: judge.subject().map(str::to_owned),
        service: current.service,
        failover: current.failover,
        tolerance: judge.header().settings.tolerance,
    }
}

fn saved_calls(focus: &Focus, judge: &Judge, journal: &Path) -> ShownCalls {
    let index = focus.scenario(judge);
    let scenario = judge.scenario(index);
    let verdict = judge.scenario_verdict(index);
    let explaining = verdict.as_ref().and_then(saved::call_that_explains);
    let call = focus
        .call
        .and_then(|id| judge.call(id))
        .or(explaining.cloned());
    let title = scenario.map(|scenario| match &call {
        Some(call) => titles::of_call(call, scenario, judge.bug_of(call)),
        None => titles::of_scenario(&scenario.loaded),
    });
    // The list has the calls on both sides of the one that is shown.
    let middle = call.as_ref().map_or(0, |call| call.id);
    let after = middle.saturating_sub(MAX_SAVED_CALLS as u64 / 2);
    let calls = judge.calls_after(after, MAX_SAVED_CALLS + 1);
    let first_kept = judge.calls_after(0, 1);
    ShownCalls {
        calls: list(judge, calls.iter().take(MAX_SAVED_CALLS).rev()),
        cut: calls.len() > MAX_SAVED_CALLS || first_kept.iter().any(|call| call.id <= after),
        title: title.unwrap_or_default(),
        scenario: json!(scenario.map(|it| saved::as_played(it, call.as_deref(), journal))),
        call,
        subject: judge.subject().map(str::to_owned),
        service: verdict.as_ref().map(|it| it.service).unwrap_or_default(),
        failover: verdict.as_ref().map(|it| it.failover).unwrap_or_default(),
        tolerance: judge.header().settings.tolerance,
        saved: verdict.map(|mut scenario| {
            scenario.findings.retain(|finding| !finding.sums_up_calls());
            SavedScenario {
                index,
                verdict: scenario.verdict,
                findings: scenario.findings,
            }
        }),
    }
}

fn list<'a>(judge: &Judge, calls: impl Iterator<Item = &'a Arc<CallRecord>>) -> Vec<CallInList> {
    let listed = |call: &Arc<CallRecord>| {
        let scenario = judge.scenario(judge.scenario_of(Some(call.id)));
        CallInList {
            id: call.id,
            number: call.number(),
            label: match scenario {
                Some(scenario) => titles::in_list(call, scenario),
                None => escape_controls(&call.scenario),
            },
            bug: judge.bug_of(call).map(str::to_owned),
            substituted: call.attempts.iter().any(|it| it.scripted.is_some()),
            lost: CallResult::of(call) == CallResult::Lost,
            verdict: call.verdict,
            finished: call.finished,
        }
    };
    calls.map(listed).collect()
}

//! The picture of an outage on the live page.

use axum::{Json, extract::Query};
use serde::Serialize;

use super::{focus::Focus, saved::call_that_explains, titles};
use crate::{
    admin::{error::ApiError, state::AdminState},
    report::outage::{self, TotalsTable},
    services,
    verdict::{Finding, Grade, Level, Rule, ScenarioVerdict, attempts::CallId},
};

/// What the page shows of a scenario's outage.
#[derive(Serialize)]
pub struct OutageView {
    title: String,
    svg: String,
    table: TotalsTable,
    sentences: Vec<String>,
    /// The sentence that says when calls returned to the primary.
    recovery: Option<String>,
    /// Whether the scenario has groups, in which case its findings sum up those of its calls.
    grouped: bool,
    /// Null while nothing has failed and the result is still open.
    verdict: Option<Grade>,
    /// Without groups, these include the findings of the first call that has the scenario's grade.
    findings: Vec<Finding>,
    first_failure: Option<FailedCall>,
    /// Whether any call met a substitute for a scripted fault.
    substituted: bool,
}

#[derive(Serialize)]
struct FailedCall {
    id: CallId,
    number: u64,
}

/// The picture of the scenario that the page is looking at. Null if it has none.
pub async fn outage(
    admin: AdminState,
    Query(focus): Query<Focus>,
) -> Result<Json<Option<OutageView>>, ApiError> {
    let found = focus.ask(&admin, |judge, _| {
        let index = focus.scenario(judge);
        // Judging the open calls is slow, so it is skipped for a scenario that can have no outage.
        let scenario = judge.scenario(index).filter(|it| it.may_have_outage())?;
        Some((judge.scenario_verdict(index)?, titles::of_outage(scenario)))
    })?;
    Ok(Json(found.and_then(|(scenario, title)| {
        OutageView::of(scenario, title, &focus)
    })))
}

impl OutageView {
    fn of(mut scenario: ScenarioVerdict, title: String, focus: &Focus) -> Option<Self> {
        let outage = scenario.outage.take()?;
        let has_open_calls = scenario.calls.iter().any(|call| !call.finished);
        let has_groups_to_come = outage.groups.iter().any(|group| group.totals.calls == 0);
        let is_in_progress = !focus.saved && (has_open_calls || has_groups_to_come);
        if is_in_progress {
            // These would only say that the calls have yet to come, or have yet to end.
            let is_premature = |rule| matches!(rule, Rule::NotExercised | Rule::Ambiguous);
            scenario.findings.retain(|it| !is_premature(it.rule));
        }
        let is_decided = !is_in_progress || scenario.verdict == Grade::Fail;
        let explaining = call_that_explains(&scenario).cloned();
        if let Some(call) = &explaining
            && is_decided
            && outage.groups.is_empty()
        {
            let noun = services::wording(call.service).call_noun;
            let introduction = format!("{noun} {}: ", call.number());
            scenario
                .findings
                .extend(call.findings.iter().map(|finding| Finding {
                    text: finding.text.clone().introduced_by(&introduction),
                    ..finding.clone()
                }));
        }
        scenario
            .findings
            .sort_by_key(|finding| finding.level != Level::Fail);
        let svg = if focus.narrow {
            outage::narrow_svg(&outage, scenario.service)
        } else {
            outage::svg(&outage, scenario.service, |_| false)
        };
        Some(Self {
            title,
            svg,
            first_failure: explaining
                .filter(|call| call.verdict == Grade::Fail)
                .map(|call| FailedCall {
                    id: call.id,
                    number: call.number(),
                }),
            table: TotalsTable::of(&outage),
            sentences: outage::sentences(&outage, scenario.service),
            recovery: outage::recovery(&outage, scenario.service),
            grouped: !outage.groups.is_empty(),
            substituted: scenario.summary.substituted > 0,
            verdict: is_decided.then_some(scenario.verdict),
            findings: scenario.findings,
        })
    }
}

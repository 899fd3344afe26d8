//! Counts for Prometheus.

use axum::{http::header, response::IntoResponse};
use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::Counter, family::Family, gauge::ConstGauge},
    registry::Registry,
};

use super::{Problem, State};
use crate::{
    journal::Outcome,
    pair::Server,
    verdict::{Rule, Standard},
};

type Labels = Vec<(&'static str, &'static str)>;

/// Counts in the OpenMetrics text format. A call is counted once it has been quiet for 6 s.
#[cfg_attr(test, utoipa::path(get, path = "/metrics", responses((status = 200, body = String, content_type = "application/openmetrics-text"), (status = 500))))]
pub async fn metrics(control: State) -> Result<impl IntoResponse, Problem> {
    let simulation = &control.servers.simulation;
    let outcomes = simulation.lock().outcomes;
    let bytes = simulation.flush()?;
    let judge = simulation.judge();
    let totals = judge.totals();
    let open = judge.open_attempts();
    drop(judge);
    let has_links = control.has_links();
    let mut registry = Registry::with_prefix("eclips");
    let mut counters = |name: &str, help: &str, counts: Vec<(Labels, u64)>| {
        let family = Family::<Labels, Counter>::default();
        counts
            .iter()
            .for_each(|(labels, count)| _ = family.get_or_create(labels).inc_by(*count));
        registry.register(name, help, family);
    };
    let attempts = |server: Server| {
        let known = Outcome::ALL
            .into_iter()
            .filter(move |it| has_links || *it != Outcome::BindRejected);
        known.map(move |it| {
            (
                vec![("server", server.name()), ("outcome", it.name())],
                outcomes[server][it as usize],
            )
        })
    };
    counters(
        "attempts",
        "Attempts that have ended",
        Server::BOTH.into_iter().flat_map(attempts).collect(),
    );
    let calls = [
        ("pass", totals.passed),
        ("fail", totals.failed),
        ("inconclusive", totals.inconclusive),
    ];
    counters(
        "calls",
        "Calls that are final",
        calls
            .map(|(verdict, count)| (vec![("verdict", verdict)], count))
            .into(),
    );
    let delivered = [
        (
            "first",
            totals.delivered - totals.delivered_on_second_attempt,
        ),
        ("second", totals.delivered_on_second_attempt),
    ];
    counters(
        "delivered",
        "Final calls that were delivered",
        delivered
            .map(|(attempt, count)| (vec![("attempt", attempt)], count))
            .into(),
    );
    let applies = |rule: &&Rule| {
        rule.standard() == Standard::Push || (has_links && rule.standard() == Standard::Aml)
    };
    let findings = Rule::ALL.iter().filter(applies).map(|rule| {
        (
            vec![("rule", rule.id())],
            totals.rules.get(rule).copied().unwrap_or(0),
        )
    });
    counters(
        "findings",
        "Times that a rule was raised",
        findings.collect(),
    );
    registry.register(
        "open_attempts",
        "Attempts that are waiting",
        ConstGauge::new(open as i64),
    );
    registry.register(
        "journal_bytes",
        "The journal's length",
        ConstGauge::new(bytes as i64),
    );
    let mut text = String::new();
    encode(&mut text, &registry).map_err(std::io::Error::other)?;
    Ok((
        [(
            header::CONTENT_TYPE,
            "application/openmetrics-text; version=1.0.0; charset=utf-8",
        )],
        text,
    ))
}

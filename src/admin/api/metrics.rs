//! Counts for Prometheus.

use axum::{http::header, response::IntoResponse};
use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::Counter, family::Family, gauge::ConstGauge},
    registry::Registry,
};

use crate::{
    admin::{
        error::ApiError,
        state::{Admin, AdminState},
    },
    journal::Outcome,
    pair::Server,
    services,
    verdict::Rule,
};

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels = Vec<(&'static str, &'static str)>;
type Counters = Family<Labels, Counter>;

/// Returns counters in the OpenMetrics text format. A call is counted once it has been quiet for 6 s.
#[cfg_attr(test, utoipa::path(get, path = "/metrics", responses((status = 200, body = String, content_type = "application/openmetrics-text"), (status = 500))))]
pub async fn metrics(admin: AdminState) -> Result<impl IntoResponse, ApiError> {
    let simulation = admin.simulation();
    let attempts = count_attempts(&admin);
    let journal_bytes = simulation.flush()?;
    let judge = simulation.judge();
    let totals = judge.totals();
    let open_attempts = judge.open_attempts();
    drop(judge);

    let calls = counters(
        "verdict",
        [
            ("pass", totals.passed),
            ("fail", totals.failed),
            ("inconclusive", totals.inconclusive),
        ],
    );
    let on_second_attempt = totals.delivered_on_second_attempt;
    let delivered = counters(
        "attempt",
        [
            ("first", totals.delivered - on_second_attempt),
            ("second", on_second_attempt),
        ],
    );
    let times_raised = |rule: &Rule| totals.rules.get(rule).copied().unwrap_or(0);
    let rules = Rule::ALL
        .iter()
        .filter(|rule| can_be_raised(&admin, **rule));
    let findings = counters("rule", rules.map(|rule| (rule.id(), times_raised(rule))));

    let mut registry = Registry::with_prefix("eclips");
    registry.register("attempts", "Attempts that have ended", attempts);
    registry.register("calls", "Calls whose verdict is final", calls);
    registry.register(
        "delivered",
        "Delivered calls whose verdict is final",
        delivered,
    );
    registry.register("findings", "Findings, by rule", findings);
    registry.register(
        "open_attempts",
        "Attempts that have not ended",
        ConstGauge::new(open_attempts as i64),
    );
    registry.register(
        "journal_bytes",
        "The journal's length in bytes",
        ConstGauge::new(journal_bytes as i64),
    );
    let mut text = String::new();
    encode(&mut text, &registry).map_err(std::io::Error::other)?;
    Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], text))
}

/// A counter for each value of one label.
fn counters(
    label: &'static str,
    counts: impl IntoIterator<Item = (&'static str, u64)>,
) -> Counters {
    let family = Counters::default();
    for (value, count) in counts {
        family.get_or_create(&vec![(label, value)]).inc_by(count);
    }
    family
}

/// A counter for each server and each outcome that an attempt can have.
fn count_attempts(admin: &Admin) -> Counters {
    let counts = admin.simulation().lock().outcomes;
    let has_links = admin.has_links();
    let family = Counters::default();
    for server in Server::BOTH {
        for outcome in Outcome::ALL {
            if outcome == Outcome::BindRejected && !has_links {
                continue;
            }
            let labels = vec![("server", server.name()), ("outcome", outcome.name())];
            family
                .get_or_create(&labels)
                .inc_by(counts[server][outcome as usize]);
        }
    }
    family
}

/// Whether the rule belongs to the standard of a service that is running.
fn can_be_raised(admin: &Admin, rule: Rule) -> bool {
    services::ALL.iter().any(|service| {
        service.wording.standard == rule.standard() && admin.simulation().is_running(service.id)
    })
}

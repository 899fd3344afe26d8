//! The scenarios and bugs that the live page offers.

use axum::Json;
use serde_json::{Value, json};

use crate::{
    admin::state::AdminState,
    pair::Server,
    scenario::{Builtin, Scenario, Suite, builtin},
    services::{
        self,
        common::{BugSummary, Service},
    },
    verdict::Rule,
};

/// The headings under which a service's scenarios are listed, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    NoFault,
    Figures,
    OneServer,
    BothServers,
    Tls,
    Wire,
    ManyCalls,
    Examples,
}

impl Topic {
    fn of(scenario: &Scenario) -> Self {
        let mut suites = Suite::of(scenario.service);
        let has_fault = |server| scenario.steps_at(server).any(|step| step.is_fault());
        let wire = Suite::find("wire");
        if wire.is_some_and(|suite| suite.members().contains(&scenario.name)) {
            Self::Wire
        } else if scenario.has_groups() {
            Self::ManyCalls
        } else if !suites.any(|suite| suite.members().contains(&scenario.name)) {
            Self::Examples
        } else if !scenario.has_faults() {
            Self::NoFault
        } else if scenario.name.starts_with("fig") {
            Self::Figures
        } else if scenario.needs_https() {
            Self::Tls
        } else if Server::BOTH.into_iter().all(has_fault) {
            Self::BothServers
        } else {
            Self::OneServer
        }
    }

    fn words(self) -> &'static str {
        match self {
            Self::NoFault => "no fault",
            Self::Figures => "the standard's figures",
            Self::OneServer => "a fault at one server",
            Self::BothServers => "faults at both servers",
            Self::Tls => "certificates and handshakes",
            Self::Wire => "firewalls, proxies and other faults on the wire",
            Self::ManyCalls => "outages of many calls",
            Self::Examples => "faults that change over time",
        }
    }
}

/// A service's scenarios, under their headings.
fn topics(service: &Service) -> Vec<Value> {
    let mut scenarios = Vec::new();
    let all = builtin::all().map(Builtin::scenario);
    for scenario in all.filter(|it| it.service == service.id) {
        let choice =
            json!({"name": scenario.name, "label": scenario.title, "source": scenario.source});
        scenarios.push((Topic::of(&scenario), choice));
    }
    scenarios.sort_by_key(|(topic, _)| *topic);
    let sender = service.wording.sender;
    let topic = |members: &[(Topic, Value)]| {
        let choices: Vec<_> = members.iter().map(|(_, choice)| choice).collect();
        json!({"label": format!("{sender}: {}", members[0].0.words()), "scenarios": choices})
    };
    scenarios.chunk_by(|a, b| a.0 == b.0).map(topic).collect()
}

/// `https` is whether `serve` was given `--https`.
fn bug_choice(bug: &BugSummary, https: bool) -> Value {
    let needs_run = match bug.rule {
        // Only a run knows when a call was placed, and from which number.
        Rule::LateFirstAttempt | Rule::WrongSubscriber => true,
        Rule::CleartextReport => !https,
        _ => false,
    };
    json!({
        "name": bug.name,
        "label": bug.description,
        "scenario": bug.scenario,
        "needs_other_calls": bug.needs_other_calls,
        "needs_run": needs_run,
    })
}

pub async fn choices(admin: AdminState) -> Json<Value> {
    let mut all_topics = Vec::new();
    let mut bugs_by_service = serde_json::Map::new();
    for service in services::ALL {
        if admin.simulation().is_running(service.id) {
            all_topics.extend(topics(service));
        }
        let bugs = (service.reference_sender.bugs)();
        let choices = bugs.iter().map(|bug| bug_choice(bug, admin.https));
        bugs_by_service.insert(service.id.name().into(), choices.collect());
    }
    Json(json!({
        "topics": all_topics,
        "bugs": bugs_by_service,
        "aml": admin.has_links(),
    }))
}

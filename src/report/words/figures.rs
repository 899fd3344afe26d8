//! The labelled figures of a whole run: what became of its calls, and the network that they crossed.

use std::fmt::Display;

use crate::{
    micros::Micros,
    text::{count, escape_controls},
    verdict::{Spread, Summary, network::NetworkSummary},
};

/// Leaves out a percentile if there are too few times for it to mean anything.
fn describe(spread: Spread) -> String {
    let [median, most, longest] = [spread.p50, spread.p99, spread.max].map(Micros::from_ms);
    match spread.count {
        1 => longest.to_string(),
        ..100 => format!("median {median}, longest {longest}"),
        _ => format!("median {median}, 99% within {most}, longest {longest}"),
    }
}

/// What became of the deliverable calls, and the figures of G557.5 Table 9, each with its label.
pub fn figures(summary: &Summary) -> Vec<(&'static str, String)> {
    let totals = &summary.totals;
    let mut figures = Vec::new();
    let mut add = |label, value: &dyn Display| figures.push((label, value.to_string()));
    add("Delivered", &totals.delivered);
    let retried = totals.delivered_on_second_attempt;
    add("On the second attempt", &retried);
    for (label, calls) in [
        ("Lost", totals.lost),
        ("Undecided", totals.undecided),
        ("Stored, but too late", totals.stored_late),
    ] {
        if calls > 0 {
            add(label, &calls);
        }
    }
    let found = format!("{} (by the emergency operator)", totals.found_in_time);
    add("Found in time", &found);
    if totals.under_other_number > 0 {
        let calls = totals.under_other_number;
        add(
            "Under another number",
            &format!("{calls}, so not counted as found"),
        );
    }
    for (label, spread) in [
        ("Delivery time", totals.delivery_ms),
        ("Failover time", totals.failover_ms),
    ] {
        if let Some(spread) = spread {
            add(label, &describe(spread));
        }
    }
    if totals.superseded > 0 {
        let calls = count(totals.superseded, "call");
        add("Not counted", &format!("{calls} that had to be repeated"));
    }
    if summary.notices > 0 {
        add("Release or handover", &count(summary.notices, "notice"));
    }
    figures
}

/// Both sides' addresses and the network between them, each with its label.
pub fn network(network: &NetworkSummary) -> Vec<(&'static str, String)> {
    let mut servers = format!("{} and {}", network.primary, network.secondary);
    if let Some(names) = &network.advertised {
        servers += &format!(", reached as {}", escape_controls(&names.join(" and ")));
    }
    let mut facts = vec![("Servers", servers)];
    if !network.senders.is_empty() {
        let senders: Vec<_> = network.senders.iter().map(ToString::to_string).collect();
        facts.push(("Sent from", senders.join(", ")));
    }
    if let Some(times) = network.round_trip_ms {
        let [shortest, longest] = [times.min, times.max].map(|ms| Micros::from_ms(ms).to_string());
        let range = if shortest == longest {
            shortest
        } else {
            format!("{shortest} to {longest}")
        };
        facts.push(("Round trip", range));
    }
    if network.connections_with_loss > 0 {
        let connections = count(network.connections_with_loss, "connection");
        facts.push(("Packet loss", format!("seen on {connections}")));
    }
    facts
}

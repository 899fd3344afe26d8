//! The labelled figures of a whole run: what became of its calls, and the network that they crossed.

use std::fmt::Display;

use crate::{
    micros::Micros,
    text::{count, escape_controls},
    verdict::{Summary, Totals, network::NetworkSummary},
};

/// How many calls could be delivered. If any call was lost or is undecided, this is only an upper
/// limit, because the attempt that such a call never made might have failed too.
pub fn deliverable(totals: &Totals) -> String {
    if totals.delivered == totals.deliverable {
        totals.deliverable.to_string()
    } else {
        format!("up to {}", totals.deliverable)
    }
}

/// The counts of a run's calls, and the figures of G557.5 Table 9. Each has a label, and a value in
/// one or more phrases that are to be joined by commas.
pub fn figures(summary: &Summary) -> Vec<(&'static str, Vec<String>)> {
    let totals = &summary.totals;
    let mut figures = Vec::new();
    let mut add = |label, phrases: &[&dyn Display]| {
        figures.push((label, phrases.iter().map(ToString::to_string).collect()));
    };
    add("Calls", &[&totals.calls]);
    if totals.undeliverable > 0 {
        let why = "made to fail by the test itself";
        add("Undeliverable", &[&totals.undeliverable, &why]);
    }
    add("Could be delivered", &[&deliverable(totals)]);
    add("Delivered", &[&totals.delivered]);
    let retried = totals.delivered_on_second_attempt;
    add("On the second attempt", &[&retried]);
    for (label, calls) in [
        ("Lost", totals.lost),
        ("Undecided", totals.undecided),
        ("Stored, but too late", totals.stored_late),
    ] {
        if calls > 0 {
            add(label, &[&calls]);
        }
    }
    let found = format!("{} (by the emergency operator)", totals.found_in_time);
    add("Found in time", &[&found]);
    if totals.under_other_number > 0 {
        let effect = "so not counted as found";
        add(
            "Under another number",
            &[&totals.under_other_number, &effect],
        );
    }
    if let Some(spread) = totals.failover_ms {
        let median = format!("median {}", Micros::from_ms(spread.p50));
        let most = format!("99% within {}", Micros::from_ms(spread.p99));
        let longest = format!("longest {}", Micros::from_ms(spread.max));
        add("Failover time", &[&median, &most, &longest]);
    }
    if totals.superseded > 0 {
        let calls = count(totals.superseded, "call");
        add(
            "Not counted",
            &[&format!("{calls} that had to be repeated")],
        );
    }
    if summary.notices > 0 {
        add("Release or handover", &[&count(summary.notices, "notice")]);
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

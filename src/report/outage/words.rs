//! The totals of an outage, as a table and as sentences that every report shares.

use serde::Serialize;

use crate::{
    journal::ServiceId,
    micros::Micros,
    pair::Server,
    services,
    text::{count, two_significant_digits},
    verdict::{CallTotals, GroupOutage, Health, Outage, ScenarioVerdict},
};

/// With more groups than this, only those that went wrong have a row.
const MAX_GROUP_ROWS: usize = 24;

/// The scenario's outage, if it has one with any calls to draw.
pub fn to_draw(scenario: &ScenarioVerdict) -> Option<&Outage> {
    scenario.outage.as_ref().filter(|it| !it.marks.is_empty())
}

/// The totals of each group, and of all calls.
#[derive(Serialize)]
pub struct TotalsTable {
    pub headings: Vec<&'static str>,
    pub rows: Vec<TotalsRow>,
}

#[derive(Serialize)]
pub struct TotalsRow {
    /// The group's number and what its servers do, or "All".
    pub label: String,
    /// A cell for each heading between the first and the last.
    pub counts: Vec<u64>,
    /// The longest delivery time, for the last column.
    pub slowest: String,
    pub has_failed: bool,
}

struct Column {
    heading: &'static str,
    count: fn(&CallTotals) -> u64,
}

impl TotalsTable {
    pub fn of(outage: &Outage) -> Self {
        let column = |heading, count| Column { heading, count };
        let mut columns = vec![
            column("Calls", |it| it.calls),
            column("Primary", |it| it.primary),
            column("Secondary", |it| it.secondary),
            column("Lost", |it| it.lost),
        ];
        if outage.totals.undeliverable > 0 {
            columns.push(column("Undeliverable", |it| it.undeliverable));
        }
        if outage.totals.undecided > 0 {
            columns.push(column("Undecided", |it| it.undecided));
        }
        columns.push(column("Failed", |it| it.failed));

        let row = |label, totals: &CallTotals| TotalsRow {
            label,
            counts: columns.iter().map(|it| (it.count)(totals)).collect(),
            slowest: match totals.longest_delivery_ms {
                Some(ms) => Micros::from_ms(ms).to_string(),
                None => "-".into(),
            },
            has_failed: totals.failed > 0,
        };
        let mut rows: Vec<_> = listed_groups(outage)
            .map(|(number, group)| row(format!("{number} {}", servers(group)), &group.totals))
            .collect();
        rows.push(row("All".into(), &outage.totals));
        let first_heading = if outage.groups.is_empty() {
            ""
        } else {
            "Group"
        };
        let headings = columns.iter().map(|column| column.heading);
        Self {
            headings: [first_heading]
                .into_iter()
                .chain(headings)
                .chain(["Slowest"])
                .collect(),
            rows,
        }
    }
}

/// The groups that have a row, each with its number from 1.
fn listed_groups(outage: &Outage) -> impl Iterator<Item = (usize, &GroupOutage)> {
    let lists_all = outage.groups.len() <= MAX_GROUP_ROWS;
    (1..)
        .zip(&outage.groups)
        .filter(move |(_, group)| lists_all || group.totals.failed > 0)
        .take(MAX_GROUP_ROWS)
}

/// What a group's servers do, in two or three words.
fn servers(group: &GroupOutage) -> String {
    match (group.primary, group.secondary) {
        _ if group.left_out.is_some() && group.totals.calls == 0 => "left out".into(),
        (primary, secondary) if primary == secondary => format!("both {}", primary.name()),
        (primary, Health::Healthy) => format!("primary {}", primary.name()),
        (Health::Healthy, secondary) => format!("secondary {}", secondary.name()),
        (primary, secondary) => format!("{} and {}", primary.name(), secondary.name()),
    }
}

/// Each server's totals, when calls returned to the primary, and what the picture leaves out.
pub fn sentences(outage: &Outage, service: ServiceId) -> Vec<String> {
    let noun = services::wording(service).call_noun.to_lowercase();
    let mut sentences = Vec::new();
    for server in Server::BOTH {
        let totals = outage.server(server);
        sentences.push(format!(
            "The {server} got {}, of which {} hit a fault, and accepted {}.",
            count(totals.attempts, "attempt"),
            totals.faults,
            count(totals.delivered, &noun)
        ));
    }
    sentences.extend(recovery(outage, service));
    for (number, group) in listed_groups(outage) {
        if let Some(rate) = group.rate {
            let [asked, reached] = [rate.asked, rate.reached].map(two_significant_digits);
            sentences.push(format!(
                "Group {number} asked for {asked} {noun}s a second, and reached {reached}."
            ));
        }
    }
    sentences.extend(senders(outage, service));
    sentences.extend(left_out(outage));
    let listed = listed_groups(outage).count();
    if listed < outage.groups.len() {
        sentences.push(format!(
            "The table lists only {listed} of the {} groups: the earliest ones that had a \
             failure. The JSON results have them all.",
            outage.groups.len()
        ));
    }
    if outage.superseded > 0 {
        sentences.push(format!(
            "The picture leaves out {} from before the scenario was repeated.",
            count(outage.superseded, &noun)
        ));
    }
    if outage.roles_swapped > 0 {
        sentences.push(format!(
            "For {} that went to the secondary first, the two servers swapped their scripts.",
            count(outage.roles_swapped, &noun)
        ));
    }
    sentences
}

/// Says which reference senders placed the live page's calls, if any had a bug.
fn senders(outage: &Outage, service: ServiceId) -> Option<String> {
    const MAX_NAMED: usize = 4;
    let sender = services::wording(service).sender;
    let omitted = outage.senders.len().saturating_sub(MAX_NAMED);
    let mut phrases = Vec::new();
    for change in &outage.senders[omitted..] {
        let from = match Micros::from_ms(change.at_ms) {
            Micros::ZERO => "from the start".to_owned(),
            at => format!("from {at}"),
        };
        phrases.push(match &change.bug {
            Some(bug) => format!("had the bug `{bug}` {from}"),
            None => format!("was correct {from}"),
        });
    }
    (!phrases.is_empty()).then(|| format!("The reference {sender} {}.", phrases.join(", then ")))
}

/// A sentence for each series of groups that were left out for the same reason.
fn left_out(outage: &Outage) -> Vec<String> {
    let groups: Vec<_> = listed_groups(outage)
        .filter_map(|(number, group)| {
            Some((number.to_string(), group.left_out?, group.totals.calls))
        })
        .collect();
    let runs = groups.chunk_by(|(_, why, placed), (_, next_why, next_placed)| {
        why == next_why && *placed == 0 && *next_placed == 0
    });
    runs.map(|run| {
        let (number, why, placed) = &run[0];
        let reason = why.reason();
        match (run.len(), placed) {
            (1, 0) => format!("Group {number} was left out, because {reason}."),
            (1, _) => format!("The rest of group {number} was left out, because {reason}."),
            _ => {
                let numbers: Vec<_> = run.iter().map(|(number, ..)| number.as_str()).collect();
                format!(
                    "Groups {} were left out, each because {reason}.",
                    numbers.join(", ")
                )
            }
        }
    })
    .collect()
}

/// Says how soon calls returned to the primary, if it ever recovered.
pub fn recovery(outage: &Outage, service: ServiceId) -> Option<String> {
    let wording = services::wording(service);
    let noun = wording.call_noun.to_lowercase();
    let sender = wording.sender;
    let recoveries = outage.recoveries.as_slice();
    let recovered = match recoveries {
        [] => return None,
        [only] => format!("The primary recovered at {}", Micros::from_ms(only.at_ms)),
        all => format!("The primary recovered {} times", all.len()),
    };
    let waits = || recoveries.iter().filter_map(|it| it.returned_after_ms);
    let Some(longest) = waits().map(Micros::from_ms).max() else {
        return Some(format!(
            "{recovered}, and no {noun} returned to it. That alone is not a failure, because the \
             {sender} may keep using the secondary."
        ));
    };
    let returned = match waits().count() {
        _ if recoveries.len() == 1 => format!("{longest} later"),
        all if all == recoveries.len() => format!("each time, within {longest}"),
        some => format!("after {some} of those recoveries, within {longest}"),
    };
    Some(format!(
        "{recovered}, and {noun}s returned to it {returned}."
    ))
}

//! Reads a step of a push scenario. `services/push/server/replies.rs` plays it.

use super::{Answer, Connect, Disconnect, HttpReply, Step, answer::AnswerKeys, slow_accept};
use crate::{
    journal::TlsFault,
    scenario::{
        synonyms::Synonyms,
        values,
        yaml::{Node, Parsed, Value},
    },
};

/// The steps that are one word.
pub const WORDS: &[(&str, Connect, HttpReply)] = &[
    ("ok", Connect::Accept, HttpReply::Ok),
    ("refuse", Connect::Refuse, HttpReply::Ok),
    ("blackhole", Connect::Blackhole, HttpReply::Ok),
    ("silent", Connect::Accept, HttpReply::Silent),
    ("reset", Connect::Accept, HttpReply::Reset),
    ("close", Connect::Accept, HttpReply::Close),
    ("garbage", Connect::Accept, HttpReply::Garbage),
    ("truncated", Connect::Accept, HttpReply::Truncated),
];
/// The steps that end a connection as soon as it is accepted.
pub const ON_ACCEPT: [(&str, Disconnect); 2] = [
    ("reset-on-accept", Disconnect::Reset),
    ("close-on-accept", Disconnect::Close),
];
/// The one value of `tls` that is not a fault.
pub const RENEWED: &str = "renewed";
/// The steps that need a value, each with an example.
const KEYED_STEPS: &[(&str, &str)] = &[
    ("status", STATUS_EXAMPLE),
    ("slow-accept", "{slow-accept: 2s}"),
    ("drip", "{drip: 400ms}"),
    ("tls", "{tls: expired}"),
];
const STATUS_EXAMPLE: &str = "{status: 503, after: 1s}";
/// `random` and `phases` are read elsewhere. They are listed so that a misspelling finds them.
pub const KEYS: [&str; 14] = [
    "status",
    "slow-accept",
    "drip",
    "tls",
    "after",
    "body",
    "headers",
    "close-after",
    "forget-after",
    "partial-body",
    "interim",
    "then",
    "random",
    "phases",
];
/// Words that people write in place of a step that only push has.
const SYNONYMS: &[Synonyms] = &[
    Synonyms {
        words: "forget forgotten half-open idle-timeout firewall",
        advice: "write {status: 200, forget-after: 1s} for a connection that goes dead once it is \
                 idle",
    },
    Synonyms {
        words: "renew renewed renewal tls-renewed rotate",
        advice: "write {tls: renewed} for a new certificate from the same CA",
    },
    Synonyms {
        words: "partial-body stalled-body cut-body",
        advice: "write {status: 503, partial-body: stall} to stop in the middle of the body",
    },
    Synonyms {
        words: "error fail failure server-error http-error error-response unavailable \
                service-unavailable busy overloaded throttled",
        advice: "write `503` or another HTTP status to answer with an error",
    },
    Synonyms {
        words: "slow late delay delayed latency lag fixed-delay fixed-delay-milliseconds",
        advice: "write {status: 200, after: 2s} to delay the answer, or {slow-accept: 2s} to delay \
                 accepting the connection",
    },
    Synonyms {
        words: "bandwidth slicer trickle dribble chunked-dribble-delay",
        advice: "write {drip: 400ms} to send the answer one byte at a time",
    },
    Synonyms {
        words: "truncate partial cut-off breaks-off limit-data",
        advice: "write `truncated` to stop partway through the answer",
    },
];

pub(super) fn read_step(node: &Node) -> Parsed<Step> {
    let begins_number = |c: char| c.is_ascii_digit() || c == '-';
    match &node.value {
        Value::Text { text, .. } if text.trim_start().starts_with(begins_number) => {
            Ok(Step::http(read_status(node)?.into()))
        }
        Value::Text { .. } => read_word(node),
        Value::Map(_) => read_map(node),
        Value::Empty | Value::List(_) => {
            Err(node.error("expected one step", "write one, such as ok, 503 or refuse"))
        }
    }
}

fn read_status(node: &Node) -> Parsed<Answer> {
    Answer::from_status(node, |text| WORDS.iter().any(|(word, ..)| *word == text))
}

fn read_word(node: &Node) -> Parsed<Step> {
    let mut names: Vec<_> = WORDS.iter().map(|(name, ..)| *name).collect();
    names.extend(ON_ACCEPT.map(|(name, _)| name));
    names.extend(KEYED_STEPS.iter().map(|(name, _)| *name));
    let index = node.step_word(&names, SYNONYMS)?;
    if let Some((_, connect, reply)) = WORDS.get(index) {
        return Ok(Step::http(reply.clone()).with_connect(*connect));
    }
    if let Some((_, disconnect)) = ON_ACCEPT.get(index - WORDS.len()) {
        return Ok(Step {
            on_accept: Some(*disconnect),
            ..Step::http(HttpReply::Ok)
        });
    }
    let (name, example) = KEYED_STEPS[index - WORDS.len() - ON_ACCEPT.len()];
    Err(node.error(
        format!("`{name}` needs a value"),
        format!("write it as {example}"),
    ))
}

fn read_tls(node: &Node) -> Parsed<Step> {
    let mut names = Vec::from(TlsFault::ALL.map(TlsFault::name));
    names.push(RENEWED);
    let fault = TlsFault::ALL.get(node.word("TLS fault", &names)?).copied();
    Ok(Step {
        tls: fault,
        renewed: fault.is_none(),
        ..Step::http(HttpReply::Ok)
    })
}

fn read_map(node: &Node) -> Parsed<Step> {
    let [
        code,
        slow,
        drip,
        tls,
        after,
        body,
        headers,
        close_after,
        forget_after,
        partial_body,
        interim,
        then,
        random,
        phases,
    ] = node.step_fields(KEYS, STATUS_EXAMPLE, SYNONYMS)?;
    if let Some(misplaced) = random.or(phases) {
        return Err(misplaced.error(
            "`phases` and `random` cannot be used inside a step",
            "put `phases` directly under a server, and put `random` among the steps of a \
                 server or a phase",
        ));
    }
    if let (Some(stray), None) = (after.or(body).or(headers), code) {
        return Err(stray.error(
            "`after`, `body` and `headers` can be used only with `status`",
            format!("write it as {STATUS_EXAMPLE}"),
        ));
    }
    for (stray, key, example) in [
        (
            close_after,
            "close-after",
            "{status: 200, close-after: 200ms}",
        ),
        (
            forget_after,
            "forget-after",
            "{status: 200, forget-after: 1s}",
        ),
        (
            partial_body,
            "partial-body",
            "{status: 503, partial-body: stall}",
        ),
        (interim, "interim", "{status: 200, interim: 100}"),
    ] {
        if let (Some(stray), None) = (stray, code) {
            return Err(stray.error(
                format!("`{key}` can be used only with `status`"),
                format!("write it as {example}"),
            ));
        }
    }
    if let (Some(stray), None) = (then, slow) {
        return Err(stray.error(
            "`then` can be used only with `slow-accept`",
            "to say what the next attempt gets, write a list, as in [503, ok]",
        ));
    }
    match (code, slow, drip, tls) {
        (Some(code), None, None, None) => {
            let answer = read_status(code)?.with_keys(&AnswerKeys {
                after,
                body,
                headers,
                close_after,
                forget_after,
                partial_body,
                interim,
            })?;
            Ok(Step::http(HttpReply::from(answer)))
        }
        (None, Some(slow), None, None) => {
            let rest = match then {
                Some(then) => read_step(then)?,
                None => Step::http(HttpReply::Ok),
            };
            slow_accept::read(slow, then, rest)
        }
        (None, None, Some(drip), None) => Ok(Step::http(HttpReply::Drip(values::delay(drip)?))),
        (None, None, None, Some(tls)) => read_tls(tls),
        _ => Err(node.error(
            "a step must have exactly one of `status`, `slow-accept`, `drip` and `tls`",
            "put the second under `then`, as in {slow-accept: 2s, then: 503}, or write a list \
                 with one step for each attempt",
        )),
    }
}

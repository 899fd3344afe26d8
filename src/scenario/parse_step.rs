//! One step: a word, a status, or a map.

use std::sync::Arc;

use http::{HeaderName, HeaderValue};

use super::{
    Answer, Connect, Reply, Step, TlsFault,
    yaml::{Node, Parsed, Value},
};
use crate::micros::Micros;

/// The steps that are one word.
pub(super) const WORDS: [(&str, Connect, Reply); 8] = [
    ("ok", Connect::Accept, Reply::Ok),
    ("refuse", Connect::Refuse, Reply::Ok),
    ("blackhole", Connect::Blackhole, Reply::Ok),
    ("silent", Connect::Accept, Reply::Silent),
    ("reset", Connect::Accept, Reply::Reset),
    ("close", Connect::Accept, Reply::Close),
    ("garbage", Connect::Accept, Reply::Garbage),
    ("truncated", Connect::Accept, Reply::Truncated),
];
/// The steps that need a value, each with an example.
const MAPS: [(&str, &str); 4] = [
    ("status", "{status: 503, after: 1s}"),
    ("slow-accept", "{slow-accept: 2s}"),
    ("drip", "{drip: 400ms}"),
    ("tls", "{tls: expired}"),
];
/// `random` and `phases` are read elsewhere; they stand here so that a misspelling finds them.
pub(super) const KEYS: [&str; 10] = [
    "status",
    "slow-accept",
    "drip",
    "tls",
    "after",
    "body",
    "headers",
    "then",
    "random",
    "phases",
];
const LONGEST_DELAY: Micros = Micros::secs(100);

pub fn step(node: &Node) -> Parsed<Step> {
    match &node.value {
        Value::Text { text, .. }
            if text
                .trim_start()
                .starts_with(|c: char| c.is_ascii_digit() || c == '-') =>
        {
            Ok(answering(status(node)?))
        }
        Value::Text { .. } => word(node),
        Value::Map(_) => map(node),
        Value::Empty | Value::List(_) => {
            Err(node.error("expected one step", "write one, such as ok, 503 or refuse"))
        }
    }
}

fn word(node: &Node) -> Parsed<Step> {
    let names: Vec<_> = WORDS
        .iter()
        .map(|(name, ..)| *name)
        .chain(MAPS.map(|(name, _)| name))
        .collect();
    let index = node.word("step", &names)?;
    let Some((_, connect, reply)) = WORDS.into_iter().nth(index) else {
        let (name, example) = MAPS[index - WORDS.len()];
        return Err(node.error(
            format!("`{name}` needs a value"),
            format!("write it as {example}"),
        ));
    };
    Ok(Step {
        connect,
        tls: None,
        reply,
    })
}

fn map(node: &Node) -> Parsed<Step> {
    let [
        code,
        slow,
        drip,
        tls,
        after,
        body,
        headers,
        then,
        random,
        phases,
    ] = node.fields(KEYS, MAPS[0].1)?;
    if let Some(misplaced) = random.or(phases) {
        let remedy =
            "`phases` goes directly under a server, and `random` in a server's or a phase's steps";
        return Err(misplaced.error("this cannot stand inside a step", remedy));
    }
    if let Some(stray) = after.or(body).or(headers).filter(|_| code.is_none()) {
        return Err(stray.error(
            "`after`, `body` and `headers` go with `status`",
            format!("write it as {}", MAPS[0].1),
        ));
    }
    if let Some(stray) = then.filter(|_| slow.is_none()) {
        return Err(stray.error(
            "`then` goes with `slow-accept`",
            "for what the next attempt meets, write a list: [503, ok]",
        ));
    }
    match (code, slow, drip, tls) {
        (Some(code), None, None, None) => answer(code, after, body, headers),
        (None, Some(slow), None, None) => {
            let rest = then.map(step).transpose()?.unwrap_or_default();
            slow_accept(slow, then, rest)
        }
        (None, None, Some(drip), None) => Ok(Step::replying(Reply::Drip(delay(drip)?))),
        (None, None, None, Some(tls)) => Ok(Step {
            tls: Some(tls_fault(tls)?),
            ..Step::default()
        }),
        _ => Err(node.error(
            "a step has exactly one of `status`, `slow-accept`, `drip` and `tls`",
            "join two with `then`, as in {slow-accept: 2s, then: 503}, or list one for each \
             attempt",
        )),
    }
}

/// `rest` is the step that `then` gives.
pub(super) fn slow_accept(slow: &Node, then: Option<&Node>, rest: Step) -> Parsed<Step> {
    match then.filter(|_| rest.connect != Connect::Accept) {
        Some(then) => Err(then.error(
            "this step can never be reached: the connection has been accepted by then",
            "follow slow-accept with what happens on a connection, such as silent or reset",
        )),
        None => Ok(Step {
            connect: Connect::Slow(delay(slow)?),
            ..rest
        }),
    }
}

pub(super) fn tls_fault(node: &Node) -> Parsed<TlsFault> {
    Ok(TlsFault::ALL[node.word("TLS fault", &TlsFault::ALL.map(TlsFault::name))?])
}

fn answering(answer: Answer) -> Step {
    Step::replying(if answer == Answer::new(200) {
        Reply::Ok
    } else {
        Reply::Answer(Arc::new(answer))
    })
}

fn answer(
    code: &Node,
    after: Option<&Node>,
    body: Option<&Node>,
    headers: Option<&Node>,
) -> Parsed<Step> {
    let bare = status(code)?;
    if let Some(body) = body.filter(|_| !bare.may_have_body()) {
        let cause = format!("HTTP allows no body with status {}", bare.status);
        return Err(body.error(cause, "remove `body`"));
    }
    let (after, after_up_to) = after.map(delays).transpose()?.unwrap_or_default();
    Ok(answering(Answer {
        after,
        after_up_to,
        body: body
            .map(|body| body.as_typed("\"Try later\""))
            .transpose()?
            .unwrap_or_default()
            .to_owned(),
        headers: headers.map(header_lines).transpose()?.unwrap_or_default(),
        ..bare
    }))
}

/// A code, and perhaps its reason phrase.
fn status(node: &Node) -> Parsed<Answer> {
    let text = node.text("503")?.trim();
    let (code, reason) = text
        .split_once(' ')
        .map_or((text, None), |(code, rest)| (code, Some(rest.trim())));
    let Some(status) = code
        .parse()
        .ok()
        .filter(|status| (200..=599).contains(status))
    else {
        let remedy = match code.ends_with(',') {
            true => "put a list in brackets, as in [503, ok]",
            false => "write a whole number from 200 to 599",
        };
        return Err(node.error(format!("the status `{code}` is out of range"), remedy));
    };
    if reason.is_some_and(|reason| HeaderValue::try_from(reason).is_err()) {
        let cause = "a reason phrase cannot hold a line break or control character";
        return Err(node.error(cause, "keep it to one line"));
    }
    if reason.is_some_and(is_script) && !text.eq_ignore_ascii_case("200 ok") {
        return Err(node.error(
            "what follows a status is its reason phrase, and this looks like more of the script",
            "write a delay as {status: 503, after: 1s}, and several steps as [503, ok]",
        ));
    }
    Ok(Answer {
        reason: reason.map(str::to_owned),
        ..Answer::new(status)
    })
}

/// Sent as a reason phrase, the end of `503 after 2s` or `503 ok` would quietly play something else.
fn is_script(phrase: &str) -> bool {
    let is_step =
        |part: &str| part.parse::<u16>().is_ok() || WORDS.iter().any(|(word, ..)| *word == part);
    let first = phrase.split([' ', ':']).next().unwrap_or_default();
    matches!(first, "after" | "then")
        || first.parse::<Micros>().is_ok()
        || phrase
            .split(',')
            .any(|part| is_step(part.trim_matches([' ', '-'])))
}

fn header_lines(node: &Node) -> Parsed<Vec<(String, String)>> {
    let Value::Map(entries) = &node.value else {
        let remedy = "write them as {Retry-After: 5}, or to repeat one as {Warning: [a, b]}";
        return Err(node.error("expected names and values", remedy));
    };
    let mut lines = Vec::new();
    for (key, values) in entries {
        let name = header_name(key)?;
        for value in values.items("5")? {
            let text = value.as_typed("5")?;
            if HeaderValue::try_from(text).is_err() {
                let cause = "a header's value cannot hold a line break or control character";
                return Err(value.error(cause, "keep it to one line"));
            }
            lines.push((name.to_owned(), text.to_owned()));
        }
    }
    Ok(lines)
}

fn header_name(key: &Node) -> Parsed<&str> {
    let name = key.as_typed("Retry-After")?;
    match HeaderName::try_from(name) {
        Err(_) => Err(key.error(
            format!("`{name}` is not a header name"),
            "use letters, digits and hyphens",
        )),
        Ok(http::header::CONTENT_LENGTH | http::header::TRANSFER_ENCODING) => Err(key.error(
            format!("the simulator sets `{name}` itself"),
            "for a broken answer, use garbage or truncated",
        )),
        Ok(_) => Ok(name),
    }
}

pub fn duration(node: &Node) -> Parsed<Micros> {
    duration_in(node, node.text("1.5s")?)
}

fn duration_in(node: &Node, text: &str) -> Parsed<Micros> {
    if text.contains("..") {
        return Err(node.error(
            "only `after` takes a range, of two durations",
            "write one duration, such as 1.5s",
        ));
    }
    text.parse().map_err(|message: String| {
        let (cause, remedy) = message.rsplit_once(": ").unwrap_or((&message, ""));
        node.error(cause, remedy)
    })
}

fn delay(node: &Node) -> Parsed<Micros> {
    delay_in(node, node.text("1.5s")?)
}

fn delay_in(node: &Node, text: &str) -> Parsed<Micros> {
    let error = || {
        node.error(
            format!("the longest delay is {LONGEST_DELAY}"),
            "for no end at all, use silent or blackhole",
        )
    };
    Some(duration_in(node, text)?)
        .filter(|delay| *delay <= LONGEST_DELAY)
        .ok_or_else(error)
}

/// One delay, or the least and the most of a range.
fn delays(node: &Node) -> Parsed<(Micros, Option<Micros>)> {
    const RANGE: &str = "write the shorter, two dots and the longer, as in 1s..2s";
    let Some((least, most)) = node.text("1.5s")?.split_once("..") else {
        return Ok((delay(node)?, None));
    };
    if least.trim().is_empty() || most.trim().is_empty() || most.starts_with(['.', '=']) {
        return Err(node.error("this is not a range of delays", RANGE));
    }
    match (delay_in(node, least)?, delay_in(node, most)?) {
        (least, most) if least > most => Err(node.error("the range ends before it begins", RANGE)),
        (least, most) => Ok((least, (most > least).then_some(most))),
    }
}

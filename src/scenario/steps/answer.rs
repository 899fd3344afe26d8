//! A scripted HTTP answer: a status, with its delay, body and headers.

use std::fmt;

use http::{HeaderName, HeaderValue};

use crate::{
    journal::FaultKind,
    micros::Micros,
    scenario::{
        values,
        yaml::{Node, Parsed, Value},
    },
    text::escape_controls,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: u16,
    /// In place of the status's usual phrase.
    pub reason: Option<String>,
    pub after: Micros,
    /// If given, the delay is drawn from between `after` and this.
    pub after_up_to: Option<Micros>,
    pub body: String,
    pub headers: Vec<(String, String)>,
    /// A 1xx status that is sent first, although the client did not ask for it.
    pub interim: Option<u16>,
    /// If given, only the first half of the body is sent.
    pub partial_body: Option<PartialBody>,
    /// What becomes of the connection once it has been idle for this long, although the answer
    /// offered to keep it alive.
    pub when_idle: Option<(Micros, IdleEnd)>,
}

/// How a server ends a connection: with RST, or with FIN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disconnect {
    Reset,
    Close,
}

/// What follows the part of a body that is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartialBody {
    Stall,
    Then(Disconnect),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdleEnd {
    Close,
    /// Nothing on the connection is acknowledged or answered again.
    Forget,
}

/// The keys that go with `status`.
pub(super) struct AnswerKeys<'a> {
    pub after: Option<&'a Node>,
    pub body: Option<&'a Node>,
    pub headers: Option<&'a Node>,
    pub close_after: Option<&'a Node>,
    pub forget_after: Option<&'a Node>,
    pub partial_body: Option<&'a Node>,
    pub interim: Option<&'a Node>,
}

/// The body that `partial-body` cuts short, if the step gives none.
pub(super) const BODY_TO_CUT: &str = "The rest of this body will never come.\n";

impl Answer {
    pub fn new(status: u16) -> Self {
        Self {
            status,
            reason: None,
            after: Micros::ZERO,
            after_up_to: None,
            body: String::new(),
            headers: Vec::new(),
            interim: None,
            partial_body: None,
            when_idle: None,
        }
    }

    /// Reads a code, and perhaps its reason phrase. `is_step` says whether a word names a step.
    pub(super) fn from_status(node: &Node, is_step: fn(&str) -> bool) -> Parsed<Self> {
        let text = node.text("503")?.trim();
        let (code, reason) = text
            .split_once(' ')
            .map_or((text, None), |(code, rest)| (code, Some(rest.trim())));
        let Some(status) = code
            .parse()
            .ok()
            .filter(|status| (200..=599).contains(status))
        else {
            let remedy = if code.ends_with(',') {
                "to list several steps, put them in brackets, as in [503, ok]"
            } else if matches!(code.parse(), Ok(100..=199_u16)) {
                "write a whole number from 200 to 599. To send a 1xx before the answer, write \
                 {status: 200, interim: 100}"
            } else {
                "write a whole number from 200 to 599"
            };
            return Err(node.error(format!("the status `{code}` is out of range"), remedy));
        };
        if reason.is_some_and(|reason| HeaderValue::try_from(reason).is_err()) {
            let cause = "the reason phrase cannot contain a line break or a control character";
            return Err(node.error(cause, "keep it to one line"));
        }
        if reason.is_some_and(|reason| looks_like_script(reason, is_step))
            && !text.eq_ignore_ascii_case("200 ok")
        {
            return Err(node.error(
                "the text after a status is sent as its HTTP reason phrase, but this text looks \
                 like a delay or another step",
                "write a delay as {status: 503, after: 1s}, and several steps as [503, ok]",
            ));
        }
        Ok(Self {
            reason: reason.map(str::to_owned),
            ..Self::new(status)
        })
    }

    pub(super) fn with_keys(mut self, keys: &AnswerKeys<'_>) -> Parsed<Self> {
        let no_body = || format!("HTTP allows no body with status {}", self.status);
        if let Some(node) = keys.body
            && !self.may_have_body()
        {
            return Err(node.error(no_body(), "remove `body`"));
        }
        if let Some(node) = keys.partial_body
            && (!self.may_have_body() || self.status == 205)
        {
            return Err(node.error(no_body(), "remove `partial-body`"));
        }
        if let Some(after) = keys.after {
            (self.after, self.after_up_to) = values::delay_range(after)?;
        }
        if let Some(body) = keys.body {
            self.body = body.as_typed("\"Try later\"")?.to_owned();
        }
        if let Some(headers) = keys.headers {
            self.headers = header_lines(headers)?;
        }
        self.interim = keys.interim.map(interim_status).transpose()?;
        if let Some(node) = keys.partial_body {
            self.read_partial_body(node, keys.body)?;
        }
        self.when_idle = self.read_when_idle(keys)?;
        Ok(self)
    }

    fn read_partial_body(&mut self, node: &Node, body: Option<&Node>) -> Parsed<()> {
        const ENDINGS: [PartialBody; 3] = [
            PartialBody::Stall,
            PartialBody::Then(Disconnect::Close),
            PartialBody::Then(Disconnect::Reset),
        ];
        self.partial_body = Some(ENDINGS[node.word("ending", &["stall", "close", "reset"])?]);
        match body {
            None => self.body = BODY_TO_CUT.into(),
            Some(body) if self.body.len() < 2 => {
                return Err(body.error(
                    "this body is too short for `partial-body` to send a part of it",
                    "give a longer body, or remove `body`",
                ));
            }
            Some(_) => {}
        }
        Ok(())
    }

    fn read_when_idle(&self, keys: &AnswerKeys<'_>) -> Parsed<Option<(Micros, IdleEnd)>> {
        const REMEDY: &str = "remove one of the two";
        let (node, key, end) = match (keys.close_after, keys.forget_after) {
            (None, None) => return Ok(None),
            (Some(node), None) => (node, "close-after", IdleEnd::Close),
            (None, Some(node)) => (node, "forget-after", IdleEnd::Forget),
            (Some(_), Some(node)) => {
                let cause = "a connection cannot be both closed and forgotten when it is idle";
                return Err(node.error(cause, "remove `close-after` or `forget-after`"));
            }
        };
        if self.closes() {
            let cause = format!(
                "an answer with `Connection: close` closes at once, so `{key}` has no effect"
            );
            return Err(node.error(cause, REMEDY));
        }
        if self.partial_body.is_some() {
            let cause = format!(
                "after `partial-body` the connection is never idle, so `{key}` has no effect"
            );
            return Err(node.error(cause, REMEDY));
        }
        Ok(Some((values::delay(node)?, end)))
    }

    pub(super) fn fault(&self) -> Option<FaultKind> {
        if self.partial_body.is_some() {
            Some(FaultKind::PartialBody)
        } else if self.status != 200 || !self.is_prompt() {
            Some(FaultKind::Status)
        } else {
            self.interim.map(|_| FaultKind::Interim)
        }
    }

    /// The answer with the one delay of its range that this random number selects.
    pub fn with_random_delay(&self, random: u64) -> Self {
        let spread = self.after_up_to.unwrap_or(self.after) - self.after;
        Self {
            after: self.after + Micros(random % (spread.0 + 1)),
            after_up_to: None,
            ..self.clone()
        }
    }

    /// The answer with the one delay of its range that is nearest to `delay`.
    pub fn with_delay_nearest(&self, delay: Micros) -> Self {
        let longest = self.after_up_to.unwrap_or(self.after);
        self.with_random_delay((delay.min(longest) - self.after).0)
    }

    fn is_prompt(&self) -> bool {
        self.after_up_to.unwrap_or(self.after) == Micros::ZERO
    }

    /// A 205 must have an empty body. Released scenarios may give it one, so that is not an error.
    pub fn body_to_send(&self) -> &str {
        if self.status == 205 { "" } else { &self.body }
    }

    pub fn may_have_body(&self) -> bool {
        !matches!(self.status, 204 | 304)
    }

    /// Whether it says `Connection: close`.
    pub fn closes(&self) -> bool {
        let values = self
            .headers
            .iter()
            .filter(|(name, _)| name.eq_ignore_ascii_case("connection"));
        values
            .flat_map(|(_, value)| value.split(','))
            .any(|it| it.trim().eq_ignore_ascii_case("close"))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self
            .headers
            .iter()
            .find(|(found, _)| found.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(interim) = self.interim {
            write!(f, "sends {interim} unasked, and ")?;
        }
        write!(f, "answers {}", self.status)?;
        if let Some(reason) = &self.reason {
            write!(f, " {}", escape_controls(reason))?;
        }
        if !self.is_prompt() {
            write!(f, " after {}", self.after)?;
        }
        if let Some(most) = self.after_up_to {
            write!(f, " to {most}, at random")?;
        }
        f.write_str(match self.partial_body {
            None => "",
            Some(PartialBody::Stall) => ", but stalls in the middle of the body",
            Some(PartialBody::Then(Disconnect::Close)) => {
                ", but closes the connection in the middle of the body"
            }
            Some(PartialBody::Then(Disconnect::Reset)) => {
                ", but resets the connection in the middle of the body"
            }
        })?;
        if let Some((idle, end)) = self.when_idle {
            let verb = match end {
                IdleEnd::Close => "closes",
                IdleEnd::Forget => "forgets",
            };
            write!(
                f,
                ", and {verb} the connection once it has been idle for {idle}"
            )?;
        }
        Ok(())
    }
}

/// Whether a reason phrase is probably a mistake. `503 after 2s` would otherwise answer at once,
/// with "after 2s" as its phrase.
fn looks_like_script(phrase: &str, is_step: fn(&str) -> bool) -> bool {
    let is_step = |part: &str| part.parse::<u16>().is_ok() || is_step(part);
    let first = phrase.split([' ', ':']).next().unwrap_or_default();
    matches!(first, "after" | "then")
        || first.parse::<Micros>().is_ok()
        || phrase
            .split(',')
            .any(|part| is_step(part.trim_matches([' ', '-'])))
}

fn interim_status(node: &Node) -> Parsed<u16> {
    let text = node.text("100")?.trim();
    match text.parse() {
        Ok(101) => Err(node.error(
            "101 switches to another protocol, so no answer could follow it",
            "write 100, 102 or 103",
        )),
        Ok(status @ 100..=199) => Ok(status),
        _ => Err(node.error(
            format!("`{text}` is not an interim status"),
            "write a whole number from 100 to 199, such as 100 or 103",
        )),
    }
}

fn header_lines(node: &Node) -> Parsed<Vec<(String, String)>> {
    let Value::Map(entries) = &node.value else {
        let remedy = "write them as {Retry-After: 5}, or to repeat one as {Warning: [a, b]}";
        return Err(node.error("expected header names and their values", remedy));
    };
    let mut lines = Vec::new();
    for (key, values) in entries {
        let name = header_name(key)?;
        for value in values.items("5")? {
            let text = value.as_typed("5")?;
            if HeaderValue::try_from(text).is_err() {
                let cause = "a header's value cannot contain a line break or a control character";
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
            "remove this header; to send a broken answer, use the step `garbage` or `truncated`",
        )),
        Ok(_) => Ok(name),
    }
}

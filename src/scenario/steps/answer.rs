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
    /// If given, the connection is closed without warning once it has been idle for this long.
    pub close_after: Option<Micros>,
}

impl Answer {
    pub fn new(status: u16) -> Self {
        Self {
            status,
            reason: None,
            after: Micros::ZERO,
            after_up_to: None,
            body: String::new(),
            headers: Vec::new(),
            close_after: None,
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

    /// Reads the keys that go with `status`.
    pub(super) fn with_details(
        mut self,
        after: Option<&Node>,
        body: Option<&Node>,
        headers: Option<&Node>,
    ) -> Parsed<Self> {
        if let Some(body) = body
            && !self.may_have_body()
        {
            let cause = format!("HTTP allows no body with status {}", self.status);
            return Err(body.error(cause, "remove `body`"));
        }
        if let Some(after) = after {
            (self.after, self.after_up_to) = values::delay_range(after)?;
        }
        if let Some(body) = body {
            self.body = body.as_typed("\"Try later\"")?.to_owned();
        }
        if let Some(headers) = headers {
            self.headers = header_lines(headers)?;
        }
        Ok(self)
    }

    /// Reads `close-after`, which closes an idle connection although the answer offered keep-alive.
    pub(super) fn with_close_after(mut self, node: Option<&Node>) -> Parsed<Self> {
        let Some(node) = node else {
            return Ok(self);
        };
        if self.closes() {
            return Err(node.error(
                "an answer with `Connection: close` closes at once, so `close-after` has no effect",
                "remove one of the two",
            ));
        }
        self.close_after = Some(values::delay(node)?);
        Ok(self)
    }

    pub(super) fn fault(&self) -> Option<FaultKind> {
        if self.status == 200 && self.is_prompt() {
            None
        } else {
            Some(FaultKind::Status)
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

    fn is_prompt(&self) -> bool {
        self.after_up_to.unwrap_or(self.after) == Micros::ZERO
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
        if let Some(idle) = self.close_after {
            write!(
                f,
                ", and closes the connection once it has been idle for {idle}"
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

//! Writes a push step as YAML that `push.rs` reads back as the same step.

use super::{
    Answer, Connect, Disconnect, HttpReply, IdleEnd, PartialBody, Step,
    answer::BODY_TO_CUT,
    push::{ON_ACCEPT, RENEWED, WORDS},
};
use crate::micros::Micros;

impl Step {
    /// The step on one line. A range of delays is written as its shortest delay.
    pub fn to_yaml(&self) -> String {
        if let Connect::Slow(delay) = self.connect {
            let rest = self.clone().with_connect(Connect::Accept);
            let delay = delay.to_yaml();
            return if rest == Self::http(HttpReply::Ok) {
                format!("{{slow-accept: {delay}}}")
            } else {
                format!("{{slow-accept: {delay}, then: {}}}", rest.to_yaml())
            };
        }
        if let Some((word, _)) = ON_ACCEPT.iter().find(|it| Some(it.1) == self.on_accept) {
            return (*word).into();
        }
        match (self.tls, self.http_reply()) {
            (Some(fault), _) => format!("{{tls: {}}}", fault.name()),
            _ if self.renewed => format!("{{tls: {RENEWED}}}"),
            (_, HttpReply::Answer(answer)) => answer.to_yaml(),
            (_, HttpReply::Drip(pause)) => format!("{{drip: {}}}", pause.to_yaml()),
            (_, reply) => {
                let found = WORDS
                    .iter()
                    .find(|it| it.1 == self.connect && it.2 == *reply);
                found.map_or("ok", |(word, ..)| word).into()
            }
        }
    }
}

impl Answer {
    fn to_yaml(&self) -> String {
        let status = match &self.reason {
            Some(reason) => quoted(&format!("{} {reason}", self.status)),
            None => self.status.to_string(),
        };
        let mut keys = Vec::new();
        if self.after > Micros::ZERO {
            keys.push(format!("after: {}", self.after.to_yaml()));
        }
        keys.extend(self.interim.map(|status| format!("interim: {status}")));
        if !self.headers.is_empty() {
            let header = |lines: &[(String, String)]| {
                let values = Vec::from_iter(lines.iter().map(|(_, value)| quoted(value)));
                format!("{}: {}", quoted(&lines[0].0), one_or_list(&values))
            };
            let headers = self.headers.chunk_by(|a, b| a.0 == b.0).map(header);
            keys.push(format!(
                "headers: {{{}}}",
                Vec::from_iter(headers).join(", ")
            ));
        }
        let is_default_body = self.partial_body.is_some() && self.body == BODY_TO_CUT;
        if !self.body.is_empty() && !is_default_body {
            keys.push(format!("body: {}", quoted(&self.body)));
        }
        keys.extend(self.partial_body.map(|ending| {
            String::from(match ending {
                PartialBody::Stall => "partial-body: stall",
                PartialBody::Then(Disconnect::Close) => "partial-body: close",
                PartialBody::Then(Disconnect::Reset) => "partial-body: reset",
            })
        }));
        keys.extend(self.when_idle.map(|(idle, end)| match end {
            IdleEnd::Close => format!("close-after: {}", idle.to_yaml()),
            IdleEnd::Forget => format!("forget-after: {}", idle.to_yaml()),
        }));
        if keys.is_empty() {
            status
        } else {
            format!("{{status: {status}, {}}}", keys.join(", "))
        }
    }
}

/// One YAML value as it is, or several as a list.
pub fn one_or_list(values: &[String]) -> String {
    match values {
        [only] => only.clone(),
        _ => format!("[{}]", values.join(", ")),
    }
}

/// A JSON string is also a YAML string.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

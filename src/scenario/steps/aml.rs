//! Reads a step of an AML scenario. `bind.rs` and `message.rs` in `services/aml/server/` play it.

use super::{Connect, SmppReply, Step, slow_accept};
use crate::{
    journal::TlsFault,
    scenario::{
        synonyms::Synonyms,
        yaml::{Node, Parsed, Value},
    },
};

/// The steps that are one word.
pub const WORDS: &[(&str, Connect, SmppReply)] = &[
    ("ok", Connect::Accept, SmppReply::OK),
    ("refuse", Connect::Refuse, SmppReply::OK),
    ("blackhole", Connect::Blackhole, SmppReply::OK),
    ("reject-bind", Connect::Accept, SmppReply::RejectBind),
    ("silent", Connect::Accept, SmppReply::Silent),
    ("dead", Connect::Accept, SmppReply::Dead),
    ("reset", Connect::Accept, SmppReply::Reset),
    ("close", Connect::Accept, SmppReply::Close),
    ("garbage", Connect::Accept, SmppReply::Garbage),
];
pub const KEYS: [&str; 4] = ["smpp", "slow-accept", "tls", "then"];
const EXAMPLE: &str = "{smpp: throttled}";
/// Words that people write in place of a step that only AML has.
const SYNONYMS: &[Synonyms] = &[
    Synonyms {
        words: "smpp error fail failure server-error unavailable nack",
        advice: "write {smpp: system-error} or another SMPP status to answer with an error",
    },
    Synonyms {
        words: "throttle busy overloaded rate-limit",
        advice: "write {smpp: throttled} to tell the SMSC to slow down",
    },
    Synonyms {
        words: "reject rejected bind-rejected rejects-the-bind bind-failed bad-password",
        advice: "write `reject-bind` to reject the SMSC's login, or `refuse` to refuse the connection",
    },
];

pub(super) fn read_step(node: &Node) -> Parsed<Step> {
    match &node.value {
        Value::Text { text, .. }
            if text.starts_with(|c: char| c.is_ascii_digit()) || read_status(node).is_ok() =>
        {
            Err(node.error(
                "an SMPP status must follow the key `smpp`",
                format!("write it as {EXAMPLE} or {{smpp: 0x45}}"),
            ))
        }
        Value::Text { .. } => {
            let names: Vec<_> = WORDS.iter().map(|(name, ..)| *name).collect();
            let (_, connect, reply) = WORDS[node.step_word(&names, SYNONYMS)?];
            Ok(Step::smpp(reply).with_connect(connect))
        }
        Value::Map(_) => read_map(node),
        Value::Empty | Value::List(_) => Err(node.error(
            "expected one step",
            format!("write one, such as ok, dead or {EXAMPLE}"),
        )),
    }
}

fn read_map(node: &Node) -> Parsed<Step> {
    match node.step_fields(KEYS, EXAMPLE, SYNONYMS)? {
        [Some(code), None, None, None] => Ok(Step::smpp(SmppReply::Status(read_status(code)?))),
        [None, Some(slow), None, then] => {
            let rest = match then {
                Some(then) => read_step(then)?,
                None => Step::smpp(SmppReply::OK),
            };
            slow_accept::read(slow, then, rest)
        }
        [None, None, Some(tls), None] => Ok(Step {
            tls: Some(TlsFault::ALL[tls.word("TLS fault", &TlsFault::ALL.map(TlsFault::name))?]),
            ..Step::smpp(SmppReply::OK)
        }),
        _ => Err(node.error(
            "a step must have exactly one of the keys `smpp`, `slow-accept` and `tls`, and \
                 may have `then` only with `slow-accept`",
            format!("to say what the next attempt gets, write a list: [{EXAMPLE}, ok]"),
        )),
    }
}

fn read_status(node: &Node) -> Parsed<u16> {
    let text = node.text("throttled")?.trim();
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
        let index = node.word("SMPP status", &SmppReply::STATUSES.map(|status| status.0))?;
        return Ok(SmppReply::STATUSES[index].1);
    }
    let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(hex) => u16::from_str_radix(hex, 16),
        None => text.parse(),
    };
    number.map_err(|_| {
        node.error(
            format!("`{text}` is not an SMPP command_status"),
            "write a whole number from 0 to 65535, such as 69 or 0x45",
        )
    })
}

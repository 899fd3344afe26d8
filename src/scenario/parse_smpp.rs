//! One step of an AML scenario.

use super::{
    Connect, Reply, SmppReply, Step,
    parse_step::{slow_accept, tls_fault},
    yaml::{Node, Parsed, Value},
};

pub(super) const WORDS: [(&str, Connect, SmppReply); 9] = [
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
pub(super) const KEYS: [&str; 4] = ["smpp", "slow-accept", "tls", "then"];
const EXAMPLE: &str = "{smpp: throttled}";

pub fn replying(reply: SmppReply) -> Step {
    Step::replying(Reply::Smpp(reply))
}

pub fn step(node: &Node) -> Parsed<Step> {
    match &node.value {
        Value::Text { text, .. }
            if text.starts_with(|c: char| c.is_ascii_digit()) || status(node).is_ok() =>
        {
            Err(node.error(
                "an SMPP status needs its key",
                format!("write it as {EXAMPLE} or {{smpp: 0x45}}"),
            ))
        }
        Value::Text { .. } => {
            let (_, connect, reply) = WORDS[node.word("step", &WORDS.map(|word| word.0))?];
            Ok(Step {
                connect,
                ..replying(reply)
            })
        }
        Value::Map(_) => match node.fields(KEYS, EXAMPLE)? {
            [Some(code), None, None, None] => Ok(replying(SmppReply::Status(status(code)?))),
            [None, Some(slow), None, then] => {
                let rest = then.map_or(Ok(replying(SmppReply::OK)), step)?;
                slow_accept(slow, then, rest)
            }
            [None, None, Some(tls), None] => Ok(Step {
                tls: Some(tls_fault(tls)?),
                ..replying(SmppReply::OK)
            }),
            _ => Err(node.error(
                "a step has exactly one of `smpp`, `slow-accept` and `tls`, and `then` goes with \
                 `slow-accept`",
                format!("for what the next try meets, write a list: [{EXAMPLE}, ok]"),
            )),
        },
        Value::Empty | Value::List(_) => Err(node.error(
            "expected one step",
            format!("write one, such as ok, dead or {EXAMPLE}"),
        )),
    }
}

fn status(node: &Node) -> Parsed<u16> {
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
            format!("`{text}` is not a command_status"),
            "write a whole number from 0 to 65535, such as 69 or 0x45",
        )
    })
}

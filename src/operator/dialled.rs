//! The location code in a called number, as the ECP reads it (G557.3 3.2). No I/O.

use serde::Serialize;

use crate::{
    text::clip,
    verdict::{Finding, Rule},
};

/// Table 1: each code's state or territory. 980 is for a caller whose state is unknown.
const STATES: [(&str, &str); 8] = [
    ("981", "ACT"),
    ("982", "NSW"),
    ("983", "VIC"),
    ("984", "TAS"),
    ("985", "NT"),
    ("987", "QLD"),
    ("988", "SA"),
    ("989", "WA"),
];
const UNKNOWN: &str = "980";
const UNALLOCATED: &str = "986";
/// What the ECP adds where there is no code: a fixed service whose place is unknown.
const DEFAULT: &str = "990";
/// The carrier's access code, and then the digits that say whether a location code follows.
const WITH_CODE: &str = "141162";
const WITHOUT_CODE: &str = "14112";

#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Dialled {
    format: u32,
    /// `000` or `106`.
    pub service: Option<&'static str>,
    /// The location code.
    pub abc: Option<String>,
    /// Null for a code that is not in Table 1: G557.2 holds the rest, and we do not have it.
    pub area: Option<String>,
    pub state: Option<&'static str>,
    pub findings: Vec<Finding>,
}

impl Dialled {
    pub fn read(text: &str) -> Self {
        let mut dialled = Self {
            format: 1,
            ..Self::default()
        };
        if let Err(cause) =
            dialled.take(&text.replace(|c: char| c.is_whitespace() || "+-".contains(c), ""))
        {
            dialled.findings.push(Rule::InvalidAddress.finding(format!(
                "In `{}`, {cause}. Expected 1411 62, then 000 or 106, then a location code of \
                 three digits; from Telstra, without the 1411 62.",
                clip(text, 40)
            )));
        }
        dialled
    }

    fn take(&mut self, digits: &str) -> Result<(), String> {
        if let Some(other) = digits.chars().find(|c| !c.is_ascii_digit()) {
            return Err(format!("`{other}` is not a digit"));
        }
        let (rest, has_code) = match (
            digits.strip_prefix(WITH_CODE),
            digits.strip_prefix(WITHOUT_CODE),
        ) {
            (Some(rest), _) => (rest, true),
            (_, Some(rest)) => (rest, false),
            _ if digits.starts_with("1411") => {
                return Err("1411 is followed by neither 62 nor 2".into());
            }
            _ => (digits, true),
        };
        let service = ["000", "106"]
            .into_iter()
            .find(|service| rest.starts_with(service));
        self.service =
            Some(service.ok_or("there is no 000 or 106 where the emergency number belongs")?);
        let abc = match (&rest[3..], has_code) {
            ("", false) => {
                self.findings.push(Rule::NoLocationCode.finding(
                    "The number has the structure 1411 2, which carries no location code, so the \
                     ECP adds 990: a fixed service whose place is unknown. Expected 1411 62 and a \
                     code, which is 980 if the caller's state is not known.",
                ));
                DEFAULT
            }
            (_, false) => {
                return Err("1411 2 says that no location code follows, and yet digits do".into());
            }
            ("", true) => return Err("the location code is missing".into()),
            (abc, true) if abc.len() == 3 => abc,
            (abc, true) => return Err(format!("the location code has {} digits", abc.len())),
        };
        self.abc = Some(abc.into());
        self.state = STATES
            .iter()
            .find(|(code, _)| *code == abc)
            .map(|(_, state)| *state);
        let place = self.state.or((abc == UNKNOWN).then_some("Unknown"));
        self.area = place.map(|place| format!("Location Independent {place}"));
        match abc {
            UNALLOCATED => Err("the code 986 is not allocated (Table 1 note 1)".into()),
            _ => Ok(()),
        }
    }

    pub fn is_valid(&self) -> bool {
        self.findings
            .iter()
            .all(|finding| finding.rule != Rule::InvalidAddress)
    }

    /// Whether it says anything of where the caller is.
    pub fn holds_location(&self) -> bool {
        self.abc
            .as_deref()
            .is_some_and(|abc| ![UNKNOWN, UNALLOCATED, DEFAULT].contains(&abc))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_structure_is_read() {
        for (text, expected) in [
            ("1411 62 000 981", "000 981 ACT true"),
            ("+1411-62-106-989", "106 989 WA true"),
            ("000\u{a0}987", "000 987 QLD true"),
            ("106980", "106 980  false"),
            ("1411 62 000 106", "000 106  true"),
            ("1411 2 106", "106 990  false no-location-code"),
            ("000 986", "000 986  false invalid-address"),
        ] {
            let it = Dialled::read(text);
            let rules: String = it
                .findings
                .iter()
                .map(|it| format!(" {}", it.rule.id()))
                .collect();
            let parts = [it.service, it.abc.as_deref(), it.state].map(Option::unwrap_or_default);
            assert_eq!(
                format!("{} {}{rules}", parts.join(" "), it.holds_location()),
                expected
            );
        }
    }

    #[test]
    fn any_other_has_its_cause() {
        for (text, cause) in [
            ("", "no 000 or 106"),
            ("112 982", "no 000 or 106"),
            ("000", "is missing"),
            ("000 9821", "has 4 digits"),
            ("1411 2 000 982", "yet digits do"),
            ("1411 63 000 982", "neither 62 nor 2"),
            ("000 ９82", "is not a digit"),
        ] {
            let it = Dialled::read(text);
            assert!(
                !it.is_valid() && !it.holds_location() && it.findings[0].message.contains(cause),
                "{it:?}"
            );
        }
    }
}

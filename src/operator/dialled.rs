//! The location code in a called number, as the Emergency Call Person (ECP) reads it (G557.3 3.2).

use serde::Serialize;

use crate::{
    text::clip,
    verdict::{Finding, Rule},
};

pub struct StateOrTerritory {
    /// What comes before the name in a sentence.
    pub article: &'static str,
    pub name: &'static str,
    pub area_km2: f64,
}

impl StateOrTerritory {
    /// The codes are from G557.3 Table 1, and the areas from Geoscience Australia's "Area of
    /// Australia: States and Territories".
    fn with_code(code: &str) -> Option<Self> {
        let (article, name, area_km2) = match code {
            "981" => ("the ", "ACT", 2_358.0),
            "982" => ("", "NSW", 801_150.0),
            "983" => ("", "VIC", 227_444.0),
            "984" => ("", "TAS", 68_401.0),
            "985" => ("the ", "NT", 1_347_791.0),
            "987" => ("", "QLD", 1_729_742.0),
            "988" => ("", "SA", 984_321.0),
            "989" => ("", "WA", 2_527_013.0),
            _ => return None,
        };
        Some(Self {
            article,
            name,
            area_km2,
        })
    }
}

/// The area that a location code stands for.
pub enum CodeArea {
    State(StateOrTerritory),
    /// An area in G557.2, which we do not have. It is taken to be of a mobile network's size.
    Mobile,
}

/// The code for a caller whose state is unknown.
const UNKNOWN_STATE_CODE: &str = "980";
const UNALLOCATED_CODE: &str = "986";
/// The code that the ECP adds to a number that has none: a fixed service whose place is unknown.
const DEFAULT_CODE: &str = "990";
const CODE_LENGTH: usize = 3;

const CARRIER_ACCESS_CODE: &str = "1411";
/// The carrier's access code, and then the digits that say that a location code follows.
const PREFIX_WITH_CODE: &str = "141162";
/// The carrier's access code, and then the digit that says that no location code follows.
const PREFIX_WITHOUT_CODE: &str = "14112";
const EMERGENCY_NUMBERS: [&str; 2] = ["000", "106"];

/// The most characters of a called number that a finding quotes.
const MAX_QUOTED_CHARS: usize = 40;

#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Dialled {
    format: u32,
    /// `000` or `106`.
    pub service: Option<&'static str>,
    /// The location code.
    pub abc: Option<String>,
    /// The name of the code's area. Null if the code is not in G557.3 Table 1, because the other
    /// codes are in G557.2, which this tool does not include.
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
        let digits = text.replace(|c: char| c.is_whitespace() || "+-".contains(c), "");
        if let Err(cause) = dialled.read_digits(&digits) {
            dialled.findings.push(
                Rule::InvalidAddress
                    .finding(format!(
                        "In the called number `{}`, {cause}",
                        clip(text, MAX_QUOTED_CHARS)
                    ))
                    .because(
                        "The number must be 1411 62, then 000 or 106, then a location code of \
                         three digits. A call from Telstra leaves out the 1411 62.",
                    ),
            );
        }
        dialled
    }

    /// Fills in the fields from left to right. An error says why the number is invalid, and leaves
    /// the fields that were read before it.
    fn read_digits(&mut self, digits: &str) -> Result<(), String> {
        if let Some(other) = digits.chars().find(|c| !c.is_ascii_digit()) {
            return Err(format!("`{other}` is not a digit"));
        }
        let (rest, expects_code) = if let Some(rest) = digits.strip_prefix(PREFIX_WITH_CODE) {
            (rest, true)
        } else if let Some(rest) = digits.strip_prefix(PREFIX_WITHOUT_CODE) {
            (rest, false)
        } else if digits.starts_with(CARRIER_ACCESS_CODE) {
            return Err("1411 is followed by neither 62 nor 2".into());
        } else {
            // A number from Telstra has a location code but no prefix.
            (digits, true)
        };
        let service = EMERGENCY_NUMBERS
            .into_iter()
            .find(|service| rest.starts_with(service))
            .ok_or("there is no 000 or 106 where the emergency number belongs")?;
        self.service = Some(service);

        let code = &rest[service.len()..];
        if expects_code {
            return self.read_code(code);
        }
        if !code.is_empty() {
            return Err(
                "the prefix 1411 2 means that there is no location code, but digits follow the \
                 emergency number"
                    .into(),
            );
        }
        self.findings.push(
            Rule::NoLocationCode
                .finding(
                    "The called number begins 1411 2, which means that it has no location code",
                )
                .because(
                    "The Emergency Call Person (ECP) then adds the code 990, for a fixed service \
                     whose location is unknown.",
                )
                .advice(
                    "Begin the number with 1411 62 and end it with a location code. Use 980 if the \
                     caller's state is not known.",
                ),
        );
        self.read_code(DEFAULT_CODE)
    }

    /// Fills in the location code, and the state and area that it stands for.
    fn read_code(&mut self, code: &str) -> Result<(), String> {
        if code.is_empty() {
            return Err("the location code is missing".into());
        }
        if code.len() != CODE_LENGTH {
            return Err(format!(
                "the location code has {} digits instead of 3",
                code.len()
            ));
        }
        self.abc = Some(code.into());
        if code == UNALLOCATED_CODE {
            return Err("the code 986 is not allocated (G557.3 Table 1, note 1)".into());
        }
        if code == UNKNOWN_STATE_CODE {
            self.area = Some("Location Independent Unknown".into());
        } else if let Some(state) = StateOrTerritory::with_code(code) {
            self.state = Some(state.name);
            self.area = Some(format!("Location Independent {}", state.name));
        }
        Ok(())
    }

    pub fn is_valid(&self) -> bool {
        self.findings
            .iter()
            .all(|finding| finding.rule != Rule::InvalidAddress)
    }

    /// The area that the caller is in, if the location code says anything about that.
    pub fn code_area(&self) -> Option<CodeArea> {
        match self.abc.as_deref()? {
            UNKNOWN_STATE_CODE | UNALLOCATED_CODE | DEFAULT_CODE => None,
            code => {
                Some(StateOrTerritory::with_code(code).map_or(CodeArea::Mobile, CodeArea::State))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_structure_of_called_number_is_read() {
        for (text, expected) in [
            ("1411 62 000 981", "000 981 ACT true"),
            ("+1411-62-106-989", "106 989 WA true"),
            ("000\u{a0}987", "000 987 QLD true"),
            ("106980", "106 980  false"),
            ("1411 62 000 106", "000 106  true"),
            ("1411 2 106", "106 990  false no-location-code"),
            ("000 986", "000 986  false invalid-address"),
        ] {
            let dialled = Dialled::read(text);
            let rules: String = dialled
                .findings
                .iter()
                .map(|finding| format!(" {}", finding.rule.id()))
                .collect();
            let parts = [dialled.service, dialled.abc.as_deref(), dialled.state]
                .map(Option::unwrap_or_default);
            assert_eq!(
                format!(
                    "{} {}{rules}",
                    parts.join(" "),
                    dialled.code_area().is_some()
                ),
                expected
            );
        }
    }

    #[test]
    fn an_invalid_number_gets_a_finding_with_the_cause() {
        for (text, cause) in [
            ("", "no 000 or 106"),
            ("112 982", "no 000 or 106"),
            ("000", "is missing"),
            ("000 9821", "has 4 digits"),
            ("1411 2 000 982", "but digits follow"),
            ("1411 63 000 982", "neither 62 nor 2"),
            ("000 ９82", "is not a digit"),
        ] {
            let dialled = Dialled::read(text);
            assert!(!dialled.is_valid(), "{dialled:?}");
            assert!(dialled.code_area().is_none(), "{dialled:?}");
            assert!(dialled.findings[0].message().contains(cause), "{dialled:?}");
        }
    }
}

//! Reads a request for a location and a GMLC's answer, by the profile of MLP in ETSI TS 102 164.
//!
//! G557.5 does not apply to either one. So where this file calls code that also reads reports, it
//! passes a new `Vec` for the departures from G557.5, and discards it.

use super::{
    document,
    element::{Element, ReadResult},
    encoding,
    position::{self, MAX_POSITIONS},
    posted, spelling, subscriber,
};
use crate::{
    journal::HttpRequest,
    text::clip,
    verdict::location::{Position, Remark},
};

/// The clause of every remark that is made here, because G557.5 has none on pull.
const NO_CLAUSE: &str = "";

/// Returns the `msid` that an `eme_lir` asks to locate, as it is written in the request.
pub fn read_request(bytes: &[u8]) -> ReadResult<String> {
    let text = encoding::decode(bytes, None, &mut Vec::new())?;
    document::read(&text, |root| {
        let msid = root
            .required_child("eme_lir", NO_CLAUSE)?
            .required_child("msids", NO_CLAUSE)?
            .required_child("msid", NO_CLAUSE)?;
        Ok(msid.text().into_owned())
    })
}

/// The content of an `eme_lia` (a location answer) or a `gem` (a general error message).
#[derive(Debug, Default)]
pub struct PullAnswer {
    /// Empty if the answer could not be read.
    pub positions: Vec<Position>,
    /// The `resid` and the text of the first `result` element.
    pub result: Option<(u32, String)>,
    /// Where the answer breaks ETSI's profile. If it could not be read, the first one says why.
    pub breaches: Vec<Remark>,
    /// Whether the body is meant to be MLP, even if it is malformed. An HTML page is not.
    pub is_mlp: bool,
}

impl PullAnswer {
    pub fn read(message: &HttpRequest) -> Self {
        let mut answer = Self::default();
        if let Err(rejection) = answer.read_body(message) {
            answer.positions.clear();
            answer.breaches.insert(0, *rejection);
        }
        answer
    }

    fn read_body(&mut self, message: &HttpRequest) -> ReadResult<()> {
        let bytes = posted::content(message).map_err(|cause| Remark::new(NO_CLAUSE, cause))?;
        let text = encoding::decode(&bytes, posted::charset(message), &mut Vec::new())?;
        self.is_mlp = has_mlp_tag(&text);
        document::read(&text, |root| self.read_root(root))
    }

    fn read_root(&mut self, root: Element<'_>) -> ReadResult<()> {
        let content = if root.name() == "svc_result" {
            let after_header = root.children().find(|child| child.name() != "hdr");
            after_header.unwrap_or(root)
        } else {
            root
        };
        match content.name() {
            "gem" => self.read_result(content),
            "eme_lia" => self.read_location_answer(content),
            _ => Err(content.remark_quoting("", NO_CLAUSE, "expected <eme_lia> or <gem>")),
        }
    }

    fn read_location_answer(&mut self, eme_lia: Element<'_>) -> ReadResult<()> {
        spelling::check(eme_lia, &mut Vec::new())?;
        if !eme_lia.has_child("eme_pos") {
            return self.read_result(eme_lia);
        }
        if let Some(extra) = eme_lia.children_named("eme_pos").nth(MAX_POSITIONS) {
            let cause = format!("the answer is over the limit of {MAX_POSITIONS} positions");
            return Err(extra.remark(NO_CLAUSE, cause));
        }
        for eme_pos in eme_lia.children_named("eme_pos") {
            self.read_position(eme_pos)?;
        }
        Ok(())
    }

    fn read_result(&mut self, parent: Element<'_>) -> ReadResult<()> {
        let result = parent.required_child("result", NO_CLAUSE)?;
        let resid = result.attribute("resid").unwrap_or_default();
        let Ok(code) = resid.trim().parse() else {
            return Err(result.remark_quoting(resid, NO_CLAUSE, "resid must be a number"));
        };
        if self.result.is_none() {
            self.result = Some((code, clip(&result.text(), 200)));
        }
        Ok(())
    }

    fn read_position(&mut self, eme_pos: Element<'_>) -> ReadResult<()> {
        let subscriber = subscriber::read(eme_pos, &mut Vec::new())?;
        if !subscriber.has_number {
            let cause = "its <msid> must have type=\"MSISDN\" and enc=\"ASC\"";
            eme_pos.add_departure(&mut self.breaches, NO_CLAUSE, cause);
        }
        if let Some(position_data) = eme_pos.optional_child("pd", NO_CLAUSE)? {
            position_data.required_child("shape", NO_CLAUSE)?;
            let position = position::read(eme_pos, &subscriber, &mut Vec::new())?;
            self.positions.push(position);
            self.check_confidence(position_data)
        } else if let Some(error) = eme_pos.optional_child("poserr", NO_CLAUSE)? {
            self.read_result(error)?;
            // An error may have a time that cannot be read, as ETSI's own example does (ZA.3).
            let position = position::read(eme_pos, &subscriber, &mut Vec::new())
                .unwrap_or_else(|_| position::without_time_or_shape(eme_pos, &subscriber));
            self.positions.push(position);
            Ok(())
        } else {
            Err(eme_pos.remark(NO_CLAUSE, "expected <pd> or <poserr>"))
        }
    }

    fn check_confidence(&mut self, position_data: Element<'_>) -> ReadResult<()> {
        let Some(confidence) = position_data.optional_child("lev_conf", NO_CLAUSE)? else {
            let cause = "<lev_conf> is missing, and TS 102 164 requires it";
            position_data.add_departure(&mut self.breaches, NO_CLAUSE, cause);
            return Ok(());
        };
        let percent = confidence.text().parse::<f64>();
        if !percent.is_ok_and(|percent| (0.0..=100.0).contains(&percent)) {
            let cause = "expected a percentage, from 0 to 100";
            confidence.add_departure(&mut self.breaches, NO_CLAUSE, cause);
        }
        Ok(())
    }
}

/// Whether `text` has a start tag that an answer may begin with. It need not be well-formed.
fn has_mlp_tag(text: &str) -> bool {
    text.split('<').skip(1).any(|tag| {
        let ends_name = |c: char| c.is_whitespace() || c == '>' || c == '/';
        let name = tag.split(ends_name).next().unwrap_or_default();
        let local_name = name.rsplit(':').next().unwrap_or_default();
        matches!(local_name, "svc_result" | "eme_lia" | "gem")
    })
}

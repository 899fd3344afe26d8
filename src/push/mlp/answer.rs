//! A GMLC's answer to a request for a location, as ETSI TS 102 164 profiles it.

use super::{document, element::Element, encoding, error::Read, grammar, number, posted, spelling};
use crate::{
    journal::HttpRequest,
    location::{Position, Remark, Trigger},
    text::clip,
};

/// What an `eme_lia` or a `gem` says. G557.5's own preferences have no bearing on it.
#[derive(Debug, Default)]
pub struct Answer {
    pub positions: Vec<Position>,
    /// The `resid` and the words of its first `result`.
    pub result: Option<(u32, String)>,
    /// Where it breaks the profile. If it could not be read, that is why, and it has no position.
    pub breaches: Vec<Remark>,
}

impl Answer {
    pub fn read(message: &HttpRequest) -> Self {
        let mut answer = Self::default();
        let read = posted::content(message)
            .map_err(|cause| {
                Box::new(Remark {
                    cause,
                    ..Remark::default()
                })
            })
            .and_then(|bytes| {
                let text = encoding::decode(&bytes, posted::charset(message), &mut Vec::new())?;
                document::read(&text, |root| answer.take(root))
            });
        if let Err(remark) = read {
            answer.positions.clear();
            answer.breaches.insert(0, *remark);
        }
        answer
    }

    fn take(&mut self, root: Element<'_>) -> Read<()> {
        let inside = root.children().find(|child| child.name() != "hdr");
        let message = inside
            .filter(|_| root.name() == "svc_result")
            .unwrap_or(root);
        match message.name() {
            "gem" => return self.take_result(message),
            "eme_lia" => spelling::check(message, &mut Vec::new())?,
            _ => return Err(message.remark_on("", "", "expected <eme_lia> or <gem>")),
        }
        if message.all("eme_pos").next().is_none() {
            return self.take_result(message);
        } else if let Some(extra) = message.all("eme_pos").nth(grammar::MAX_POSITIONS) {
            return Err(extra.remark(
                "",
                format!("over the limit of {} positions", grammar::MAX_POSITIONS),
            ));
        }
        message
            .all("eme_pos")
            .try_for_each(|position| self.take_position(position))
    }

    fn take_result(&mut self, holder: Element<'_>) -> Read<()> {
        let result = holder.required("result", "")?;
        let id = result.attribute("resid").unwrap_or_default();
        let id = id
            .trim()
            .parse()
            .map_err(|_| result.remark_on(id, "", "resid must be a number"))?;
        self.result.get_or_insert((id, clip(&result.text(), 200)));
        Ok(())
    }

    fn take_position(&mut self, element: Element<'_>) -> Read<()> {
        let subscriber = number::read(element, &mut Vec::new())?;
        if !subscriber.has_number {
            element.departs(
                &mut self.breaches,
                "",
                "its <msid> must have the type MSISDN and the enc ASC",
            );
        }
        let Some(data) = element.optional("pd", "")? else {
            self.take_result(
                element
                    .optional("poserr", "")?
                    .ok_or_else(|| element.remark("", "expected <pd> or <poserr>"))?,
            )?;
            // The profile's own example of an error has a time that cannot be read (ZA.3).
            let bare = grammar::unplaced(element, &subscriber);
            self.positions.push(
                grammar::position(element, subscriber, Trigger::Release, &mut Vec::new())
                    .unwrap_or(bare),
            );
            return Ok(());
        };
        data.required("shape", "")?;
        self.positions.push(grammar::position(
            element,
            subscriber,
            Trigger::Origination,
            &mut Vec::new(),
        )?);
        let is_percentage = |it: &Element<'_>| {
            it.text()
                .parse()
                .is_ok_and(|it: f64| (0.0..=100.0).contains(&it))
        };
        match data.optional("lev_conf", "")? {
            None => data.departs(
                &mut self.breaches,
                "",
                "<lev_conf> is missing, and the profile requires it",
            ),
            Some(level) if !is_percentage(&level) => level.departs(
                &mut self.breaches,
                "",
                "expected a percentage, from 0 to 100",
            ),
            Some(_) => {}
        }
        Ok(())
    }
}

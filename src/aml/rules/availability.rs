//! Whether a link would have taken a message, had its sender kept trying.

use crate::{
    aml::steps::{AmlGrammar, SmppReply},
    journal::{Armed, Header, LinkSetup, ServiceId, TlsFault},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{self, Connect, Script, Step},
};

/// How many moments of a message's time are looked at.
const MOMENTS: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Availability {
    None,
    /// Only by chance, or for a short part of the time.
    Perhaps,
    Sure,
}

/// The links' scripts, as they were armed.
#[derive(Default)]
pub struct LinkAvailability {
    /// `None` if the journal's scenario cannot be read.
    scripts: Option<Pair<Script>>,
    armed_at: Micros,
    tls: bool,
    /// We bind, so a step that acts on a link keeps it unbound for good.
    binds_out: bool,
}

impl LinkAvailability {
    pub fn new(armed: &Armed, armed_at: Micros, header: &Header) -> Self {
        let scripts = match armed.service {
            ServiceId::Aml => scenario::parse(armed.source.as_bytes(), "", &[&AmlGrammar])
                .ok()
                .map(|it| it.scripts),
            _ => Some(Pair::from_fn(|_| Script::healthy(&AmlGrammar))),
        };
        let binds_out = matches!(header.aml, Some(LinkSetup::Smsc(_)));
        Self {
            scripts,
            armed_at,
            tls: header.https,
            binds_out,
        }
    }

    /// Whether the script keeps a link from binding to the SMSC at that time.
    pub fn keeps_unbound(&self, at: Micros) -> bool {
        let acts = |script: &Script| {
            script
                .choice_at(at - self.armed_at, 0)
                .all(|step| step.acts_on_link(self.tls))
        };
        self.binds_out
            && self
                .scripts
                .iter()
                .any(|it| acts(&it.primary) || acts(&it.secondary))
    }

    /// Whether a sender that binds to that link may be shown a bad certificate.
    pub fn has_bad_certificate(&self, server: Server) -> bool {
        let steps = self.scripts.iter().flat_map(|it| it[server].steps());
        !self.binds_out
            && steps
                .filter_map(|it| it.tls)
                .any(TlsFault::is_bad_certificate)
    }

    /// Between `began` and `within` after it. A link that was `taken_down` is never sure.
    pub fn during(&self, began: Micros, within: Micros, taken_down: Pair<bool>) -> Availability {
        let Some(scripts) = &self.scripts else {
            return Availability::Perhaps;
        };
        let at = |moment: u64| {
            let elapsed = began - self.armed_at + Micros(within.0 / MOMENTS * moment);
            let [primary, secondary] = Server::BOTH.map(|server| {
                let most = if taken_down[server] {
                    Availability::Perhaps
                } else {
                    Availability::Sure
                };
                self.of(&scripts[server], elapsed, within).min(most)
            });
            primary.max(secondary)
        };
        let moments = || (0..MOMENTS).map(at);
        match moments().filter(|it| *it == Availability::Sure).count() as u64 {
            sure if sure >= MOMENTS / 2 => Availability::Sure,
            _ if moments().any(|it| it != Availability::None) => Availability::Perhaps,
            _ => Availability::None,
        }
    }

    fn of(&self, script: &Script, elapsed: Micros, within: Micros) -> Availability {
        let is_last = |step: &Step| {
            step.smpp() == SmppReply::Status(SmppReply::PERMANENT)
                || (self.binds_out && step.acts_on_link(self.tls))
        };
        let takes = |step: &Step| {
            let connects = match step.connect {
                Connect::Slow(delay) => delay + delay <= within,
                connect => connect == Connect::Accept,
            };
            connects
                && !(self.tls && step.tls.is_some())
                && step.smpp() == SmppReply::OK
                && !is_last(step)
        };
        let (mut best, mut most) = (Availability::None, Availability::Sure);
        for choice in script.choices_at(elapsed) {
            if choice.clone().all(takes) {
                return most;
            } else if choice.clone().any(takes) {
                best = Availability::Perhaps;
            }
            if choice.clone().all(is_last) {
                break;
            } else if self.binds_out && choice.clone().any(is_last) {
                most = Availability::Perhaps;
            }
        }
        best
    }
}

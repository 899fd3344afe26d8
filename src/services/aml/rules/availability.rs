//! Whether a link would have taken a message, had its sender kept retrying.

use crate::{
    journal::{LinkSetup, ServiceId, TlsFault},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Connect, Group, Scenario, ScenarioClock, ScriptAt, SmppReply, Step},
    services::common::Facts,
};

/// The scripts are sampled this many times, evenly spaced up to a message's deadline.
const SAMPLES: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Availability {
    None,
    /// Only by chance, or for a short part of the time.
    Perhaps,
    Sure,
}

/// The links' scripts, as the messages of one group meet them.
#[derive(Clone, Copy)]
pub struct LinkAvailability<'a> {
    scripts: LinkScripts<'a>,
    clock: &'a ScenarioClock,
    tls: bool,
    /// Whether we bind to the SMSC. If so, a step that acts on a link keeps it unbound for good.
    binds_out: bool,
    /// Whether other messages may break a link while this one waits on it.
    is_shared: bool,
}

#[derive(Clone, Copy)]
enum LinkScripts<'a> {
    Of(&'a Scenario),
    /// The scenario is for another service.
    Healthy,
    /// The journal's scenario cannot be read.
    Unknown,
}

impl<'a> LinkAvailability<'a> {
    pub fn new(facts: &'a Facts, clock: &'a ScenarioClock) -> Self {
        let scripts = match (facts.loaded.service, &facts.scenario) {
            (ServiceId::Aml, Some(scenario)) => LinkScripts::Of(scenario),
            (ServiceId::Aml, None) => LinkScripts::Unknown,
            _ => LinkScripts::Healthy,
        };
        Self {
            scripts,
            clock,
            tls: facts.header.https,
            binds_out: matches!(facts.header.aml, Some(LinkSetup::Smsc(_))),
            is_shared: false,
        }
    }

    /// The same links, allowing for the steps that other messages meet on them.
    pub fn shared(self) -> Self {
        Self {
            is_shared: true,
            ..self
        }
    }

    fn scenario(&self) -> Option<&'a Scenario> {
        match self.scripts {
            LinkScripts::Of(scenario) => Some(scenario),
            LinkScripts::Healthy | LinkScripts::Unknown => None,
        }
    }

    fn script_at(&self, server: Server, at: Micros) -> Option<ScriptAt<'a>> {
        let scenario = self.scenario()?;
        Some(self.clock.script(scenario, self.clock.group(), server, at))
    }

    /// Every step of the link's script.
    fn steps(&self, server: Server) -> impl Iterator<Item = &'a Step> + use<'a> {
        let group = self.clock.group();
        let scenario = self.scenario().into_iter();
        scenario.flat_map(move |it| it.script(group, server).steps())
    }

    pub fn has_overlapping_messages(&self) -> bool {
        let group = self
            .scenario()
            .and_then(|it| it.groups.get(self.clock.group()));
        group.is_some_and(Group::overlaps)
    }

    pub fn may_prevent_binding(&self, server: Server) -> bool {
        self.steps(server).any(|it| it.prevents_binding(self.tls))
    }

    /// Whether neither link can ever be bound.
    pub fn always_prevents_binding(&self) -> bool {
        self.scenario()
            .is_some_and(|it| it.always_prevents_binding(self.clock.group(), self.tls))
    }

    /// Whether the script keeps a link from binding to the SMSC at that time.
    pub fn keeps_unbound(&self, at: Micros) -> bool {
        let always_acts_on_link = |script: ScriptAt<'_>| {
            script
                .possible_steps(0)
                .all(|step| step.acts_on_link(self.tls))
        };
        self.binds_out
            && Server::BOTH
                .into_iter()
                .filter_map(|server| self.script_at(server, at))
                .any(always_acts_on_link)
    }

    /// Whether a sender that binds to that link may be shown a bad certificate.
    pub fn has_bad_certificate(&self, server: Server) -> bool {
        !self.binds_out
            && self
                .steps(server)
                .filter_map(|it| it.tls)
                .any(TlsFault::is_bad_certificate)
    }

    /// Whether either link would have taken a message between `began` and `began + within`. A link
    /// that was `taken_down` counts as `Perhaps` at best.
    pub fn during(&self, began: Micros, within: Micros, taken_down: Pair<bool>) -> Availability {
        if matches!(self.scripts, LinkScripts::Unknown) {
            return Availability::Perhaps;
        }
        let availability_at = |sample: u64| {
            let at = began + Micros(within.0 / SAMPLES * sample);
            let [primary, secondary] = Server::BOTH.map(|server| {
                let ceiling = if taken_down[server] {
                    Availability::Perhaps
                } else {
                    Availability::Sure
                };
                self.script_at(server, at)
                    .map_or(Availability::Sure, |script| self.of_script(script, within))
                    .min(ceiling)
            });
            primary.max(secondary)
        };
        let samples = || (0..SAMPLES).map(availability_at);
        let sure = samples().filter(|it| *it == Availability::Sure).count() as u64;
        if sure >= SAMPLES / 2 {
            Availability::Sure
        } else if samples().any(|it| it != Availability::None) {
            Availability::Perhaps
        } else {
            Availability::None
        }
    }

    /// Whether one script lets a sender that keeps retrying succeed.
    fn of_script(&self, script: ScriptAt<'_>, within: Micros) -> Availability {
        let ends_retries = |step: &Step| {
            step.smpp_reply() == SmppReply::Status(SmppReply::PERMANENT)
                || (self.binds_out && step.acts_on_link(self.tls))
        };
        let accepts = |step: &Step| {
            let connects = match step.connect {
                Connect::Slow(delay) => delay + delay <= within,
                connect => connect == Connect::Accept,
            };
            connects
                && !(self.tls && step.tls.is_some())
                && step.smpp_reply() == SmppReply::OK
                && !ends_retries(step)
        };
        let mut best = Availability::None;
        let mut ceiling = Availability::Sure;
        for choice in script.steps_by_attempt() {
            if choice.clone().all(accepts) {
                return ceiling;
            } else if choice.clone().any(accepts) {
                best = Availability::Perhaps;
            }
            if choice.clone().all(ends_retries) {
                break;
            }
            let may_stay_unbound = self.binds_out && choice.clone().any(ends_retries);
            let may_be_disturbed =
                self.is_shared && choice.clone().any(|step| step.disturbs_link(self.tls));
            if may_stay_unbound || may_be_disturbed {
                ceiling = Availability::Perhaps;
            }
        }
        best
    }
}

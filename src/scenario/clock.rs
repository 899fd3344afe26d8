//! How far a scenario has been played: which group is in force, and the start times from which
//! phases are measured.

use super::{definition::Scenario, script::ScriptAt};
use crate::{micros::Micros, pair::Server};

#[derive(Clone, Debug, Default)]
pub struct ScenarioClock {
    /// When the scenario was loaded, or when its first group last began.
    began: Micros,
    /// The index of the group in force. It is 0 in a scenario without groups.
    group: usize,
    group_began: Micros,
}

impl ScenarioClock {
    pub fn new(now: Micros) -> Self {
        Self {
            began: now,
            group: 0,
            group_began: now,
        }
    }

    pub fn begin_group(&mut self, group: usize, now: Micros) {
        if group == 0 {
            self.began = now;
        }
        self.group = group;
        self.group_began = now;
    }

    pub fn group(&self) -> usize {
        self.group
    }

    /// The script that a call of that group gets at the server. The scenario's own phases are timed
    /// from the start of the scenario, and a group's phases from the start of the group in force.
    pub fn script<'a>(
        &self,
        scenario: &'a Scenario,
        group: usize,
        server: Server,
        now: Micros,
    ) -> ScriptAt<'a> {
        match scenario.groups.get(group).and_then(|it| it.script(server)) {
            Some(script) => script.at(now - self.group_began),
            None => scenario.scripts[server].at(now - self.began),
        }
    }
}

//! The key `calls`: groups of calls that are played in order.

use std::fmt;

use super::script::Script;
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    text::count,
};

/// Some calls that get the same steps.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub count: GroupSize,
    /// The time from one call's start to the next. Without it, each call waits until the one before
    /// it is over.
    pub every: Option<Micros>,
    /// The pause before the first call, from when the previous group's calls are over.
    pub after: Micros,
    /// Whether each call comes from the number of the call before it.
    pub same_caller: bool,
    /// `None` for a server that plays the scenario's own script.
    pub scripts: Pair<Option<Script>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GroupSize {
    Calls(u32),
    /// As many calls as `--sessions`.
    Sessions,
}

impl Group {
    pub const MAX_CALLS: u32 = 100_000;

    /// How many calls it has, for a sender that is dimensioned for that many `sessions`.
    pub fn calls(&self, sessions: u32) -> u32 {
        match self.count {
            GroupSize::Calls(calls) => calls,
            GroupSize::Sessions => sessions,
        }
    }

    /// Whether a call may be placed before the previous one is over.
    pub fn overlaps(&self) -> bool {
        self.every.is_some() && self.count != GroupSize::Calls(1)
    }

    /// The server's script, if the group has one of its own.
    pub(super) fn script(&self, server: Server) -> Option<&Script> {
        self.scripts[server].as_ref()
    }
}

/// Says how many calls there are, and when they are placed: "after 1 s, 5 calls, all at once".
impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.after > Micros::ZERO {
            write!(f, "after {}, ", self.after)?;
        }
        match self.count {
            GroupSize::Calls(calls) => f.write_str(&count(calls.into(), "call"))?,
            GroupSize::Sessions => f.write_str("as many calls as --sessions allows")?,
        }
        if self.same_caller {
            f.write_str(" from the previous call's number")?;
        }
        match self.every {
            _ if self.count == GroupSize::Calls(1) => Ok(()),
            None => f.write_str(", one after another"),
            Some(Micros::ZERO) => f.write_str(", all at once"),
            Some(every) => write!(f, ", one every {every}"),
        }
    }
}

//! The odds that a GMLC is at fault, rather than unlucky in when its background came. Each play in
//! doubt moves them, as in a sequential probability ratio test.

use crate::push::calls::Call;

/// At these odds it fails, if it has gone wrong in the same way often enough.
const CONVICTION: f64 = 100_000.0;
const ALIKE: usize = 4;
/// At these, a play with a substituted fault cannot clear it.
const SUSPICION: f64 = 20.0;
/// At these it passes.
pub const ACQUITTAL: f64 = 0.005;

/// For each attempt: whether it was at the first one's server, and whether it showed a report.
type Story = Vec<(bool, bool)>;

pub struct Odds {
    at_fault: f64,
    failures: Vec<Story>,
    /// A failure was put down to a server's being thought down, and no play has cleared that.
    excused: bool,
}

impl Odds {
    pub fn even() -> Self {
        Self {
            at_fault: 1.0,
            failures: Vec::new(),
            excused: false,
        }
    }

    /// Counts a failure that the background had this chance of causing. Returns whether it stands.
    pub fn convicts<'a>(&mut self, calls: impl Iterator<Item = &'a Call>, chance: f64) -> bool {
        let tell = |call: &'a Call| {
            call.attempts
                .iter()
                .map(|it| (it.server == call.first().server, it.report.is_some()))
        };
        let story: Story = calls.flat_map(tell).collect();
        let alike = 1 + self
            .failures
            .iter()
            .filter(|earlier| **earlier == story)
            .count();
        self.failures.push(story);
        self.at_fault /= chance;
        self.at_fault >= CONVICTION && alike >= ALIKE
    }

    /// Counts a pass in the same way.
    pub fn acquits<'a>(&mut self, mut calls: impl Iterator<Item = &'a Call>, chance: f64) -> bool {
        // Any attempt too many would have shown its report, so none clears what came before.
        if calls.all(|call| call.attempts.iter().all(|attempt| attempt.report.is_none())) {
            self.at_fault = self.at_fault.min(1.0);
        }
        self.at_fault *= chance;
        self.at_fault <= ACQUITTAL
    }

    pub fn excuse(&mut self) {
        self.excused = true;
    }

    pub fn is_suspect(&self) -> bool {
        self.excused || self.at_fault >= SUSPICION
    }
}

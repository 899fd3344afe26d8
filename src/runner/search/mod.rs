//! `explore` and `shrink`: looks for an order of faults that breaks the GMLC, and cuts it down to a
//! few calls.
//!
//! Start at [`Search`], which is the only part that does I/O. The rest are functions on a
//! [`history::History`], so they are tested against model GMLCs in simulated time.
//!
//! | File | Job |
//! |---|---|
//! | `history.rs` | A list of calls, and the scenario that plays it |
//! | `faults.rs` | The steps that histories are made of, and which of them have been covered |
//! | `generate.rs` | Makes histories from a seed |
//! | `recall.rs` | Makes the history of calls that have been played, in this run or in a journal |
//! | `shrink.rs` | Finds a shorter history that still fails |
//! | `story.rs` | Tells a failing history in words |
//! | `save.rs` | The file that the history is saved in |
//! | `session.rs` | Plays the histories, and keeps the best one |

mod faults;
mod generate;
mod history;
mod recall;
mod save;
mod session;
mod shrink;
mod story;
#[cfg(test)]
mod tests;

pub use self::{
    recall::FailedCalls,
    save::SaveFile,
    session::{Search, SearchProgress, Subject, opening_scenario},
};

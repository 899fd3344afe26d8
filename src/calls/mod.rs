//! What every service needs to group attempts into calls.

mod attempt;
mod launch;
mod reception;

pub use self::{
    attempt::{
        ATTEMPT_LIMIT, Attempt, Identity, Key, MAX_AMENDABLE, NEARBY, Reception, Report,
        SESSION_LIMIT, SYN_TIMEOUT,
    },
    launch::Launch,
};

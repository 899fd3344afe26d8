//! The state that a GMLC with a bug keeps from one call to the next.

use std::{
    io,
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::Instant,
};

use tokio::sync::{Semaphore, SemaphorePermit};

use super::{
    Bug, Payload,
    attempt::{NotSentReason, RequestOutcome},
    breaker::Breaker,
};
use crate::{
    lock::lock,
    pair::{Pair, Server},
};

/// How many connections the pool allows to each server.
const POOL_SLOTS: usize = 20;
/// Lost reports beyond this many are not queued.
const MAX_LOST_REPORTS: usize = 1000;
/// After this many successes in a row, [`Bug::LearnedTimeout`] expects the next to be as quick.
const CALLS_TO_LEARN: usize = 20;

pub enum Memory {
    /// The correct GMLC keeps nothing, and nor does one whose bug shows in a single call.
    Nothing,
    /// Each call holds the only session while it makes its attempts.
    OneSession(tokio::sync::Mutex<()>),
    /// The free slots of each server's pool.
    Pools(Pair<Semaphore>),
    Breakers(Mutex<Pair<Breaker>>),
    /// Every call sets this to zero as it begins, so it is right until calls overlap.
    AttemptCount(AtomicUsize),
    LostReports(Mutex<Vec<LostReport>>),
    /// Whether each server's latest attempt was aborted, because it timed out.
    Aborts(Pair<AtomicBool>),
    /// How many attempts in a row have succeeded at the primary.
    Successes(AtomicUsize),
    /// The number of the latest call.
    LastCaller(Mutex<String>),
    /// The first certificate that each server showed.
    Pins(Pair<OnceLock<Vec<u8>>>),
}

pub struct LostReport {
    pub msid: String,
    pub payload: Payload,
}

impl Memory {
    pub fn new(bug: Option<Bug>) -> Self {
        match bug {
            Some(Bug::OneAtATime) => Self::OneSession(tokio::sync::Mutex::default()),
            Some(Bug::LeakingPool) => Self::Pools(Pair::from_fn(|_| Semaphore::new(POOL_SLOTS))),
            Some(Bug::BreakerDrops) => Self::Breakers(Mutex::default()),
            Some(Bug::SharedState) => Self::AttemptCount(AtomicUsize::new(0)),
            Some(Bug::FlushQueue) => Self::LostReports(Mutex::default()),
            Some(Bug::StaleAbort) => Self::Aborts(Pair::default()),
            Some(Bug::LearnedTimeout) => Self::Successes(AtomicUsize::new(0)),
            Some(Bug::IgnoresRedial) => Self::LastCaller(Mutex::default()),
            Some(Bug::PinnedCertificate) => Self::Pins(Pair::default()),
            _ => Self::Nothing,
        }
    }

    /// Returns the session that the call must hold, if there is only one.
    pub async fn begin_call(&self) -> Option<tokio::sync::MutexGuard<'_, ()>> {
        match self {
            Self::OneSession(session) => return Some(session.lock().await),
            Self::AttemptCount(count) => count.store(0, Ordering::Relaxed),
            _ => {}
        }
        None
    }

    /// Returns the attempt's slot, if there is a pool. `number` counts the call's attempts from 1.
    pub fn begin_attempt(
        &self,
        msid: &str,
        server: Server,
        number: usize,
    ) -> Result<Option<SemaphorePermit<'_>>, NotSentReason> {
        match self {
            Self::Pools(pools) => match pools[server].try_acquire() {
                Ok(slot) => Ok(Some(slot)),
                Err(_) => Err(NotSentReason::PoolExhausted),
            },
            // The breaker is asked once for each call, outside the loop that retries.
            Self::Breakers(breakers)
                if number == 1 && lock(breakers)[server].is_open(Instant::now()) =>
            {
                Err(NotSentReason::BreakerOpen)
            }
            Self::LastCaller(last) if number == 1 => {
                if std::mem::replace(&mut *lock(last), msid.to_owned()) == msid {
                    Err(NotSentReason::Duplicate)
                } else {
                    Ok(None)
                }
            }
            Self::AttemptCount(count) => {
                count.fetch_add(1, Ordering::Relaxed);
                Ok(None)
            }
            _ => Ok(None),
        }
    }

    pub fn pin(&self, server: Server) -> Option<&OnceLock<Vec<u8>>> {
        match self {
            Self::Pins(pins) => Some(&pins[server]),
            _ => None,
        }
    }

    pub fn end_attempt(
        &self,
        server: Server,
        outcome: &RequestOutcome,
        slot: Option<SemaphorePermit<'_>>,
    ) {
        // This is the leak: a slot goes back to the pool only if the attempt got an answer.
        if let Some(slot) = slot
            && !matches!(outcome, RequestOutcome::Answer(_))
        {
            slot.forget();
        }
        if let Self::Breakers(breakers) = self {
            let breaker = &mut lock(breakers)[server];
            if outcome.is_ok() {
                breaker.note_success();
            } else {
                breaker.note_failure(Instant::now());
            }
        }
    }

    /// Notes how an attempt ended, for the bugs that go by the attempt before. Returns the outcome
    /// as the GMLC sees it.
    pub fn interpret(&self, server: Server, outcome: RequestOutcome) -> RequestOutcome {
        let mut was_aborted = false;
        match self {
            Self::Aborts(aborts) => {
                let is_aborted = matches!(outcome, RequestOutcome::TimedOut);
                was_aborted = aborts[server].swap(is_aborted, Ordering::Relaxed);
            }
            Self::Successes(count) if server == Server::Primary => {
                let so_far = count.load(Ordering::Relaxed);
                count.store(
                    if outcome.is_ok() { so_far + 1 } else { 0 },
                    Ordering::Relaxed,
                );
            }
            _ => {}
        }
        match outcome {
            RequestOutcome::Error(error)
                if was_aborted && error.kind() == io::ErrorKind::UnexpectedEof =>
            {
                RequestOutcome::Uncaught(error)
            }
            outcome => outcome,
        }
    }

    pub fn expects_quick_answer(&self) -> bool {
        matches!(self, Self::Successes(count) if count.load(Ordering::Relaxed) >= CALLS_TO_LEARN)
    }

    /// The count of attempts, if all calls share one.
    pub fn shared_attempt_count(&self) -> Option<usize> {
        match self {
            Self::AttemptCount(count) => Some(count.load(Ordering::Relaxed)),
            _ => None,
        }
    }

    /// Keeps a report that was not delivered, if there is a queue.
    pub fn queue_lost_report(&self, msid: &str, payload: &Payload) {
        let Self::LostReports(queue) = self else {
            return;
        };
        let mut queue = lock(queue);
        if queue.len() < MAX_LOST_REPORTS {
            queue.push(LostReport {
                msid: msid.to_owned(),
                payload: payload.clone(),
            });
        }
    }

    /// Empties the queue, and returns its reports with the oldest first.
    pub fn take_lost_reports(&self) -> Vec<LostReport> {
        match self {
            Self::LostReports(queue) => std::mem::take(&mut lock(queue)),
            _ => Vec::new(),
        }
    }
}

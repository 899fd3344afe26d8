//! The simulator's two threads.
//!
//! All the servers run on one thread, so that events have a single order, and no terminal, page or
//! child process can delay a server. The judge follows the events on the other thread.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use futures_util::FutureExt;
use tokio::sync::oneshot;

use super::{pressure::record_overloads, simulation::Simulation};

/// How often the judge takes in new events when nobody is asking it anything.
const JUDGE_INTERVAL: Duration = Duration::from_millis(10);

/// Dropping this stops them. The servers stop first, since they may be waiting for the judge.
pub struct Threads {
    _servers: Thread<oneshot::Sender<()>>,
    _judge: Thread<mpsc::Sender<()>>,
}

/// A thread that runs until `stop` is dropped.
struct Thread<Stop>(Option<(Stop, JoinHandle<()>)>);

impl<Stop> Thread<Stop> {
    fn spawn(name: &str, stop: Stop, run: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        let handle = thread::Builder::new().name(name.into()).spawn(run)?;
        Ok(Self(Some((stop, handle))))
    }
}

impl<Stop> Drop for Thread<Stop> {
    fn drop(&mut self) {
        if let Some((stop, handle)) = self.0.take() {
            drop(stop);
            let _ = handle.join();
        }
    }
}

impl Threads {
    /// `listen` starts the servers, on the runtime of their thread.
    pub fn start(
        simulation: &Arc<Simulation>,
        listen: impl FnOnce() -> io::Result<()>,
    ) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let judged = simulation.clone();
        let judge = Thread::spawn("judge", stop, move || {
            while stopped.recv_timeout(JUDGE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if catch_unwind(AssertUnwindSafe(|| drop(judged.catch_up()))).is_err() {
                    judged.stop_after_panic();
                }
            }
        })?;

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let inside = runtime.enter();
        let listening = listen();
        let timed = simulation.clone();
        runtime.spawn(async move {
            // Only a panic ends this.
            let _ = AssertUnwindSafe(timed.clone().run_heartbeat())
                .catch_unwind()
                .await;
            timed.stop_after_panic();
        });
        runtime.spawn(record_overloads(simulation.clone()));
        drop(inside);
        if let Err(error) = listening {
            // Dropping a runtime panics if the caller is inside another.
            runtime.shutdown_background();
            return Err(error);
        }
        let (stop, stopped) = oneshot::channel();
        let servers = Thread::spawn("servers", stop, move || drop(runtime.block_on(stopped)))?;
        Ok(Self {
            _servers: servers,
            _judge: judge,
        })
    }
}

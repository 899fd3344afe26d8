//! Waiting for something to happen, and running cases at the same time.

use std::{sync::Mutex, thread, time::Duration};

/// How long a test waits for something that should happen promptly.
pub const WAIT_LIMIT: Duration = Duration::from_secs(30);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Calls `find` until it returns a value.
#[track_caller]
pub fn wait_for<T>(what: &str, mut find: impl FnMut() -> Option<T>) -> T {
    // Counting polls, and not reading the clock, allows more time on a loaded machine.
    for _ in 0..WAIT_LIMIT.as_millis() / POLL_INTERVAL.as_millis() {
        if let Some(found) = find() {
            return found;
        }
        thread::sleep(POLL_INTERVAL);
    }
    panic!("gave up waiting for {what}")
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Runs `work` on every item at once, because these tests wait far more than they compute.
pub fn in_parallel<T: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for item in items {
            scope.spawn(|| work(item));
        }
    });
}

/// Runs `work` on every item, with at most `limit` running at once.
pub fn in_parallel_up_to<T: Send>(limit: usize, items: Vec<T>, work: impl Fn(T) + Sync) {
    let queue = Mutex::new(items.into_iter());
    let take_next = || queue.lock().unwrap().next();
    in_parallel(0..limit, |_| {
        while let Some(item) = take_next() {
            work(item);
        }
    });
}

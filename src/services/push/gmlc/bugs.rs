//! The reference GMLC's deliberate bugs, each one seen in real HTTP clients.

use crate::services::common::bugs;

bugs! {
    NoRetry "no-retry" "status-500" NoFailover
        "Never makes a second attempt";
    WrongServer "wrong-server" "fig11-error-response" WrongServer
        "Sends the second attempt to the wrong server for its failover process";
    Only503 "only-503" "status-502" NoFailover
        "Retries after 503, but not after any other 5xx";
    AnyAnswer "any-answer" "status-500" NoFailover
        "Treats any HTTP answer as a success";
    NoRetryOnError "no-retry-on-error" "reset" NoFailover
        "Retries after a 5xx or a timeout, but not after a connection error";
    Backoff "backoff" "late-200" LateFailover
        "Waits 1 s before the second attempt";
    ThreeAttempts "three-attempts" "both-503" TooManyAttempts
        "Makes a third attempt";
    TwoTimers "two-timers" "slow-accept-then-silent" ConnectNotCounted
        "Allows 3 s to connect, and then another 3 s for the answer"
        needs "real connection faults";
    TimerPerByte "timer-per-byte" "drip" NoFailover
        "Restarts its timeout whenever a byte arrives";
    BothAtOnce "both-at-once" "healthy" NeedlessRetry
        "Sends to both servers at once";
    NoSecondTimeout "no-second-timeout" "both-silent" SessionTooLong
        "Has no timeout on the second attempt";
    NoConnectTimeout "no-connect-timeout" "blackhole" NoFailover
        "Leaves the connect timeout to the operating system"
        needs "real connection faults";
    LongTimeout "long-timeout" "both-silent" LateFailover
        "Waits 5 s for an answer";
    Impatient "impatient" "slow-200" AbandonedAttempt
        "Waits only 1 s for an answer";
    RetryAfter200 "retry-after-200" "healthy" NeedlessRetry
        "Treats a 200 with no body as a failure";
    SwappedAxes "swapped-axes" "healthy" InvalidReport
        "Puts the longitude in X and the latitude in Y";
    NoRetryOnRefusal "no-retry-on-refusal" "both-refuse" NoFailover
        "Gives up when the connection is refused"
        needs "real connection faults";
    Requeue "requeue" "both-503" TooManyAttempts
        "Sends the location report again 5 s after both attempts have failed";
    RetryAfter "retry-after" "retry-after-5" LateFailover
        "Waits for as long as the Retry-After header says before it retries";
    ShortTimeout "short-timeout" "just-in-time-200" AbandonedAttempt
        "Waits only 2.1 s for an answer";
    ShortSecondTimeout "short-second-timeout" "503-then-slow-200" AbandonedAttempt
        "Waits only 1 s for an answer to the second attempt";
    LongSecondTimeout "long-second-timeout" "503-then-silent" LongSecondAttempt
        "Lets the second attempt run until 5.9 s after the first began";
    OtherNumberOnRetry "other-number-on-retry" "status-500" WrongSubscriber
        "Gives a different caller's number in the second attempt";
    UntimedBody "untimed-body" "partial-body-stall" NoFailover
        "Stops its timer when the answer's headers arrive";
    UncaughtBodyError "uncaught-body-error" "partial-body-close" NoFailover
        "Gives up when an answer's body is cut short";
    UncaughtWriteError "uncaught-write-error" "reset-on-accept" NoFailover
        "Gives up when the connection breaks before the request has been written";
    InterimAsFinal "interim-as-final" "interim-100" AbandonedAttempt
        "Takes a 1xx for the answer";
    FollowsRedirects "follows-redirects" "both-redirect-307" TooManyAttempts
        "Follows redirects";
    OneAtATime "one-at-a-time" "both-silent" LateFirstAttempt
        "Finishes one call before it starts the next"
        needs "`gmlc --daemon` and `run --simultaneous 2`";
    LeakingPool "leaking-pool" "many-timeouts" NoAttempt
        "Leaks one of its 20 pool connections to a server whenever an attempt gets no answer"
        needs "`gmlc --daemon`";
    BreakerDrops "breaker-drops" "primary-down" NoAttempt
        "Drops every call for 5 s after the server that it tries first has failed 3 times in a row"
        needs "`gmlc --daemon`";
    SharedState "shared-state" "overlapping-calls" NoFailover
        "Shares one count of attempts between all calls"
        needs "`gmlc --daemon`";
    FlushQueue "flush-queue" "both-fail-then-recover" TooManyAttempts
        "Queues undelivered location reports, and sends them after a later call is delivered"
        needs "`gmlc --daemon`";
    StaleAbort "stale-abort" "close-after-timeout" NoFailover
        "Takes a close that follows a timeout for its own abort of that attempt, and makes no retry"
        needs "`gmlc --daemon`";
    LearnedTimeout "learned-timeout" "slow-200-after-quick-calls" AbandonedAttempt
        "Waits only 1 s for the primary, once that has taken 20 calls in a row"
        needs "`gmlc --daemon`";
    PooledRetry "pooled-retry" "forgotten-connections" StaleConnection
        "Keeps connections open, and takes the retry's connection from the pool too"
        needs "`gmlc --daemon`";
    IgnoresRedial "ignores-redial" "caller-rings-again" NoAttempt
        "Takes a second call from the same number for a duplicate, and sends nothing"
        needs "`gmlc --daemon`";
    PinnedCertificate "pinned-certificate" "renewed-certificates" RejectedRenewal
        "Accepts only the first certificate that each server shows"
        needs "`gmlc --daemon` and `run --https`";
    CleartextRetry "cleartext-retry" "status-500" CleartextReport
        "Makes the second attempt over plain HTTP"
        needs "`run --https`";
    UnverifiedRetry "unverified-retry" "503-then-tls-untrusted" AcceptedBadCertificate
        "Trusts any server certificate on the second attempt"
        needs "`run --https`";
    SkipVerify "skip-verify" "tls-untrusted" AcceptedBadCertificate
        "Trusts any server certificate"
        needs "`run --https`";
    NoClientCert "no-client-cert" "tls-alert" TlsRejected
        "Sends no client certificate"
        needs "`run --https`";
}

impl Bug {
    pub fn needs_tls(self) -> bool {
        matches!(
            self,
            Self::UnverifiedRetry
                | Self::SkipVerify
                | Self::NoClientCert
                | Self::PinnedCertificate
                | Self::CleartextRetry
        )
    }

    pub fn needs_other_calls(self) -> bool {
        matches!(
            self,
            Self::OneAtATime
                | Self::LeakingPool
                | Self::BreakerDrops
                | Self::SharedState
                | Self::FlushQueue
                | Self::StaleAbort
                | Self::LearnedTimeout
                | Self::PooledRetry
                | Self::IgnoresRedial
                | Self::PinnedCertificate
        )
    }
}

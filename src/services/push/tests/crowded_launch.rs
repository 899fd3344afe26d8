//! A launch during which far more calls come than were asked for.

use super::*;
use crate::verdict::{attempts::Launch, location::made_up_number};

#[test]
fn calls_over_the_limit_are_not_kept_and_are_neither_a_pass_nor_a_failure() {
    let mut history = History::run(Failover::Recommended);
    for index in 0..Launch::MAX_CALLS + 50 {
        history
            .set_subscriber(&made_up_number(index))
            .answered(10, Primary, 200);
    }
    // A call that is over the limit is refused, and its attempt joins one that is not.
    history
        .set_subscriber(BOB)
        .refused(20, Primary)
        .answered(21, Secondary, 200);
    // The call that was asked for is still judged.
    history.set_subscriber(ALICE).answered(30, Primary, 200);
    let verdict = history.settle(7000).final_verdict();
    assert_eq!(verdict.verdict, crate::verdict::Grade::Inconclusive);
    assert_eq!(verdict.summary.calls, Launch::MAX_CALLS as u64 + 1);
}

//! Many calls from another host, where the network may lose packets.

use super::*;

#[test]
fn from_another_host_a_few_late_retries_are_put_down_to_loss_and_many_are_not() {
    for (late_calls, expected) in [(1, "pass late-failover"), (20, "fail late-failover")] {
        let mut history = recommended("{count: 20, primary: silent}");
        history.round_trip = Some(40);
        history.at(1000, EventKind::Connected(history.origin(1000, Primary)));
        for call in 0..20 {
            let t = 1000 + call * 5000;
            let retry = if call < late_calls {
                t + 4000
            } else {
                t + 3000
            };
            history
                .place(t, 2 + call as usize)
                .unanswered(t, Primary)
                .sender_gives_up(t + 3000)
                .answered(retry, Secondary, 200);
        }
        history.assert_verdict(expected);
    }
}

#[test]
fn from_another_host_a_few_errors_that_never_arrived_leave_the_rest_to_decide() {
    for (missed_calls, expected) in [(1, "pass"), (20, "inconclusive ambiguous")] {
        let mut history = recommended("{count: 20, primary: 503}");
        history.round_trip = Some(40);
        for call in 0..20 {
            let t = 1000 + call * 5000;
            history
                .place(t, 2 + call as usize)
                .answered(t, Primary, 503);
            if call < missed_calls {
                let attempt = history.attempts;
                let receipt = Receipt::Overdue;
                history
                    .at(t + 300, EventKind::Receipt { attempt, receipt })
                    .answered(t + 3000, Secondary, 200);
            } else {
                history.answered(t + 40, Secondary, 200);
            }
        }
        history.assert_verdict(expected);
    }
}

//! A command that exits with an error, or is stopped, is not held against the GMLC.

use super::*;

impl History {
    fn command_exits(&mut self, t: u64, msid: &str) -> &mut Self {
        self.command_fails(t, msid, "exit status: 255", false)
    }

    fn command_is_stopped(&mut self, t: u64, msid: &str) -> &mut Self {
        self.command_fails(t, msid, "stopped after 2 s; --timeout changes that", true)
    }

    fn command_fails(&mut self, t: u64, msid: &str, command: &str, timed_out: bool) -> &mut Self {
        let failed = CommandFailed {
            msid: msid.into(),
            command: command.into(),
            timed_out,
        };
        self.at(t, EventKind::CommandFailed(failed))
    }
}

#[test]
fn a_call_with_no_attempt_is_ambiguous_if_its_command_failed() {
    let mut history = recommended("{primary: 503}");
    history
        .place(1000, 2)
        .command_exits(1010, &made_up_number(2));
    let verdict = history.assert_verdict("inconclusive not-exercised ambiguous");
    let (_, message) = merged(&verdict, Rule::Ambiguous);
    assert!(
        message.contains("your command failed (exit status: 255)"),
        "{message}"
    );

    let mut history = History::after_healthy_call(&[]);
    history.load_builtin(100, "healthy").first_play(100, BOB);
    history
        .command_exits(110, BOB)
        .assert_verdict("inconclusive ambiguous");
}

#[test]
fn an_error_from_a_command_that_tried_and_did_not_retry_excuses_nothing() {
    let msid = made_up_number(2);
    let mut history = recommended("{primary: 503}");
    history.place(1000, 2).answered(1010, Primary, 503);
    history
        .command_exits(1020, &msid)
        .assert_verdict("fail no-failover");

    let mut history = recommended("{primary: refuse}");
    history.place(1000, 2).refused(1010, Primary);
    history
        .command_exits(1020, &msid)
        .assert_verdict("fail no-failover");

    let mut history = recommended("{primary: silent}");
    history
        .place(1000, 2)
        .unanswered(1010, Primary)
        .sender_gives_up(4010);
    history
        .command_exits(4020, &msid)
        .assert_verdict("fail no-failover");
}

#[test]
fn a_refusal_may_be_a_health_check_if_the_command_failed() {
    let mut history = recommended("{primary: refuse}");
    history.probe(1000, Secondary).place(1000, 2);
    history
        .command_exits(1010, &made_up_number(2))
        .refused(1500, Primary);
    history.assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_call_that_is_cut_short_is_ambiguous_and_gets_no_warning() {
    let msid = made_up_number(2);
    let waiting = || {
        let mut history = recommended("{primary: silent}");
        history.place(1000, 2).unanswered(1010, Primary);
        history
    };
    let mut stopped = waiting();
    stopped
        .command_is_stopped(3000, &msid)
        .sender_gives_up(3001);
    let verdict = stopped.assert_verdict("inconclusive ambiguous");
    let (_, message) = merged(&verdict, Rule::Ambiguous);
    assert!(message.contains("--timeout"), "{message}");

    let mut killed = waiting();
    killed.sender_gives_up(2000).command_exits(2010, &msid);
    killed.assert_verdict("inconclusive ambiguous");

    let mut in_its_retry = waiting();
    in_its_retry
        .sender_gives_up(4010)
        .ok_due_after(4010, Secondary, 2000);
    in_its_retry
        .command_is_stopped(5000, &msid)
        .sender_gives_up(5001);
    in_its_retry.assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_command_that_is_stopped_after_the_retry_was_due_excuses_nothing() {
    let mut history = recommended("{primary: silent}");
    history.place(1000, 2).unanswered(1010, Primary);
    history
        .command_is_stopped(31_000, &made_up_number(2))
        .sender_gives_up(31_001);
    history.assert_verdict("fail no-failover session-too-long");
}

#[test]
fn in_a_long_group_a_call_that_was_never_placed_takes_no_attempts_from_the_rest() {
    let mut history = recommended("{count: 1002, primary: refuse, secondary: refuse}");
    for call in 2..1004 {
        let t = call as u64 * 500;
        history.place(t, call);
        if call == 900 {
            history.command_exits(t + 10, &made_up_number(call));
        } else {
            history.refused(t + 20, Primary).refused(t + 20, Secondary);
        }
    }
    history.assert_verdict("inconclusive ambiguous");
}

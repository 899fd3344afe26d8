//! What the conclusion says when connection faults were substituted.

use super::*;
use crate::report::terminal;

/// The last line for one scenario for each of these refusals, which are real or not.
fn last_line(are_real: &[bool]) -> String {
    let mut history = History::without_scenario(|_| {});
    for (is_real, t) in are_real.iter().zip((0..).step_by(10_000)) {
        history.load(t, Recommended);
        if *is_real {
            history.refused(t, Primary);
        } else {
            let ending = Ending {
                scripted: Some(FaultKind::Refuse),
                ..Ending::new(Outcome::Reset, Party::Server)
            };
            history.intercept(t, Primary, Some(FaultKind::Refuse));
            history.end(t, ending);
        }
        history.answered(t, Secondary, 200);
    }
    let verdict = history.assert_verdict("pass");
    let text = terminal::plain(&terminal::conclusion(&verdict, "A remark.\n"));
    text.lines().last().unwrap().to_owned()
}

#[test]
fn the_last_line_says_how_far_refusals_went_untested() {
    assert_eq!(last_line(&[true]), "A remark.");
    assert!(last_line(&[false]).ends_with("so refusals were not tested."));
    assert!(last_line(&[true, false]).ends_with("refusals were not tested in every scenario."));
}

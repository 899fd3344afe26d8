//! A rule that was broken, with what was seen and what to do about it.

use serde::Serialize;

use super::{
    network::SetUpNote,
    rules::{Level, Rule, Standard},
    statement::Statement,
};
use crate::micros::Micros;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Finding {
    pub rule: Rule,
    pub level: Level,
    pub clause: &'static str,
    #[serde(skip)]
    pub standard: Standard,
    /// What the simulator saw, what the standard requires, and the likely cause.
    #[serde(rename = "message")]
    #[cfg_attr(test, schema(value_type = String))]
    pub text: Statement,
    /// Present if this finding sums up the same finding on a scenario's calls. It says how many
    /// calls had it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
    /// Whether it holds only if attempts that showed no subscriber were given to the right call.
    #[serde(skip)]
    pub rests_on_pairing: bool,
    /// By how much a time limit was missed. Present only if a delayed packet could be the cause.
    #[serde(skip)]
    pub margin: Option<Micros>,
    /// The rule that packet loss, or an overloaded host, may have made the GMLC seem to break.
    #[serde(skip)]
    pub may_be_loss: Option<Rule>,
    /// The note that the text quotes in full, if it quotes one.
    #[serde(skip)]
    pub quoted_note: Option<SetUpNote>,
    #[serde(skip)]
    pub depends_on: DependsOn,
}

/// What the run's other calls show about the cause of a failure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DependsOn {
    /// The call's own faults are enough to cause it.
    OwnFaults,
    /// The GMLC had handled the same faults before.
    History,
    /// It followed other faults, and is the first sign of its kind.
    PerhapsHistory,
    Unknown,
}

impl Rule {
    /// `seen` says what the simulator saw, in one sentence without its full stop.
    pub fn finding(self, seen: impl Into<Statement>) -> Finding {
        Finding {
            rule: self,
            level: self.level(),
            clause: self.clause(),
            standard: self.standard(),
            text: seen.into(),
            count: None,
            rests_on_pairing: false,
            margin: None,
            may_be_loss: None,
            quoted_note: None,
            depends_on: DependsOn::Unknown,
        }
    }
}

impl Finding {
    /// See [`Statement::because`].
    pub fn because(mut self, explanation: impl Into<String>) -> Self {
        self.text = self.text.because(explanation);
        self
    }

    /// See [`Statement::advice`].
    pub fn advice(mut self, advice: impl Into<String>) -> Self {
        self.text = self.text.advice(advice);
        self
    }

    /// The whole text, as the reports show it.
    pub fn message(&self) -> String {
        self.text.to_string()
    }

    /// Whether it only sums up a finding that its scenario's calls have.
    pub fn sums_up_calls(&self) -> bool {
        self.count.is_some()
    }

    /// Sets `rests_on_pairing`.
    pub fn paired(self, rests_on_pairing: bool) -> Self {
        Self {
            rests_on_pairing,
            ..self
        }
    }

    pub fn missed_by(self, margin: Micros) -> Self {
        Self {
            margin: Some(margin),
            ..self
        }
    }

    /// Whether it can be the reason why a call was not delivered, which an attempt too many never is.
    pub fn explains_a_loss(&self) -> bool {
        matches!(self.rule, Rule::StaleConnection | Rule::RejectedRenewal)
            || (self.level == Level::Fail && self.rule != Rule::TooManyAttempts)
    }

    pub fn is_about_failing_over(&self) -> bool {
        matches!(self.rule, Rule::NoFailover | Rule::WrongServer)
    }

    /// Quotes a note on the set-up, which may explain the finding.
    pub fn add_note(&mut self, note: SetUpNote) {
        self.text.append(note.statement());
        self.quoted_note = Some(note);
    }

    /// Adds a remark in brackets to what was seen, which is all that some reports quote.
    pub fn qualify(&mut self, remark: &str) {
        self.text.main += &format!(" ({remark})");
    }

    /// The message's first sentence, without its full stop.
    pub fn what_was_seen(&self) -> &str {
        &self.text.main
    }

    /// An `ambiguous` finding to use in place of this one. It keeps what was seen, and adds the
    /// reason to doubt it, which is worded to follow "but".
    pub fn as_ambiguous(&self, reason: impl Into<Statement>) -> Self {
        let introduction = format!("That would break the rule `{}`, but ", self.rule.id());
        let mut finding = Rule::Ambiguous.finding(self.what_was_seen());
        finding
            .text
            .append(reason.into().introduced_by(&introduction));
        finding
    }

    /// Cites a clause of another standard, for a rule that both standards have.
    pub fn under(self, standard: Standard, clause: &'static str) -> Self {
        Self {
            standard,
            clause,
            ..self
        }
    }

    pub fn citing(self, clause: &'static str) -> Self {
        Self { clause, ..self }
    }
}

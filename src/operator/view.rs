//! What the operator has of one caller, from every source.

use serde::Serialize;

use super::{dialled::Dialled, stored::Stored};
use crate::judge::Judge;

/// In the order in which the operator is taken to prefer them, which is ours and not a standard's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Aml,
    Push,
    Pull,
    Dialled,
}

impl Source {
    pub const ALL: [Self; 4] = [Self::Aml, Self::Push, Self::Pull, Self::Dialled];
}

/// Each source is null where there is none.
#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct OperatorView {
    /// The first that holds a location.
    pub best: Option<Source>,
    aml: Option<Stored>,
    push: Option<Stored>,
    pull: Option<Stored>,
    pub dialled: Option<Dialled>,
}

impl OperatorView {
    /// What has been sent, without asking the GMLC.
    pub fn of(judge: &Judge, subscriber: &str, dialled: Option<Dialled>) -> Self {
        Self {
            best: None,
            aml: Stored::aml(judge, subscriber),
            push: Stored::pushed(judge, subscriber),
            pull: None,
            dialled,
        }
        .with_pull(None)
    }

    pub fn with_pull(mut self, pull: Option<Stored>) -> Self {
        self.pull = pull;
        self.best = Source::ALL.into_iter().find(|source| match source {
            Source::Dialled => self.dialled.as_ref().is_some_and(Dialled::holds_location),
            _ => self
                .stored(*source)
                .is_some_and(|it| it.position.shape.is_some()),
        });
        self
    }

    pub fn stored(&self, source: Source) -> Option<&Stored> {
        [&self.aml, &self.push, &self.pull]
            .get(source as usize)?
            .as_ref()
    }

    /// Whether anything better than the dialled code holds a location.
    pub fn has_position(&self) -> bool {
        self.best.is_some_and(|best| best != Source::Dialled)
    }
}

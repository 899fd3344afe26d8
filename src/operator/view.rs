//! One caller's locations from every source, as the operator sees them.

use serde::Serialize;

use super::{dialled::Dialled, stored::Stored};
use crate::{simulator::judge::Judge, verdict::location::Shape};

/// A source of a caller's location, from the most preferred to the least. The order is this tool's
/// choice, not a standard's.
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

/// A caller's location from each source. A source that has sent nothing is null.
#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct OperatorView {
    /// The most preferred source that has a location.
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

    /// Sets the location that was pulled from the GMLC, and chooses the best source again.
    pub fn with_pull(mut self, pull: Option<Stored>) -> Self {
        self.pull = pull;
        self.best = Source::ALL.into_iter().find(|source| match source {
            Source::Dialled => self.dialled.as_ref().is_some_and(Dialled::holds_location),
            Source::Aml | Source::Push | Source::Pull => self.shape(*source).is_some(),
        });
        self
    }

    pub fn stored(&self, source: Source) -> Option<&Stored> {
        match source {
            Source::Aml => self.aml.as_ref(),
            Source::Push => self.push.as_ref(),
            Source::Pull => self.pull.as_ref(),
            Source::Dialled => None,
        }
    }

    /// The location that a source holds. A position of 0, 0 is none.
    pub(super) fn shape(&self, source: Source) -> Option<&Shape> {
        let shape = self.stored(source)?.position.shape.as_ref();
        shape.filter(|shape| !shape.is_at_zero())
    }

    /// Whether anything better than the dialled code holds a location.
    pub fn has_position(&self) -> bool {
        self.best.is_some_and(|best| best != Source::Dialled)
    }
}

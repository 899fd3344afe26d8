//! One caller's locations from every source, which answer the operator's query (G557.5 3.5.1).

use jiff::Timestamp;
use serde::Serialize;

use super::dialled::{CodeArea, Dialled};
use crate::{
    journal::ServiceId,
    simulator::judge::Judge,
    verdict::location::{Position, Shape},
};

/// The location that ECLIPS has stored for a subscriber.
#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Stored {
    #[serde(flatten)]
    pub position: Position,
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub received_time: Option<Timestamp>,
}

impl Stored {
    /// The subscriber's latest pushed location among the calls that are kept.
    pub fn pushed(judge: &Judge, subscriber: &str) -> Option<Self> {
        let locates = |it: &&Position| &*it.msid == subscriber && it.can_be_found();
        let (position, call) = judge
            .calls_about(subscriber, ServiceId::Push)
            .filter_map(|call| {
                let positions = &call.stored.as_ref()?.positions;
                Some((positions.iter().rfind(locates)?.clone(), call))
            })
            .max_by_key(|(_, call)| call.stored_at)?;
        Some(Self {
            position,
            received_time: call.received_time,
        })
    }

    /// The subscriber's latest AML position among the messages that are kept, or else their latest
    /// message that says that there is none.
    pub fn aml(judge: &Judge, subscriber: &str) -> Option<Self> {
        let (position, call) = judge
            .calls_about(subscriber, ServiceId::Aml)
            .filter(|call| call.msid.as_deref() == Some(subscriber))
            .filter_map(|call| Some((call.stored.as_ref()?.positions.first()?.clone(), call)))
            // Messages may overtake each other, so the handset's own time decides, if it gave one.
            .max_by_key(|(position, call)| {
                let time = position.time.or(call.received_time);
                (position.shape.is_some(), time, call.stored_at)
            })?;
        Some(Self {
            position,
            received_time: call.received_time,
        })
    }
}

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
    /// The locations that have already been sent. This does not ask the GMLC for one.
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
            Source::Dialled => self.code_area().is_some(),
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

    /// The location that a source holds. A position of 0, 0 does not count as one.
    pub(super) fn shape(&self, source: Source) -> Option<&Shape> {
        let shape = self.stored(source)?.position.shape.as_ref();
        shape.filter(|shape| !shape.is_at_zero())
    }

    pub(super) fn code_area(&self) -> Option<CodeArea> {
        self.dialled.as_ref()?.code_area()
    }

    /// Whether anything better than the dialled code holds a location.
    pub fn has_position(&self) -> bool {
        self.best.is_some_and(|best| best != Source::Dialled)
    }
}

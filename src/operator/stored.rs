//! The answer to the operator's query (3.5.1).

use jiff::Timestamp;
use serde::Serialize;

use crate::{journal::ServiceId, simulator::judge::Judge, verdict::location::Position};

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
        let locates =
            |position: &&Position| &*position.msid == subscriber && position.can_be_found();
        let located = judge
            .calls_about(subscriber, ServiceId::Push)
            .filter_map(|call| {
                let position = call
                    .stored
                    .as_ref()?
                    .positions
                    .iter()
                    .rfind(locates)?
                    .clone();
                Some((call, position))
            });
        let (call, position) = located.max_by_key(|(call, _)| call.stored_at)?;
        Some(Self {
            position,
            received_time: call.received_time,
        })
    }

    /// The subscriber's latest AML position among the messages that are kept, or else their latest
    /// message that says that there is none.
    pub fn aml(judge: &Judge, subscriber: &str) -> Option<Self> {
        let theirs = judge
            .calls_about(subscriber, ServiceId::Aml)
            .filter(|call| call.msid.as_deref() == Some(subscriber));
        let stored = theirs.filter_map(|call| {
            let position = call.stored.as_ref()?.positions.first()?.clone();
            Some((call, position))
        });
        // Messages may overtake each other, so the handset's own time decides, if it gave one.
        let (call, position) = stored.max_by_key(|(call, position)| {
            let time = position.time.or(call.received_time);
            (position.shape.is_some(), time, call.stored_at)
        })?;
        Some(Self {
            position,
            received_time: call.received_time,
        })
    }
}

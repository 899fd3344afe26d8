//! The answer to the operator's query (3.5.1).

use jiff::Timestamp;
use serde::Serialize;

use crate::location::Position;

/// What ECLIPS holds for a subscriber.
#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Stored {
    #[serde(flatten)]
    pub position: Position,
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub received_time: Option<Timestamp>,
}

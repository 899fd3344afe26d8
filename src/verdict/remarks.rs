//! Which rule each remark on a report or message raises.

use super::{
    location::{Reading, Remark},
    rules::Rule,
};

/// The remark that says why the report cannot be stored, if there is one, comes first and raises
/// `unstorable`. The others raise `off-profile`.
pub fn remarks_with_rules(
    reading: &Reading,
    unstorable: Rule,
) -> impl Iterator<Item = (&Remark, Rule)> {
    let rejection = reading.rejection.as_deref().map(|it| (it, unstorable));
    let departures = reading.departures.iter().map(|it| (it, Rule::OffProfile));
    rejection.into_iter().chain(departures)
}

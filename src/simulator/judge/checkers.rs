//! The services' checkers, taken together.

use crate::{
    journal::{Header, ServiceId},
    services::{
        self,
        common::{Checker, Facts, Wanted},
    },
    verdict::{Entry, attempts::CallIds, network::SetUpNote},
};

/// One for each of [`services::ALL`].
pub struct Checkers(Vec<(ServiceId, Box<dyn Checker>)>);

impl Checkers {
    pub fn new(header: &Header, ids: &CallIds) -> Self {
        let services = services::ALL.iter();
        let checkers = services.map(|it| (it.id, (it.checker)(header, ids.clone())));
        Self(checkers.collect())
    }

    pub fn get(&self, service: ServiceId) -> &dyn Checker {
        let found = self.0.iter().find(|(id, _)| *id == service);
        found.expect("every service has a checker").1.as_ref()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &dyn Checker> {
        self.0.iter().map(|(_, checker)| checker.as_ref())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut (ServiceId, Box<dyn Checker>)> {
        self.0.iter_mut()
    }

    /// The results that a late report could still change, each with the index of its scenario.
    pub fn pending(&self) -> impl DoubleEndedIterator<Item = (usize, &Entry)> {
        self.iter().flat_map(Checker::pending)
    }

    /// The open calls of every service, judged as they stand.
    pub fn open_entries<'a>(
        &'a self,
        wanted: Wanted<'a>,
        facts: &'a Facts,
    ) -> impl Iterator<Item = Entry> {
        self.iter()
            .flat_map(move |checker| checker.open_calls(wanted, facts))
    }

    /// What the user should know of the network and the set-up, whatever the verdict.
    pub fn set_up_notes(&self, facts: &Facts) -> Vec<SetUpNote> {
        self.iter().flat_map(|it| it.set_up_notes(facts)).collect()
    }
}

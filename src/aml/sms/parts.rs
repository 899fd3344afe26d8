//! Joins the parts of concatenated messages, in any order and in bounded memory.

use std::collections::BTreeMap;

use crate::micros::Micros;

/// A part's place in its message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequence {
    pub reference: u16,
    pub count: u8,
    /// From 1 to `count`.
    pub number: u8,
}

#[derive(Debug, PartialEq)]
pub enum Joined {
    Whole(Vec<Vec<u8>>),
    /// This many parts have come.
    Waiting(u8),
    /// It is a copy of a part of a message that has been whole.
    Repeated,
    /// Too many messages are waiting for parts.
    NoRoom,
    TooLong,
}

/// The source and the reference.
type Key = (String, u16);

#[derive(Default)]
pub struct Parts(BTreeMap<Key, Set>);

struct Set {
    count: u8,
    parts: BTreeMap<u8, Vec<u8>>,
    /// Once it has been whole, the parts that have yet to come again for it to be another try.
    owed: Option<Vec<u8>>,
    latest: Micros,
}

impl Parts {
    pub const MAX_MESSAGES: usize = 1000;
    pub const MAX_OCTETS: usize = 4096;
    /// How long a message waits for its next part.
    pub const PATIENCE: Micros = Micros::secs(60);

    pub fn add(&mut self, source: &str, at: Sequence, octets: Vec<u8>, now: Micros) -> Joined {
        let key = (source.to_owned(), at.reference);
        let continues = |set: &Set| {
            let is_same = set.parts.get(&at.number).is_none_or(|part| *part == octets);
            set.count == at.count && is_same && now - set.latest <= Self::PATIENCE
        };
        let earlier = self.0.remove(&key).filter(continues);
        if !self.make_room(now) {
            return Joined::NoRoom;
        }
        let fresh = || Set {
            count: at.count,
            parts: BTreeMap::new(),
            owed: None,
            latest: now,
        };
        let mut set = Set {
            latest: now,
            ..earlier.unwrap_or_else(fresh)
        };
        set.parts.insert(at.number, octets);
        if set.parts.values().map(Vec::len).sum::<usize>() > Self::MAX_OCTETS {
            return Joined::TooLong;
        }
        set.owed
            .iter_mut()
            .for_each(|owed| owed.retain(|number| *number != at.number));
        let joined = match &set.owed {
            Some(owed) if !owed.is_empty() => Joined::Repeated,
            None if set.parts.len() < set.count.into() => Joined::Waiting(set.parts.len() as u8),
            _ => {
                set.owed = Some(set.parts.keys().copied().collect());
                Joined::Whole(set.parts.values().cloned().collect())
            }
        };
        self.0.insert(key, set);
        joined
    }

    /// The part that made a message whole was not accepted. Its sender may send it alone again.
    pub fn turned_down(&mut self, source: &str, at: Sequence) {
        if let Some(set) = self.0.get_mut(&(source.to_owned(), at.reference)) {
            set.owed = Some(vec![at.number]);
        }
    }

    fn make_room(&mut self, now: Micros) -> bool {
        if self.0.len() >= Self::MAX_MESSAGES {
            let is_awaited = |set: &Set| {
                set.owed
                    .as_ref()
                    .is_none_or(|owed| owed.len() < set.parts.len())
            };
            self.0
                .retain(|_, set| is_awaited(set) && now - set.latest <= Self::PATIENCE);
        }
        self.0.len() < Self::MAX_MESSAGES
    }
}

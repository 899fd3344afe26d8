//! Joins the parts of concatenated messages, in any order and in bounded memory.

use std::collections::BTreeMap;

use crate::micros::Micros;

/// Says which message a part belongs to, and which part it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartNumber {
    pub reference: u16,
    pub count: u8,
    /// From 1 to `count`.
    pub number: u8,
}

/// The result of adding one part.
#[derive(Debug, PartialEq)]
pub enum Joined {
    /// The message is complete, and these are its parts in order.
    Whole(Vec<Vec<u8>>),
    /// The message is incomplete, and this many of its parts have arrived.
    Waiting(u8),
    /// The part is a copy, from a message that has already been complete.
    Repeated,
    /// Too many messages are waiting for parts.
    NoRoom,
    /// The parts add up to more than [`Reassembler::MAX_OCTETS`].
    TooLong,
}

/// The parts that have arrived, for every recent message.
#[derive(Default)]
pub struct Reassembler {
    messages: BTreeMap<MessageKey, Reassembly>,
}

impl Reassembler {
    pub const MAX_MESSAGES: usize = 1000;
    /// The limit on all the parts of one message together.
    pub const MAX_OCTETS: usize = 4096;
    /// How long a message waits for its next part.
    pub const PART_TIMEOUT: Micros = Micros::secs(60);

    pub fn add(
        &mut self,
        source: &str,
        sequence: PartNumber,
        octets: Vec<u8>,
        now: Micros,
    ) -> Joined {
        let key = MessageKey::new(source, sequence);
        let earlier = self.messages.remove(&key);
        if self.is_full() {
            self.evict(now);
        }
        if self.is_full() {
            return Joined::NoRoom;
        }
        let mut message = match earlier {
            Some(message) if !message.has_expired(now) && message.fits(sequence, &octets) => {
                message
            }
            // Senders reuse references, so a part that does not fit starts a new message.
            _ => Reassembly::new(sequence.count, now),
        };
        message.last_part_at = now;
        message.parts.insert(sequence.number, octets);
        if message.total_octets() > Self::MAX_OCTETS {
            return Joined::TooLong;
        }
        let joined = message.join_after_part(sequence.number);
        self.messages.insert(key, message);
        joined
    }

    /// Records that the part which completed a message was not accepted. The sender may then send
    /// only that part again, and it will complete the message once more.
    pub fn turned_down(&mut self, source: &str, sequence: PartNumber) {
        if let Some(message) = self.messages.get_mut(&MessageKey::new(source, sequence)) {
            message.state = State::Completed {
                not_yet_resent: vec![sequence.number],
            };
        }
    }

    fn is_full(&self) -> bool {
        self.messages.len() >= Self::MAX_MESSAGES
    }

    fn evict(&mut self, now: Micros) {
        self.messages
            .retain(|_, message| message.expects_more_parts() && !message.has_expired(now));
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MessageKey {
    source: String,
    reference: u16,
}

impl MessageKey {
    fn new(source: &str, sequence: PartNumber) -> Self {
        Self {
            source: source.to_owned(),
            reference: sequence.reference,
        }
    }
}

/// The parts of one message.
struct Reassembly {
    part_count: u8,
    /// The octets of each part, by its number.
    parts: BTreeMap<u8, Vec<u8>>,
    state: State,
    last_part_at: Micros,
}

enum State {
    Incomplete,
    /// The message has been complete. It is kept because the sender may send it again, which
    /// counts as another attempt once every part numbered in `not_yet_resent` has arrived.
    Completed {
        not_yet_resent: Vec<u8>,
    },
}

impl Reassembly {
    fn new(part_count: u8, now: Micros) -> Self {
        Self {
            part_count,
            parts: BTreeMap::new(),
            state: State::Incomplete,
            last_part_at: now,
        }
    }

    /// Whether a part agrees with this message's count, and with any earlier copy of that part.
    fn fits(&self, sequence: PartNumber, octets: &[u8]) -> bool {
        let earlier_copy = self.parts.get(&sequence.number);
        self.part_count == sequence.count && earlier_copy.is_none_or(|copy| copy == octets)
    }

    fn has_expired(&self, now: Micros) -> bool {
        now - self.last_part_at > Reassembler::PART_TIMEOUT
    }

    /// Whether the sender is part of the way through sending the message, or sending it again.
    fn expects_more_parts(&self) -> bool {
        match &self.state {
            State::Incomplete => true,
            State::Completed { not_yet_resent } => not_yet_resent.len() < self.parts.len(),
        }
    }

    fn total_octets(&self) -> usize {
        self.parts.values().map(Vec::len).sum()
    }

    /// Joins the message if the part `number`, which has just been stored, completes it.
    fn join_after_part(&mut self, number: u8) -> Joined {
        match &mut self.state {
            State::Incomplete => {
                if self.parts.len() < self.part_count.into() {
                    return Joined::Waiting(self.parts.len() as u8);
                }
            }
            State::Completed { not_yet_resent } => {
                not_yet_resent.retain(|awaited| *awaited != number);
                if !not_yet_resent.is_empty() {
                    return Joined::Repeated;
                }
            }
        }
        self.state = State::Completed {
            not_yet_resent: self.parts.keys().copied().collect(),
        };
        Joined::Whole(self.parts.values().cloned().collect())
    }
}

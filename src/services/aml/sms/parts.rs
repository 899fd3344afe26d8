//! Joins the parts of concatenated messages, in any order and in bounded memory.

use std::collections::BTreeMap;

use super::{
    coding::to_ucs_2,
    user_data::{self, UserData},
};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
};

/// Says which message a part belongs to, and which part it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartNumber {
    pub reference: u16,
    pub count: u8,
    /// From 1 to `count`.
    pub number: u8,
}

/// The link that a part came on.
#[derive(Clone, Copy)]
pub enum CameOn {
    Live(Server),
    /// The part gets no response, so its sender has to send it again.
    Dead(Server),
}

impl CameOn {
    fn server(self) -> Server {
        let (Self::Live(server) | Self::Dead(server)) = self;
        server
    }

    fn is_live(self) -> bool {
        matches!(self, Self::Live(_))
    }
}

/// The result of adding one part.
#[derive(Debug, PartialEq)]
pub enum Joined {
    /// The message is complete, and these are its parts in order.
    Whole(Vec<UserData>),
    /// The message is incomplete, and this many of its parts have arrived.
    Waiting(u8),
    /// The part is a copy, from a message that has already been complete under this reference or
    /// another.
    Repeated,
    /// Too many messages are waiting for parts.
    NoRoom,
    /// The parts add up to more than [`Reassembler::MAX_OCTETS`].
    TooLong,
}

/// The parts that have arrived, for every recent message.
#[derive(Default)]
pub struct Reassembler {
    messages: BTreeMap<ReassemblyKey, Reassembly>,
}

impl Reassembler {
    /// How many messages may wait for another part. The link answers a further one with `queue-full`.
    pub const MAX_MESSAGES: usize = 1000;
    /// The limit on all the parts of one message together.
    pub const MAX_OCTETS: usize = 4096;
    /// How long a message waits for its next part.
    pub const PART_TIMEOUT: Micros = Micros::secs(60);

    pub fn add(
        &mut self,
        source: &str,
        numbering: PartNumber,
        content: UserData,
        link: CameOn,
        now: Micros,
    ) -> Joined {
        let key = ReassemblyKey::new(source, numbering);
        let earlier = self.messages.remove(&key);
        if self.is_full() {
            self.evict(now);
        }
        if self.is_full() {
            return Joined::NoRoom;
        }
        let mut message = match earlier {
            Some(message) if !message.has_expired(now) && message.fits(numbering, &content) => {
                message
            }
            // Senders reuse references, so a part that does not fit starts a new message.
            _ => Reassembly::new(numbering.count, now),
        };
        message.last_part_at = now;
        message.store(numbering.number, content, link);
        if message.total_octets() > Self::MAX_OCTETS {
            return Joined::TooLong;
        }
        let mut joined = message.join_after_part(numbering.number, link);
        if matches!(joined, Joined::Waiting(_)) && self.has_been_complete(source, &message) {
            joined = Joined::Repeated;
        }
        self.messages.insert(key, message);
        joined
    }

    /// Records that the part which completed a message was not accepted. The sender may then send
    /// only that part again, and it will complete the message once more.
    pub fn turned_down(&mut self, source: &str, numbering: PartNumber) {
        if let Some(message) = self
            .messages
            .get_mut(&ReassemblyKey::new(source, numbering))
        {
            message.state = ReassemblyState::TurnedDown(numbering.number);
        }
    }

    /// A sender that retries may send the whole message under a new reference, and never finish its
    /// first attempt. Given the `parts` and `text` of a whole message, this finds the references of
    /// the incomplete messages from `source` that hold only pieces of it.
    pub fn references_replaced_by(&self, source: &str, parts: &[UserData], text: &str) -> Vec<u16> {
        self.messages_from(source)
            .filter(|(_, message)| {
                message.state == ReassemblyState::Incomplete
                    && message
                        .parts
                        .values()
                        .all(|part| is_piece_of(&part.content, parts, text))
            })
            .map(|(reference, _)| reference)
            .collect()
    }

    /// Whether the parts that `incomplete` has are all those of a recent message that was complete.
    fn has_been_complete(&self, source: &str, incomplete: &Reassembly) -> bool {
        self.messages_from(source).any(|(_, other)| {
            other.state != ReassemblyState::Incomplete
                && !other.has_expired(incomplete.last_part_at)
                && other.has_parts_of(incomplete)
        })
    }

    /// Each message from `source`, with its reference.
    fn messages_from(&self, source: &str) -> impl Iterator<Item = (u16, &Reassembly)> {
        let key = |reference| ReassemblyKey {
            source: source.to_owned(),
            reference,
        };
        self.messages
            .range(key(0)..=key(u16::MAX))
            .map(|(key, message)| (key.reference, message))
    }

    fn is_full(&self) -> bool {
        self.messages.len() >= Self::MAX_MESSAGES
    }

    fn evict(&mut self, now: Micros) {
        self.messages
            .retain(|_, message| message.expects_more_parts() && !message.has_expired(now));
    }
}

/// Whether `piece` occurs in a whole message, which may have been cut or coded in another way.
fn is_piece_of(piece: &UserData, parts: &[UserData], text: &str) -> bool {
    let occurs_in = |whole: &[u8]| {
        piece.octets.is_empty()
            || whole
                .windows(piece.octets.len())
                .any(|it| it == piece.octets)
    };
    occurs_in(&user_data::join(parts)) || occurs_in(text.as_bytes()) || occurs_in(&to_ucs_2(text))
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ReassemblyKey {
    source: String,
    reference: u16,
}

impl ReassemblyKey {
    fn new(source: &str, numbering: PartNumber) -> Self {
        Self {
            source: source.to_owned(),
            reference: numbering.reference,
        }
    }
}

/// The parts of one message. They are kept after it is complete, because the sender may send it
/// again. That counts as another attempt once every part has come again.
struct Reassembly {
    part_count: u8,
    /// Each part, by its number.
    parts: BTreeMap<u8, StoredPart>,
    state: ReassemblyState,
    last_part_at: Micros,
}

struct StoredPart {
    content: UserData,
    /// The links that have carried a copy which no attempt has used yet. Each link is tracked
    /// separately, so that a message that is sent on both links at once counts as two attempts,
    /// however its parts interleave.
    unused_on: Pair<bool>,
    came_on_live_link: bool,
}

impl StoredPart {
    fn has_unused_copy(&self) -> bool {
        self.unused_on.primary || self.unused_on.secondary
    }

    /// Uses the copy that came on `link`, or else any other.
    fn use_copy(&mut self, link: Server) {
        if self.unused_on[link] {
            self.unused_on[link] = false;
        } else {
            self.unused_on = Pair::default();
        }
    }
}

#[derive(PartialEq)]
enum ReassemblyState {
    Incomplete,
    Completed,
    /// The part with this number completed the message, and was not accepted.
    TurnedDown(u8),
}

impl Reassembly {
    fn new(part_count: u8, now: Micros) -> Self {
        Self {
            part_count,
            parts: BTreeMap::new(),
            state: ReassemblyState::Incomplete,
            last_part_at: now,
        }
    }

    fn octets_of(&self, number: u8) -> Option<&[u8]> {
        self.parts.get(&number).map(|part| &*part.content.octets)
    }

    /// Whether a part agrees with this message's count, and with any earlier copy of that part.
    fn fits(&self, numbering: PartNumber, content: &UserData) -> bool {
        let earlier_copy = self.octets_of(numbering.number);
        self.part_count == numbering.count && earlier_copy.is_none_or(|copy| copy == content.octets)
    }

    fn has_parts_of(&self, other: &Self) -> bool {
        let is_shared = |number: &u8| self.octets_of(*number) == other.octets_of(*number);
        self.part_count == other.part_count && other.parts.keys().all(is_shared)
    }

    fn has_expired(&self, now: Micros) -> bool {
        now - self.last_part_at > Reassembler::PART_TIMEOUT
    }

    /// Whether the sender is part of the way through sending the message, or sending it again.
    fn expects_more_parts(&self) -> bool {
        self.state != ReassemblyState::Completed
            || self.parts.values().any(StoredPart::has_unused_copy)
    }

    fn total_octets(&self) -> usize {
        self.parts.values().map(|it| it.content.octets.len()).sum()
    }

    fn store(&mut self, number: u8, content: UserData, link: CameOn) {
        let part = self.parts.entry(number).or_insert(StoredPart {
            content,
            unused_on: Pair::default(),
            came_on_live_link: false,
        });
        part.unused_on[link.server()] = true;
        part.came_on_live_link |= link.is_live();
    }

    /// Joins the message if the part `number`, which has just come on `link`, completes it.
    /// On a live link, a part that has come only on a dead link is treated as missing.
    fn join_after_part(&mut self, number: u8, link: CameOn) -> Joined {
        let counts = |part: &&StoredPart| part.came_on_live_link || !link.is_live();
        let have = self.parts.values().filter(counts).count();
        if have < self.part_count.into() {
            return Joined::Waiting(have as u8);
        }
        let is_another_attempt = self.state == ReassemblyState::TurnedDown(number)
            || self.parts.values().all(StoredPart::has_unused_copy);
        if !is_another_attempt {
            return Joined::Repeated;
        }
        self.state = ReassemblyState::Completed;
        for part in self.parts.values_mut() {
            part.use_copy(link.server());
        }
        Joined::Whole(self.parts.values().map(|it| it.content.clone()).collect())
    }
}

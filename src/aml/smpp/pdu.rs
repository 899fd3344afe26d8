//! A PDU: four big-endian words, and a body.

pub mod command {
    pub const BIND_RECEIVER: u32 = 0x01;
    pub const BIND_TRANSMITTER: u32 = 0x02;
    pub const SUBMIT_SM: u32 = 0x04;
    pub const DELIVER_SM: u32 = 0x05;
    pub const UNBIND: u32 = 0x06;
    pub const BIND_TRANSCEIVER: u32 = 0x09;
    pub const OUTBIND: u32 = 0x0b;
    pub const ENQUIRE_LINK: u32 = 0x15;
    pub const ALERT_NOTIFICATION: u32 = 0x102;
    pub const DATA_SM: u32 = 0x103;
    /// Set in every response. By itself, `generic_nack`.
    pub const RESPONSE: u32 = 1 << 31;
}

pub mod status {
    pub const OK: u16 = 0x00;
    pub const INVALID_MESSAGE_LENGTH: u16 = 0x01;
    pub const INVALID_COMMAND_LENGTH: u16 = 0x02;
    pub const INVALID_COMMAND: u16 = 0x03;
    pub const NOT_BOUND: u16 = 0x04;
    pub const ALREADY_BOUND: u16 = 0x05;
    pub const BIND_FAILED: u16 = 0x0d;
    pub const INVALID_PASSWORD: u16 = 0x0e;
    pub const INVALID_SYSTEM_ID: u16 = 0x0f;
    pub const QUEUE_FULL: u16 = 0x14;
    pub const INVALID_TLV_STREAM: u16 = 0xc0;
}

const HEADER: usize = 16;
/// Room for the largest `message_payload`, and every other field.
pub const MAX_LENGTH: usize = 66_560;

#[derive(Clone, Debug, PartialEq)]
pub struct Pdu {
    pub command: u32,
    pub status: u32,
    pub sequence: u32,
    pub body: Vec<u8>,
}

impl Pdu {
    pub fn request(command: u32, sequence: u32, body: Vec<u8>) -> Self {
        Self {
            command,
            status: 0,
            sequence,
            body,
        }
    }

    /// Takes the first PDU off `bytes`, if all of it is there. The error is an impossible length.
    pub fn take(bytes: &mut &[u8]) -> Result<Option<Self>, usize> {
        let Some(length) = word(bytes, 0).map(|length| length as usize) else {
            return Ok(None);
        };
        if !(HEADER..=MAX_LENGTH).contains(&length) {
            return Err(length);
        }
        Ok(bytes.split_off(..length).and_then(|whole| {
            Some(Self {
                command: word(whole, 1)?,
                status: word(whole, 2)?,
                sequence: word(whole, 3)?,
                body: whole[HEADER..].into(),
            })
        }))
    }

    pub fn write_to(&self, bytes: &mut Vec<u8>) {
        let header = [
            (HEADER + self.body.len()) as u32,
            self.command,
            self.status,
            self.sequence,
        ];
        bytes.extend(header.map(u32::to_be_bytes).as_flattened());
        bytes.extend(&self.body);
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write_to(&mut bytes);
        bytes
    }

    pub fn is_response(&self) -> bool {
        self.command & command::RESPONSE != 0
    }

    /// Its response, with no body.
    pub fn response(&self, status: u16) -> Self {
        Self {
            command: self.command | command::RESPONSE,
            status: status.into(),
            sequence: self.sequence,
            body: Vec::new(),
        }
    }

    /// `generic_nack`, for the PDU that `bytes` begin with, as far as its number can be read.
    pub fn nack_of(bytes: &[u8], status: u16) -> Self {
        Self::nack(word(bytes, 3).unwrap_or(0), status)
    }

    pub fn nack(sequence: u32, status: u16) -> Self {
        Self::request(0, sequence, Vec::new()).response(status)
    }

    /// Whether it answers `request`, as its response or as a `generic_nack`.
    pub fn answers(&self, request: &Self) -> bool {
        let is_nack = self.command == command::RESPONSE && self.status != 0;
        self.sequence == request.sequence
            && (is_nack || self.command == request.command | command::RESPONSE)
    }
}

fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes
        .as_chunks()
        .0
        .get(index)
        .copied()
        .map(u32::from_be_bytes)
}

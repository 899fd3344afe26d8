//! The PDU, which is SMPP's packet: a header of four big-endian 32-bit fields, and then a body.

/// The values of `command_id`.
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
    /// This bit is set in every response. With no other bit set, the command is `generic_nack`.
    pub const RESPONSE: u32 = 1 << 31;

    /// The name of a request that SMPP 3.4 or 5.0 defines, and that the links do not support.
    pub fn unsupported_name(command: u32) -> Option<&'static str> {
        match command {
            0x03 => Some("query_sm"),
            0x07 => Some("replace_sm"),
            0x08 => Some("cancel_sm"),
            0x21 => Some("submit_multi"),
            0x111 => Some("broadcast_sm"),
            0x112 => Some("query_broadcast_sm"),
            0x113 => Some("cancel_broadcast_sm"),
            _ => None,
        }
    }
}

/// The values of `command_status`.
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

const HEADER_LENGTH: usize = 16;
const LENGTH_OFFSET: usize = 0;
const COMMAND_OFFSET: usize = 4;
const STATUS_OFFSET: usize = 8;
const SEQUENCE_OFFSET: usize = 12;

/// The length of the longest PDU that is read. It allows for the largest `message_payload`, and
/// every other field.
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

    /// Takes the first PDU off `bytes`, or returns `None` if it has not all arrived. If the PDU
    /// states an impossible length, that length is the error.
    pub fn take(bytes: &mut &[u8]) -> Result<Option<Self>, usize> {
        let Some(length) = read_u32(bytes, LENGTH_OFFSET) else {
            return Ok(None);
        };
        let length = length as usize;
        if !(HEADER_LENGTH..=MAX_LENGTH).contains(&length) {
            return Err(length);
        }
        Ok(bytes.split_off(..length).and_then(Self::parse))
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        Some(Self {
            command: read_u32(bytes, COMMAND_OFFSET)?,
            status: read_u32(bytes, STATUS_OFFSET)?,
            sequence: read_u32(bytes, SEQUENCE_OFFSET)?,
            body: bytes[HEADER_LENGTH..].into(),
        })
    }

    pub fn write_to(&self, bytes: &mut Vec<u8>) {
        let header = [
            (HEADER_LENGTH + self.body.len()) as u32,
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

    /// The response to this PDU, with no body.
    pub fn response(&self, status: u16) -> Self {
        Self {
            command: self.command | command::RESPONSE,
            status: status.into(),
            sequence: self.sequence,
            body: Vec::new(),
        }
    }

    /// A `generic_nack` for the PDU at the start of `bytes`. Its sequence number is 0 if `bytes`
    /// is too short to hold one.
    pub fn nack_for_bytes(bytes: &[u8], status: u16) -> Self {
        let sequence = read_u32(bytes, SEQUENCE_OFFSET).unwrap_or(0);
        Self::nack(sequence, status)
    }

    /// A `generic_nack`, which rejects a PDU that could not be understood.
    pub fn nack(sequence: u32, status: u16) -> Self {
        Self {
            command: command::RESPONSE,
            status: status.into(),
            sequence,
            body: Vec::new(),
        }
    }

    /// Whether this PDU answers `request`, as its response or as a `generic_nack`.
    pub fn answers(&self, request: &Self) -> bool {
        let is_nack = self.command == command::RESPONSE && self.status != 0;
        let is_its_response = self.command == (request.command | command::RESPONSE);
        self.sequence == request.sequence && (is_nack || is_its_response)
    }
}

fn read_u32(bytes: &[u8], offset: usize) -> Option<u32> {
    let field = bytes.get(offset..)?.first_chunk()?;
    Some(u32::from_be_bytes(*field))
}

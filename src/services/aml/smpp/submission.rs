//! The body of a PDU that carries a message: a `submit_sm`, `deliver_sm` or `data_sm`.

use super::{
    Pdu, command,
    fields::{FieldReader, push_c_string, push_tlv},
    status,
};
use crate::{
    services::aml::sms::{PartNumber, UserData},
    text::clip,
};

/// The bit of `esm_class` that says that the message begins with a user data header.
const ESM_HAS_HEADER: u8 = 0x40;
/// The bits of `esm_class` that mark a delivery receipt or an acknowledgement.
const ESM_MESSAGE_TYPE: u8 = 0x3c;

const TAG_SAR_MSG_REF_NUM: u16 = 0x020c;
const TAG_SAR_TOTAL_SEGMENTS: u16 = 0x020e;
const TAG_SAR_SEGMENT_SEQNUM: u16 = 0x020f;
const TAG_MESSAGE_PAYLOAD: u16 = 0x0424;

/// The elements of a user data header that number a part, with a reference of 8 or of 16 bits.
const CONCATENATION_8_BIT: u8 = 0;
const CONCATENATION_16_BIT: u8 = 8;

const TYPE_OF_NUMBER_UNKNOWN: u8 = 0;
const NUMBERING_PLAN_E164: u8 = 1;
const MAX_ADDRESS_CHARACTERS: usize = 65;

/// A longer message goes in the `message_payload` TLV.
const MAX_SHORT_MESSAGE_OCTETS: usize = 254;

#[derive(Debug, Default, PartialEq)]
pub struct Submission {
    pub source: String,
    pub destination: String,
    /// Whether this is a delivery receipt or an acknowledgement.
    pub is_receipt: bool,
    pub data_coding: u8,
    /// Which part this is, if the message has several.
    pub sequence: Option<PartNumber>,
    /// The content. [`Self::read`] removes any user data header from it.
    pub octets: Vec<u8>,
    /// How many octets of user data header were removed.
    pub header_length: usize,
}

/// The status that a malformed body is rejected with, and the cause in words.
pub type Malformed = (u16, &'static str);

const FIXED_FIELDS_CUT_SHORT: Malformed = (
    status::INVALID_COMMAND_LENGTH,
    "it ends before its last fixed field",
);
const MESSAGE_CUT_SHORT: Malformed = (
    status::INVALID_MESSAGE_LENGTH,
    "its sm_length runs past its end",
);
const TLV_CUT_SHORT: Malformed = (
    status::INVALID_TLV_STREAM,
    "a TLV runs past its end, or its sm_length is too small",
);
const HEADER_CUT_SHORT: Malformed = (
    status::INVALID_MESSAGE_LENGTH,
    "its user data header runs past its end",
);
const TWO_MESSAGES: Malformed = (
    status::INVALID_MESSAGE_LENGTH,
    "it has both short_message and message_payload",
);

impl Submission {
    pub fn read(pdu: &Pdu) -> Result<Self, Malformed> {
        let mut fields = FieldReader::new(&pdu.body);
        let fixed = FixedFields::read(&mut fields, pdu.command).ok_or(FIXED_FIELDS_CUT_SHORT)?;
        let short_message = fields
            .octets(fixed.sm_length.into())
            .ok_or(MESSAGE_CUT_SHORT)?;
        let tlvs = Tlvs::read(&mut fields, short_message)?;

        let with_header = tlvs.message_payload.unwrap_or(short_message);
        let mut user_data = FieldReader::new(with_header);
        let in_header = if fixed.esm_class & ESM_HAS_HEADER == 0 {
            None
        } else {
            read_header(&mut user_data)?
        };
        // A part with an impossible number is read as a whole message.
        let sequence = in_header
            .or(tlvs.part_number())
            .filter(is_one_of_several_parts);
        Ok(Self {
            source: fixed.source,
            destination: fixed.destination,
            is_receipt: fixed.esm_class & ESM_MESSAGE_TYPE != 0,
            data_coding: fixed.data_coding,
            sequence,
            octets: user_data.remaining().into(),
            header_length: with_header.len() - user_data.remaining().len(),
        })
    }

    /// Moves the content out.
    pub fn take_user_data(&mut self) -> UserData {
        UserData {
            octets: std::mem::take(&mut self.octets),
            header_length: self.header_length,
        }
    }

    /// The body of a `submit_sm`. `has_header` says that `octets` begins with a user data header.
    pub fn to_body(&self, has_header: bool) -> Vec<u8> {
        /// Room for everything but `octets`, when the addresses are phone numbers.
        const USUAL_OVERHEAD: usize = 64;
        let esm_class = if has_header { ESM_HAS_HEADER } else { 0 };
        let mut body = Vec::with_capacity(USUAL_OVERHEAD + self.octets.len());
        body.push(0); // service_type, empty
        push_address(&mut body, &self.source);
        push_address(&mut body, &self.destination);
        body.extend([
            esm_class,
            0, // protocol_id
            0, // priority_flag
            0, // schedule_delivery_time, empty
            0, // validity_period, empty
            0, // registered_delivery
            0, // replace_if_present_flag
            self.data_coding,
            0, // sm_default_msg_id
        ]);
        if self.octets.len() <= MAX_SHORT_MESSAGE_OCTETS {
            body.push(self.octets.len() as u8); // sm_length
            body.extend(&self.octets);
        } else {
            body.push(0); // sm_length
            push_tlv(&mut body, TAG_MESSAGE_PAYLOAD, &self.octets);
        }
        body
    }
}

/// The response to a PDU that carries a message. The response to a failed `submit_sm` has no body.
/// Every other one has a `message_id`, even if it is empty, because some stacks drop the link
/// without one.
pub fn message_response(request: &Pdu, status: u16, message_id: u64) -> Pdu {
    let mut body = Vec::new();
    match (request.command, status) {
        (command::SUBMIT_SM | command::DATA_SM, status::OK) => {
            push_c_string(&mut body, &message_id.to_string());
        }
        (command::SUBMIT_SM, _) => {}
        _ => push_c_string(&mut body, ""),
    }
    Pdu {
        body,
        ..request.response(status)
    }
}

fn is_one_of_several_parts(sequence: &PartNumber) -> bool {
    sequence.count > 1 && (1..=sequence.count).contains(&sequence.number)
}

/// The mandatory fields that come before the message itself.
struct FixedFields {
    source: String,
    destination: String,
    esm_class: u8,
    data_coding: u8,
    /// Zero for a `data_sm`, which has no `short_message`.
    sm_length: u8,
}

impl FixedFields {
    fn read(fields: &mut FieldReader<'_>, command_id: u32) -> Option<Self> {
        let _service_type = fields.c_string()?;
        let source = read_address(fields)?;
        let destination = read_address(fields)?;
        let esm_class = fields.octet()?;
        let data_coding;
        let sm_length;
        if command_id == command::DATA_SM {
            let _registered_delivery = fields.octet()?;
            data_coding = fields.octet()?;
            sm_length = 0;
        } else {
            let _protocol_id = fields.octet()?;
            let _priority_flag = fields.octet()?;
            let _schedule_delivery_time = fields.c_string()?;
            let _validity_period = fields.c_string()?;
            let _registered_delivery = fields.octet()?;
            let _replace_if_present_flag = fields.octet()?;
            data_coding = fields.octet()?;
            let _sm_default_msg_id = fields.octet()?;
            sm_length = fields.octet()?;
        }
        Some(Self {
            source,
            destination,
            esm_class,
            data_coding,
            sm_length,
        })
    }
}

/// Senders often give the wrong type of number, so only the digits are used.
fn read_address(fields: &mut FieldReader<'_>) -> Option<String> {
    let _type_of_number = fields.octet()?;
    let _numbering_plan = fields.octet()?;
    let address = String::from_utf8_lossy(fields.c_string()?);
    Some(clip(&address, MAX_ADDRESS_CHARACTERS))
}

fn push_address(body: &mut Vec<u8>, address: &str) {
    body.extend([TYPE_OF_NUMBER_UNKNOWN, NUMBERING_PLAN_E164]);
    push_c_string(body, address);
}

/// The optional parameters that are used. Any others are skipped.
#[derive(Default)]
struct Tlvs<'a> {
    message_payload: Option<&'a [u8]>,
    reference: Option<u16>,
    part_count: Option<u8>,
    part_number: Option<u8>,
}

impl<'a> Tlvs<'a> {
    /// Reads to the end of the body.
    fn read(fields: &mut FieldReader<'a>, short_message: &[u8]) -> Result<Self, Malformed> {
        let mut tlvs = Self::default();
        while !fields.remaining().is_empty() {
            let tag = fields.u16().ok_or(TLV_CUT_SHORT)?;
            let length = fields.u16().ok_or(TLV_CUT_SHORT)?;
            let value = fields.octets(length.into()).ok_or(TLV_CUT_SHORT)?;
            match (tag, value) {
                (TAG_MESSAGE_PAYLOAD, _) if !short_message.is_empty() => return Err(TWO_MESSAGES),
                (TAG_MESSAGE_PAYLOAD, _) => tlvs.message_payload = Some(value),
                (TAG_SAR_MSG_REF_NUM, &[high, low]) => {
                    tlvs.reference = Some(u16::from_be_bytes([high, low]));
                }
                (TAG_SAR_TOTAL_SEGMENTS, &[count]) => tlvs.part_count = Some(count),
                (TAG_SAR_SEGMENT_SEQNUM, &[number]) => tlvs.part_number = Some(number),
                _ => {}
            }
        }
        Ok(tlvs)
    }

    fn part_number(&self) -> Option<PartNumber> {
        Some(PartNumber {
            reference: self.reference?,
            count: self.part_count?,
            number: self.part_number?,
        })
    }
}

/// Takes the user data header off the front of `user_data`, and returns the part number in it.
fn read_header(user_data: &mut FieldReader<'_>) -> Result<Option<PartNumber>, Malformed> {
    let header = user_data.counted_octets().ok_or(HEADER_CUT_SHORT)?;
    let mut elements = FieldReader::new(header);
    let mut part_number = None;
    while let Some(element_id) = elements.octet() {
        let value = elements.counted_octets().ok_or(HEADER_CUT_SHORT)?;
        let (reference, count, number) = match (element_id, value) {
            (CONCATENATION_8_BIT, &[reference, count, number]) => (reference.into(), count, number),
            (CONCATENATION_16_BIT, &[high, low, count, number]) => {
                (u16::from_be_bytes([high, low]), count, number)
            }
            _ => continue,
        };
        part_number = Some(PartNumber {
            reference,
            count,
            number,
        });
    }
    Ok(part_number)
}

//! The body of a `submit_sm`, `deliver_sm` or `data_sm`.

use super::{
    Pdu, command,
    fields::{Fields, string},
    status,
};
use crate::{aml::sms::Sequence, text::clip};

/// In `esm_class`.
const HAS_HEADER: u8 = 0x40;
const RECEIPT: u8 = 0x3c;
/// The tags of TLVs.
const REFERENCE: u16 = 0x020c;
const COUNT: u16 = 0x020e;
const NUMBER: u16 = 0x020f;
const PAYLOAD: u16 = 0x0424;

#[derive(Debug, Default, PartialEq)]
pub struct Submission {
    pub source: String,
    pub destination: String,
    /// It is a delivery receipt or an acknowledgement.
    pub is_receipt: bool,
    pub data_coding: u8,
    /// Its place, if it is one part of several.
    pub sequence: Option<Sequence>,
    /// Without any header.
    pub octets: Vec<u8>,
}

/// The status that a body is turned down with, and why.
pub type Malformed = (u16, &'static str);

impl Submission {
    pub fn read(pdu: &Pdu) -> Result<Self, Malformed> {
        let mut fields = Fields(&pdu.body);
        let (mut read, esm_class, length) =
            Self::fixed_fields(&mut fields, pdu.command == command::DATA_SM).ok_or((
                status::INVALID_COMMAND_LENGTH,
                "it ends before its last fixed field",
            ))?;
        let mut data = fields.octets(length.into()).ok_or((
            status::INVALID_MESSAGE_LENGTH,
            "its sm_length runs past its end",
        ))?;
        let (mut reference, mut count, mut number) = (None, None, None);
        while !fields.0.is_empty() {
            let mut tlv = || {
                Some((
                    fields.pair()?,
                    fields
                        .pair()
                        .and_then(|length| fields.octets(length.into()))?,
                ))
            };
            match tlv().ok_or((
                status::INVALID_TLV_STREAM,
                "a TLV runs past its end, or its sm_length is too small",
            ))? {
                (PAYLOAD, _) if length > 0 => {
                    return Err((
                        status::INVALID_MESSAGE_LENGTH,
                        "it has both short_message and message_payload",
                    ));
                }
                (PAYLOAD, payload) => data = payload,
                (REFERENCE, &[high, low]) => reference = Some(u16::from_be_bytes([high, low])),
                (COUNT, &[value]) => count = Some(value),
                (NUMBER, &[value]) => number = Some(value),
                _ => {}
            }
        }
        let mut data = Fields(data);
        let by_tlvs = || {
            Some(Sequence {
                reference: reference?,
                count: count?,
                number: number?,
            })
        };
        let by_header = match esm_class & HAS_HEADER {
            0 => None,
            _ => header(&mut data).ok_or((
                status::INVALID_MESSAGE_LENGTH,
                "its user data header runs past its end",
            ))?,
        };
        // A part with an impossible number is read as if it stood alone.
        read.sequence = by_header
            .or_else(by_tlvs)
            .filter(|it| it.count > 1 && (1..=it.count).contains(&it.number));
        read.octets = data.0.into();
        Ok(read)
    }

    /// With `esm_class` and `sm_length`.
    fn fixed_fields(fields: &mut Fields<'_>, is_data_sm: bool) -> Option<(Self, u8, u8)> {
        fields.string()?;
        // Senders mark numbers wrongly, so their types are passed over for their digits.
        let mut address = || {
            fields.octets(2)?;
            Some(clip(&String::from_utf8_lossy(fields.string()?), 65))
        };
        let (source, destination, esm_class) = (address()?, address()?, fields.octet()?);
        let (data_coding, length) = if is_data_sm {
            (fields.octets(2)?[1], 0)
        } else {
            // The protocol, the priority, and two times.
            (_, _, _) = (fields.octets(2)?, fields.string()?, fields.string()?);
            let rest = fields.octets(5)?;
            (rest[2], rest[4])
        };
        let is_receipt = esm_class & RECEIPT != 0;
        Some((
            Self {
                source,
                destination,
                is_receipt,
                data_coding,
                ..Self::default()
            },
            esm_class,
            length,
        ))
    }

    /// The body of a `submit_sm` with these octets, which begin with a header if it `has_header`.
    pub fn to_body(&self, has_header: bool) -> Vec<u8> {
        let esm_class = if has_header { HAS_HEADER } else { 0 };
        let data = match u8::try_from(self.octets.len()) {
            Ok(length @ ..=254) => vec![length],
            _ => [
                &[0][..],
                &PAYLOAD.to_be_bytes(),
                &(self.octets.len() as u16).to_be_bytes(),
            ]
            .concat(),
        };
        let rest = [esm_class, 0, 0, 0, 0, 0, 0, self.data_coding, 0];
        [
            &[0, 0, 1][..],
            &string(&self.source),
            &[0, 1],
            &string(&self.destination),
            &rest,
            &data,
            &self.octets,
        ]
        .concat()
    }
}

/// Takes the user data header off, and gives the part's place if that holds it.
fn header(data: &mut Fields<'_>) -> Option<Option<Sequence>> {
    let length = data.octet()?;
    let (mut elements, mut sequence) = (Fields(data.octets(length.into())?), None);
    while let Some(id) = elements.octet() {
        let length = elements.octet()?;
        let (reference, count, number) = match (id, elements.octets(length.into())?) {
            (0, &[reference, count, number]) => (reference.into(), count, number),
            (8, &[high, low, count, number]) => (u16::from_be_bytes([high, low]), count, number),
            _ => continue,
        };
        sequence = Some(Sequence {
            reference,
            count,
            number,
        });
    }
    Some(sequence)
}

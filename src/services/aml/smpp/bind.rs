//! The bind, which is SMPP's login, and its response.

use super::{
    Pdu,
    fields::{FieldReader, push_c_string, push_tlv},
    status,
};

/// SMPP 3.4.
const INTERFACE_VERSION: u8 = 0x34;
const TAG_SC_INTERFACE_VERSION: u16 = 0x0210;

/// The credentials in a bind. This type has no `Debug`, so that no log can show the password.
#[derive(Clone)]
pub struct Login {
    pub system_id: String,
    pub password: String,
}

impl Default for Login {
    fn default() -> Self {
        Self {
            system_id: "ecp".into(),
            password: "aml".into(),
        }
    }
}

/// The fields of a bind that an SMSC may demand besides the login. Empty ones ask for any type of
/// system and any address.
#[derive(Clone, Default)]
pub struct BindOptions {
    pub system_type: String,
    pub address_range: String,
    /// The type of number and the numbering plan of `address_range`. Zero means unknown.
    pub address_ton: u8,
    pub address_npi: u8,
}

impl Login {
    /// The body of a bind.
    pub fn to_body(&self, options: &BindOptions) -> Vec<u8> {
        let mut body = self.credential_fields();
        push_c_string(&mut body, &options.system_type);
        body.extend([INTERFACE_VERSION, options.address_ton, options.address_npi]);
        push_c_string(&mut body, &options.address_range);
        body
    }

    /// Whether `octets` contain these credentials as a bind would carry them. That happens when a
    /// PDU states too great a length, and so includes a bind that follows it.
    pub fn appears_in(&self, octets: &[u8]) -> bool {
        if self.password.is_empty() {
            return false;
        }
        let credentials = self.credential_fields();
        octets
            .windows(credentials.len())
            .any(|window| window == credentials)
    }

    /// The status that a bind with this body gets, or `None` if the body is cut short.
    pub fn check(&self, body: &[u8]) -> Option<u16> {
        let bind = BindFields::read(body)?;
        if bind.system_id != self.system_id.as_bytes() {
            Some(status::INVALID_SYSTEM_ID)
        } else if bind.password != self.password.as_bytes() {
            Some(status::INVALID_PASSWORD)
        } else {
            Some(status::OK)
        }
    }

    fn credential_fields(&self) -> Vec<u8> {
        let mut fields = Vec::new();
        push_c_string(&mut fields, &self.system_id);
        push_c_string(&mut fields, &self.password);
        fields
    }
}

/// The fields of a peer's bind that are used.
struct BindFields<'a> {
    system_id: &'a [u8],
    password: &'a [u8],
    interface_version: u8,
}

impl<'a> BindFields<'a> {
    fn read(body: &'a [u8]) -> Option<Self> {
        let mut fields = FieldReader::new(body);
        let system_id = fields.c_string()?;
        let password = fields.c_string()?;
        let _system_type = fields.c_string()?;
        let interface_version = fields.octet()?;
        let _addr_ton = fields.octet()?;
        let _addr_npi = fields.octet()?;
        let _address_range = fields.c_string()?;
        Some(Self {
            system_id,
            password,
            interface_version,
        })
    }
}

/// The response that accepts a bind. It states our version of SMPP in a TLV, because a peer may
/// otherwise assume that we do not support TLVs. A peer older than 3.4 cannot read one.
pub fn bind_response(bind: &Pdu) -> Pdu {
    let mut body = Vec::new();
    push_c_string(&mut body, "eclips-sim");
    if BindFields::read(&bind.body).is_some_and(|it| it.interface_version >= INTERFACE_VERSION) {
        push_tlv(&mut body, TAG_SC_INTERFACE_VERSION, &[INTERFACE_VERSION]);
    }
    Pdu {
        body,
        ..bind.response(status::OK)
    }
}

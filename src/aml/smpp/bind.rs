//! Binds, and their responses.

use super::{
    Pdu,
    fields::{Fields, string},
    status,
};

const VERSION: u8 = 0x34;

/// It has no `Debug`, so that no log can show the password.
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

impl Login {
    /// The body of a bind, for any type of system and any address.
    pub fn to_body(&self) -> Vec<u8> {
        [
            string(&self.system_id),
            string(&self.password),
            vec![0, VERSION, 0, 0, 0],
        ]
        .concat()
    }

    /// Whether these octets have a bind in them, as when a PDU's length has taken in the next.
    pub fn is_in(&self, octets: &[u8]) -> bool {
        let login = [string(&self.system_id), string(&self.password)].concat();
        !self.password.is_empty() && octets.windows(login.len()).any(|it| it == login)
    }

    /// The status that a bind with this body gets, or `None` if it is cut short.
    pub fn check(&self, body: &[u8]) -> Option<u16> {
        let mut fields = Fields(body);
        let (system_id, password) = (fields.string()?, fields.string()?);
        // The type of system, the version, and the range of addresses.
        (_, _, _) = (fields.string()?, fields.octets(3)?, fields.string()?);
        Some(
            match (
                system_id == self.system_id.as_bytes(),
                password == self.password.as_bytes(),
            ) {
                (false, _) => status::INVALID_SYSTEM_ID,
                (_, false) => status::INVALID_PASSWORD,
                _ => status::OK,
            },
        )
    }
}

/// It names our version, without which a peer may take it that we know no TLVs.
pub fn bind_response(bind: &Pdu) -> Pdu {
    let body = [string("eclips-sim"), vec![0x02, 0x10, 0, 1, VERSION]].concat();
    Pdu {
        body,
        ..bind.response(status::OK)
    }
}

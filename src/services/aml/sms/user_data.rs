//! The content of a short message, or of one of its parts.

#[derive(Clone, Debug, PartialEq)]
pub struct UserData {
    /// What follows any user data header.
    pub octets: Vec<u8>,
    /// The length of that header, including its own length octet. Zero if there was none.
    pub header_length: usize,
}

impl From<&[u8]> for UserData {
    /// Content that had no header.
    fn from(octets: &[u8]) -> Self {
        Self {
            octets: octets.into(),
            header_length: 0,
        }
    }
}

/// The octets of all the parts, one after another.
pub fn join(parts: &[UserData]) -> Vec<u8> {
    let octets: Vec<_> = parts.iter().map(|part| &part.octets[..]).collect();
    octets.concat()
}

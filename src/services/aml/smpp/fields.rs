//! Reads and writes the fields of a PDU's body.

/// Reads fields one after another. Each method returns `None` if the body ends too soon.
pub struct FieldReader<'a> {
    remaining: &'a [u8],
}

impl<'a> FieldReader<'a> {
    pub fn new(body: &'a [u8]) -> Self {
        Self { remaining: body }
    }

    pub fn remaining(&self) -> &'a [u8] {
        self.remaining
    }

    pub fn octets(&mut self, length: usize) -> Option<&'a [u8]> {
        self.remaining.split_off(..length)
    }

    pub fn octet(&mut self) -> Option<u8> {
        self.remaining.split_off_first().copied()
    }

    /// Reads a length of one octet, and returns that many octets.
    pub fn counted_octets(&mut self) -> Option<&'a [u8]> {
        let length = self.octet()?;
        self.octets(length.into())
    }

    pub fn u16(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes([self.octet()?, self.octet()?]))
    }

    /// Reads a string that ends in a NUL, and returns it without the NUL.
    pub fn c_string(&mut self) -> Option<&'a [u8]> {
        let length = self.remaining.iter().position(|octet| *octet == 0)?;
        let string = self.octets(length)?;
        let _nul = self.octet()?;
        Some(string)
    }
}

pub fn push_c_string(body: &mut Vec<u8>, text: &str) {
    body.extend(text.as_bytes());
    body.push(0);
}

/// Appends an optional parameter: its tag, its length and its value.
pub fn push_tlv(body: &mut Vec<u8>, tag: u16, value: &[u8]) {
    body.extend(tag.to_be_bytes());
    body.extend((value.len() as u16).to_be_bytes());
    body.extend(value);
}

//! The fields of a PDU's body, one after another.

/// Each method gives `None` if the body ends first.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn octets(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    pub fn octet(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn pair(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes([self.octet()?, self.octet()?]))
    }

    /// Up to a NUL.
    pub fn string(&mut self) -> Option<&'a [u8]> {
        let string = self.octets(self.0.iter().position(|octet| *octet == 0)?)?;
        self.octet().map(|_| string)
    }
}

pub fn string(text: &str) -> Vec<u8> {
    [text.as_bytes(), &[0]].concat()
}

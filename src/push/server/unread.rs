//! Why a request could not be read.

use crate::push::mlp;

/// Why there is no whole request.
pub enum Unread {
    /// It is turned down, with this status and cause.
    Refused(u16, String),
    /// The server has no room for it just now.
    Overloaded,
    /// The connection ended first.
    BrokeOff,
}

pub fn refuse<T>(status: u16, cause: impl Into<String>) -> Result<T, Unread> {
    Err(Unread::Refused(status, cause.into()))
}

pub fn within_limit(length: u64) -> Result<usize, Unread> {
    match usize::try_from(length) {
        Ok(length @ ..=mlp::MAX_BYTES) => Ok(length),
        _ => refuse(
            413,
            format!("the body is over the limit of {} bytes", mlp::MAX_BYTES),
        ),
    }
}

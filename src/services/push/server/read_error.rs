//! Why a request could not be read.

use crate::services::push::mlp;

/// Why there is no whole request.
pub enum ReadError {
    /// The request is refused, with this status and cause.
    Refused(u16, String),
    /// The server has no room for its body just now.
    Overloaded,
    /// The connection ended first.
    ConnectionEnded,
}

pub fn refuse<T>(status: u16, cause: impl Into<String>) -> Result<T, ReadError> {
    Err(ReadError::Refused(status, cause.into()))
}

/// Refuses a body length that is over the limit for a report.
pub fn within_limit(length: u64) -> Result<usize, ReadError> {
    match usize::try_from(length) {
        Ok(length @ ..=mlp::MAX_BYTES) => Ok(length),
        _ => refuse(
            413,
            format!("the body is over the limit of {} bytes", mlp::MAX_BYTES),
        ),
    }
}

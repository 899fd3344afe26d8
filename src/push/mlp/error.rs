//! The limit on a report, and the result of reading a part of one.

use crate::location::Remark;

/// The largest report that is read. Real ones are under 2 KiB.
pub const MAX_BYTES: usize = 1 << 20;

/// The outcome of reading a part of a report; the error makes all of it unstorable.
pub type Read<T> = Result<T, Box<Remark>>;

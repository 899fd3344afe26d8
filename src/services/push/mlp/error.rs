//! The result of reading a part of an MLP document.

use crate::verdict::location::Remark;

/// An error in any part of a document rejects the whole document.
pub type ReadResult<T> = Result<T, Box<Remark>>;

/// The clause of a remark on a pull request or its answer, which G557.5 does not cover.
pub const NO_CLAUSE: &str = "";

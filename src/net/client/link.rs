//! A client's connection, with or without TLS.

use tokio::io::{AsyncRead, AsyncWrite};

/// A trait object can name only one of `AsyncRead` and `AsyncWrite`, so this trait combines them.
pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

pub type Link = Box<dyn Stream>;

//! What this crate's clients share: addresses, URLs, and requests to a simulator's control API.

mod address;
mod api;
mod stream;
mod url;

pub use self::{address::Address, api::ApiClient, stream::ClientStream, url::Url};

//! What this crate's clients share: addresses, URLs, and requests to a simulator's control API.

mod address;
mod api;
mod host;
mod link;
mod url;

pub use self::{address::Address, api::ApiClient, link::Link, url::Url};

//! The signs that a request came through an HTTP proxy.

use crate::journal::HttpRequest;

/// Describes the first sign of a proxy in the request, if it has any.
pub fn mark(request: &HttpRequest) -> Option<&'static str> {
    let target = request.line.split(' ').nth(1).unwrap_or_default();
    if request.header("via").is_some() {
        Some("a Via header")
    } else if request.header("forwarded").is_some() {
        Some("a Forwarded header")
    } else if request.header("x-forwarded-for").is_some() {
        Some("an X-Forwarded-For header")
    } else if !target.starts_with('/') && target.contains("://") {
        Some("a full URL in its request line")
    } else {
        None
    }
}

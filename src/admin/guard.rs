//! Access control for the admin port. The port gives out callers' locations, so it checks each
//! request's Host, Origin and token.

use std::{net::IpAddr, sync::Arc};

use aws_lc_rs::constant_time::verify_slices_are_equal;
use axum::{
    extract::{Request, State},
    http::{HeaderValue, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

use super::error::ApiError;

pub struct Guard {
    pub token: Option<String>,
    on_loopback: bool,
    /// The host names given with `--allow-host`.
    allowed_hosts: Vec<String>,
}

impl Guard {
    /// An address other than loopback needs a token, so a random one is made if none is given.
    pub fn new(address: IpAddr, token: Option<String>, allowed_hosts: Vec<String>) -> Self {
        let on_loopback = address.is_loopback();
        let mut token = token.filter(|token| !token.is_empty());
        if token.is_none() && !on_loopback {
            token = Some(format!("{:032x}", rand::random::<u128>()));
        }
        Self {
            token,
            on_loopback,
            allowed_hosts,
        }
    }

    /// Guards against DNS rebinding: if a stranger's DNS could point a name here, their page could
    /// read the API under that name. An address or a one-word name, such as a container's, cannot
    /// be used in that way, so those are allowed when the port is not on loopback.
    fn allows_host(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else {
            return false;
        };
        let name = authority.host().trim_matches(['[', ']']);
        let is_name = |allowed: &str| allowed.eq_ignore_ascii_case(name);
        if is_name("localhost") || self.allowed_hosts.iter().any(|allowed| is_name(allowed)) {
            return true;
        }
        match name.parse::<IpAddr>() {
            Ok(address) => address.is_loopback() || !self.on_loopback,
            Err(_) => !self.on_loopback && !name.contains('.'),
        }
    }
}

/// Rejects a request with a foreign Host or Origin, and adds security headers to every response.
pub async fn require_own_origin(
    guard: State<Arc<Guard>>,
    request: Request,
    next: Next,
) -> Response {
    let headers = request.headers().clone();
    let header_text = |name| {
        headers
            .get(name)
            .map(|value: &HeaderValue| value.to_str().unwrap_or("?"))
    };
    let host = header_text(header::HOST).unwrap_or_default();
    let is_own_origin = |origin: &str| {
        origin
            .strip_prefix("http://")
            .or(origin.strip_prefix("https://"))
            .is_some_and(|origin| origin.eq_ignore_ascii_case(host))
    };
    let mut response = if !guard.allows_host(host) {
        ApiError::new(
            StatusCode::FORBIDDEN,
            "the Host header names a host that this simulator does not know; to allow that name, \
             start the simulator with --allow-host",
        )
        .into_response()
    } else if !header_text(header::ORIGIN).is_none_or(is_own_origin) {
        ApiError::new(
            StatusCode::FORBIDDEN,
            "pages from another origin may not use this API",
        )
        .into_response()
    } else {
        next.run(request).await
    };
    const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; \
                          frame-ancestors 'none'";
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

pub async fn require_token(guard: State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let given = request
        .headers()
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let given = given
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map_or("", |(_, token)| token.trim());
    // The comparison takes constant time, so that it does not reveal how many bytes matched.
    let is_given =
        |token: &String| verify_slices_are_equal(token.as_bytes(), given.as_bytes()).is_ok();
    if guard.token.as_ref().is_none_or(is_given) {
        return next.run(request).await;
    }
    let error = ApiError::new(
        StatusCode::UNAUTHORIZED,
        "the token is missing or wrong; send `Authorization: Bearer TOKEN`, with the token that \
         `serve` was given or printed",
    );
    ([(header::WWW_AUTHENTICATE, "Bearer")], error).into_response()
}

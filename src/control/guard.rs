//! The admin port holds locations, so it is closed by default.

use std::{net::IpAddr, sync::Arc};

use axum::{
    extract::{Request, State},
    http::{HeaderValue, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

use super::Problem;

pub struct Guard {
    pub token: Option<String>,
    on_loopback: bool,
    names: Vec<String>,
}

impl Guard {
    /// Off loopback there must be a token, so one is made if none is given.
    pub fn new(address: IpAddr, token: Option<String>, names: Vec<String>) -> Self {
        let made = || (!address.is_loopback()).then(|| format!("{:032x}", rand::random::<u128>()));
        Self {
            token: token.filter(|token| !token.is_empty()).or_else(made),
            on_loopback: address.is_loopback(),
            names,
        }
    }

    /// A name that a stranger's DNS could point here would let their page read the API. Off
    /// loopback, addresses and one-word names (a container's) cannot be such a name.
    fn knows(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else {
            return false;
        };
        let name = authority.host().trim_matches(['[', ']']);
        let given = self
            .names
            .iter()
            .map(String::as_str)
            .chain(["localhost"])
            .any(|known| known.eq_ignore_ascii_case(name));
        given
            || name
                .parse::<IpAddr>()
                .map_or(!self.on_loopback && !name.contains('.'), |ip| {
                    ip.is_loopback() || !self.on_loopback
                })
    }
}

pub async fn require_own_origin(
    guard: State<Arc<Guard>>,
    request: Request,
    next: Next,
) -> Response {
    let headers = request.headers().clone();
    let text = |name| {
        headers
            .get(name)
            .map(|value: &HeaderValue| value.to_str().unwrap_or("?"))
    };
    let host = text(header::HOST).unwrap_or_default();
    let own = |origin: &str| {
        origin
            .strip_prefix("http://")
            .or(origin.strip_prefix("https://"))
            .is_some_and(|origin| origin.eq_ignore_ascii_case(host))
    };
    let mut response = if !guard.knows(host) {
        Problem::new(
            StatusCode::FORBIDDEN,
            "that Host is not this simulator's; to use the name, start it with --allow-host",
        )
        .into_response()
    } else if !text(header::ORIGIN).is_none_or(own) {
        Problem::new(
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
    // Every byte is compared, so that the time taken does not tell how many matched.
    let matches = |token: &String| {
        token.len() == given.len()
            && token
                .bytes()
                .zip(given.bytes())
                .fold(0, |differ, (a, b)| differ | (a ^ b))
                == 0
    };
    if guard.token.as_ref().is_none_or(matches) {
        return next.run(request).await;
    }
    let problem = Problem::new(
        StatusCode::UNAUTHORIZED,
        "send `Authorization: Bearer TOKEN`, with the token that `serve` was given or printed",
    );
    ([(header::WWW_AUTHENTICATE, "Bearer")], problem).into_response()
}

//! The reference GMLC as a location server: it answers each `eme_lir`, with any login.

use std::io;

use axum::{Router, body::Bytes, extract::DefaultBodyLimit, http::header, routing::post};
use jiff::Timestamp;
use tokio::net::TcpListener;

use super::ShapeKind;
use crate::{
    location::Coordinate,
    push::mlp,
    text::{clip, escape_controls},
};

/// Never ends by itself. `tell` gets a line for each request.
pub async fn answer_requests(
    listener: TcpListener,
    kind: ShapeKind,
    tell: fn(&str),
) -> io::Result<()> {
    let answer = async move |request: Bytes| {
        let (line, answer) =
            match mlp::read_request(&request).map(|msid| escape_controls(&clip(&msid, 64))) {
                Ok(msid) => {
                    let shape = crate::location::subscriber_key(&msid)
                        .map(|_| kind.around(Coordinate::in_canberra()));
                    let place = shape
                        .as_ref()
                        .map_or("unknown subscriber".into(), ToString::to_string);
                    (
                        format!("{msid}: {place}"),
                        mlp::write_answer(&msid, Timestamp::now(), shape.as_ref()),
                    )
                }
                // The cause may quote the request, and so its password.
                Err(remark) => (
                    "a request that cannot be read".into(),
                    mlp::write_error(&remark.to_string()),
                ),
            };
        tell(&line);
        ([(header::CONTENT_TYPE, "text/xml; charset=utf-8")], answer)
    };
    let router = Router::new()
        .fallback(post(answer))
        .layer(DefaultBodyLimit::max(mlp::MAX_BYTES));
    axum::serve(listener, router).await
}

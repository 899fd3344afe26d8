//! The reference GMLC as a location server: it answers each `eme_lir`, with any login.

use std::io;

use axum::{Router, body::Bytes, extract::DefaultBodyLimit, http::header, routing::post};
use jiff::Timestamp;
use tokio::net::TcpListener;

use super::ShapeKind;
use crate::{
    services::push::mlp,
    text::{clip, escape_controls},
    verdict::location::{Coordinate, subscriber_key},
};

const MAX_MSID_CHARS: usize = 64;

/// Returns only on an error. `log` is given a line for each request.
pub async fn answer_requests(
    listener: TcpListener,
    kind: ShapeKind,
    log: fn(&str),
) -> io::Result<()> {
    let answer = async move |request: Bytes| {
        let answer = write_answer(&request, kind, log);
        ([(header::CONTENT_TYPE, "text/xml; charset=utf-8")], answer)
    };
    let router = Router::new()
        .fallback(post(answer))
        .layer(DefaultBodyLimit::max(mlp::MAX_BYTES));
    axum::serve(listener, router).await
}

fn write_answer(request: &[u8], kind: ShapeKind, log: fn(&str)) -> String {
    let msid = match mlp::read_request(request) {
        Ok(msid) => escape_controls(&clip(&msid, MAX_MSID_CHARS)),
        Err(remark) => {
            // The cause is not logged, because it may quote the request, and so its password.
            log("received a request that could not be read");
            return mlp::write_error(&remark.to_string());
        }
    };
    if subscriber_key(&msid).is_none() {
        log(&format!("{msid}: unknown subscriber"));
        return mlp::write_answer(&msid, Timestamp::now(), None);
    }
    let shape = kind.around(Coordinate::in_canberra());
    log(&format!("{msid}: {shape}"));
    mlp::write_answer(&msid, Timestamp::now(), Some(&shape))
}

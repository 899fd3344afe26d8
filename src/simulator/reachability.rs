//! Warns at the start about addresses that a GMLC on another host could not use.

use crate::{journal::Header, pair::Server};

pub fn warning(header: &Header) -> Option<String> {
    let address = |server: Server| header.servers[server].http.ip();
    let on_loopback: Vec<Server> = Server::BOTH
        .into_iter()
        .filter(|server| address(*server).is_loopback())
        .collect();
    let wildcard = Server::BOTH
        .map(address)
        .into_iter()
        .find(|it| it.is_unspecified());
    match (on_loopback.as_slice(), wildcard, &header.advertised) {
        (&[server], ..) => Some(format!(
            "The {} listens on {}, but the {server} listens on {}, a loopback address that \
             another host cannot reach. If the GMLC is on another host, give --{server} an \
             address of this machine too.",
            server.other(),
            address(server.other()),
            address(server),
        )),
        ([], Some(wildcard), None) => Some(format!(
            "A server that listens on {wildcard} has no single address, so its URLs and \
             certificate use the loopback address. If the GMLC is on another host, give the names \
             that it uses with --advertise PRIMARY,SECONDARY."
        )),
        _ => None,
    }
}

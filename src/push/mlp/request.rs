//! A request for a location, `eme_lir` (ETSI TS 102 164 ZA.1).

use quick_xml::escape::escape;

use super::{Read, document, encoding};

/// `msisdn` is in E.164 digits.
pub fn write_request(msisdn: &str, id: &str, password: &str) -> String {
    format!(
        concat!(
            r#"<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE svc_init SYSTEM "MLP_SVC_INIT_320.DTD">"#,
            r#"<svc_init ver="3.2.0"><hdr ver="3.2.0"><client><id>{}</id><pwd>{}</pwd>"#,
            r#"<requestmode type="PASSIVE"/></client></hdr><eme_lir ver="3.2.0">"#,
            r#"<msids><msid type="MSISDN">{}</msid></msids></eme_lir></svc_init>"#
        ),
        escape(id),
        escape(password),
        escape(msisdn)
    )
}

/// The identity that a request asks after, as it is written there.
pub fn read_request(bytes: &[u8]) -> Read<String> {
    document::read(&encoding::decode(bytes, None, &mut Vec::new())?, |root| {
        let path = ["eme_lir", "msids", "msid"]
            .into_iter()
            .try_fold(root, |parent, name| parent.required(name, ""));
        Ok(path?.text().into())
    })
}

//! Reads and writes a request for a location, `eme_lir` (ETSI TS 102 164 ZA.1).

use quick_xml::escape::escape;

use super::{
    document, encoding,
    error::{NO_CLAUSE, ReadResult},
};

/// `msisdn` is in E.164 digits.
pub fn write_request(msisdn: &str, id: &str, password: &str) -> String {
    format!(
        concat!(
            r#"<?xml version="1.0" encoding="UTF-8"?>"#,
            r#"<!DOCTYPE svc_init SYSTEM "MLP_SVC_INIT_320.DTD">"#,
            r#"<svc_init ver="3.2.0"><hdr ver="3.2.0"><client><id>{}</id><pwd>{}</pwd>"#,
            r#"<requestmode type="PASSIVE"/></client></hdr><eme_lir ver="3.2.0">"#,
            r#"<msids><msid type="MSISDN">{}</msid></msids></eme_lir></svc_init>"#
        ),
        escape(id),
        escape(password),
        escape(msisdn)
    )
}

/// Returns the `msid` that a request asks to locate, as it is written in the request.
pub fn read_request(bytes: &[u8]) -> ReadResult<String> {
    let text = encoding::decode(bytes, None, &mut Vec::new())?;
    document::read(&text, |root| {
        let msid = root
            .required_child("eme_lir", NO_CLAUSE)?
            .required_child("msids", NO_CLAUSE)?
            .required_child("msid", NO_CLAUSE)?;
        Ok(msid.text().into_owned())
    })
}

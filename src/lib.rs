//! A simulated pair of ECLIPS servers that plays scripted faults, records every attempt, and says
//! whether a GMLC's failover meets G557.5:2014.
//!
//! Most people want the `eclips-sim` command. This library starts the same pair inside a Rust test:
//!
//! ```
//! # use std::io::{Read, Write};
//! # fn place_a_call(primary: &str, secondary: &str) {
//! #     let report = "<svc_result><emerep><eme_event eme_trigger='EME_ORG'><eme_pos>\
//! #         <msid>61491570156</msid></eme_pos></eme_event></emerep></svc_result>";
//! #     for url in [primary, secondary] {
//! #         let mut stream = std::net::TcpStream::connect(&url["http://".len()..]).unwrap();
//! #         write!(stream, "POST / HTTP/1.0\r\nContent-Length: {}\r\n\r\n{report}", report.len()).unwrap();
//! #         stream.read_to_end(&mut Vec::new()).unwrap();
//! #     }
//! # }
//! let eclips = eclips_sim::Simulator::start("fig11")?;
//! place_a_call(eclips.primary_url(), eclips.secondary_url()); // your GMLC
//! let verdict = eclips.finish()?;
//! assert!(verdict.passed(), "{verdict}");
//! # Ok::<(), eclips_sim::Error>(())
//! ```
//!
//! This is an independent test tool, not endorsed by the standard's publisher or ECLIPS's operator.

mod aml;
mod calls;
mod catalogue;
mod cli;
mod client;
mod control;
mod error;
mod files;
mod gmlc;
mod hub;
mod journal;
mod judge;
mod micros;
mod mlp;
mod pki;
mod push;
mod replay;
mod report;
mod scenario;
mod servers;
mod simulator;
mod smpp;
mod sms;
mod smsc;
mod text;
mod trial;
mod wire;

#[doc(hidden)]
pub use self::cli::main as cli_main;
pub use self::{
    error::Error,
    simulator::{Simulator, Verdict},
};

/// Entry points for `.fuzz/`. They exist only in a fuzzing build.
#[cfg(fuzzing)]
pub mod fuzzing {
    use crate::{mlp, report, scenario::Scenario};

    pub fn report(bytes: &[u8]) {
        let reading = mlp::read(bytes, None);
        assert_eq!(reading.is_storable(), !reading.positions.is_empty());
        for shape in reading
            .positions
            .iter()
            .flat_map(|position| &position.shape)
        {
            assert!(!report::drawing::svg(shape).contains("NaN"));
        }
    }

    /// Sends the bytes to a running server, which must close, and say nothing that is not HTTP.
    pub fn conversation(bytes: &[u8]) {
        use std::{
            io::{Read, Write},
            net,
            sync::LazyLock,
            time::Duration,
        };
        static PAIR: LazyLock<crate::Simulator> =
            LazyLock::new(|| crate::Simulator::start("healthy").unwrap());
        let mut stream = net::TcpStream::connect(&PAIR.primary_url()["http://".len()..]).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(20)))
            .unwrap();
        stream
            .write_all(bytes)
            .and_then(|()| stream.shutdown(net::Shutdown::Write))
            .unwrap();
        let mut answers = Vec::new();
        stream.read_to_end(&mut answers).unwrap();
        let mut rest = &answers[..];
        while !rest.is_empty() {
            let mut headers = [httparse::EMPTY_HEADER; 8];
            let mut answer = httparse::Response::new(&mut headers);
            let head = answer.parse(rest).unwrap().unwrap();
            let length = answer.headers.iter().find(|it| it.name == "Content-Length");
            let body = length.map_or(0, |it| str::from_utf8(it.value).unwrap().parse().unwrap());
            rest = &rest[head + body..];
        }
    }

    pub fn scenario(bytes: &[u8]) {
        let text = match Scenario::parse(bytes, "fuzz") {
            Ok(scenario) => scenario
                .scripts
                .primary
                .describe_at(crate::micros::Micros(bytes.len() as u64 * 999_999)),
            Err(error) => error.to_string(),
        };
        assert!(!text.is_empty() && !text.contains('\x1b'));
    }
}

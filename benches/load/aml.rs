//! AML messages over one link, with a window of 100.

use std::{
    io::{Read, Write},
    net::TcpStream,
    ops::Range,
    thread::sleep,
    time::{Duration, Instant},
};

use crate::support::{Sim, nth_msid, print_figure};

/// How many messages are sent before their responses are read.
const WINDOW: usize = 100;
const HEADER_LENGTH: usize = 16;
const BIND_TRANSMITTER: u32 = 0x02;
const SUBMIT_SM: u32 = 0x04;

fn pdu(command: u32, sequence: usize, body: &[u8]) -> Vec<u8> {
    let header = [
        (HEADER_LENGTH + body.len()) as u32,
        command,
        0,
        sequence as u32 + 1,
    ];
    [header.map(u32::to_be_bytes).as_flattened(), body].concat()
}

fn submit_sm(index: usize) -> Vec<u8> {
    let text = format!(
        "A\"ML=1;lt=-42.88000;lg=+147.32500;rd=12;top=20260102030405;lc=68;pm=G;\
         si=505990000000000;ei={index:015};mcc=505;mnc=99;ml=129"
    );
    let addresses = format!("\0\x01\x01{}\0\0\x011262612626\0", nth_msid(index));
    let mut body = addresses.into_bytes();
    // The nine fields from `esm_class` to `sm_default_msg_id` are zero or empty.
    body.extend([0; 9]);
    body.push(text.len() as u8);
    body.extend(text.as_bytes());
    pdu(SUBMIT_SM, index, &body)
}

fn expect_ok(responses: &mut impl Read) {
    let mut header = [0; HEADER_LENGTH];
    responses.read_exact(&mut header).expect("a response");
    assert_eq!(header[8..12], [0; 4], "ESME_ROK");
    responses
        .read_exact(&mut vec![0; usize::from(header[3]) - HEADER_LENGTH])
        .expect("its body");
}

fn bind(sim: &Sim) -> TcpStream {
    let mut link = TcpStream::connect(&sim.variables["ECLIPS_AML_PRIMARY"]).expect("a connection");
    link.write_all(&pdu(BIND_TRANSMITTER, 0, b"ecp\0aml\0\0\x34\0\0\0"))
        .and_then(|()| link.set_nodelay(true))
        .expect("a bind");
    expect_ok(&mut link);
    link
}

/// Sends a window at a time, no faster than one message each `gap`. Returns the rate reached.
fn send(mut link: &TcpStream, messages: Range<usize>, gap: Duration) -> f64 {
    let began = Instant::now();
    let count = messages.len();
    let mut responses = std::io::BufReader::new(link);
    for (windows_sent, first) in messages.step_by(WINDOW).enumerate() {
        sleep((gap * (windows_sent * WINDOW) as u32).saturating_sub(began.elapsed()));
        link.write_all(&Vec::from_iter((first..first + WINDOW).flat_map(submit_sm)))
            .expect("a window");
        for _ in 0..WINDOW {
            expect_ok(&mut responses);
        }
    }
    count as f64 / began.elapsed().as_secs_f64()
}

pub fn run() {
    let sim = Sim::start("service: aml");
    let highest_rate = send(&bind(&sim), 0..200_000, Duration::ZERO);
    print_figure(
        "AML messages a second on one link, at most",
        format!("{highest_rate:.0}"),
    );

    let mut sim = Sim::start("service: aml");
    let link = bind(&sim);
    for messages in [0..200_000, 200_000..500_000] {
        let end = messages.end;
        let rate = send(&link, messages, Duration::from_micros(200));
        let peak = sim.process.peak_mb().expect("/proc");
        print_figure(
            &format!("  peak memory after {end}, at {rate:.0} a second"),
            format!("{peak:.1} MB"),
        );
    }
    assert_eq!(sim.stop()["summary"]["passed"], 500_000);
}

//! AML messages over one link, with a window of 100.

use std::{
    io::{Read, Write},
    net::TcpStream,
    ops::Range,
    thread::sleep,
    time::{Duration, Instant},
};

use crate::rig::{Sim, number, show};

const WINDOW: usize = 100;

fn pdu(command: u32, sequence: usize, body: &[u8]) -> Vec<u8> {
    let header = [16 + body.len() as u32, command, 0, sequence as u32 + 1];
    [header.map(u32::to_be_bytes).as_flattened(), body].concat()
}

fn submit_sm(index: usize) -> Vec<u8> {
    let text = format!(
        "A\"ML=1;lt=-42.88000;lg=+147.32500;rd=12;top=20260102030405;lc=68;pm=G;si=505990000000000;ei={index:015};mcc=505;mnc=99;ml=129"
    );
    let addresses = format!("\0\x01\x01{}\0\0\x011262612626\0", number(index));
    pdu(
        4,
        index,
        &[
            addresses.as_bytes(),
            &[0; 9],
            &[text.len() as u8],
            text.as_bytes(),
        ]
        .concat(),
    )
}

fn expect_ok(responses: &mut impl Read) {
    let mut header = [0; 16];
    responses.read_exact(&mut header).expect("a response");
    assert_eq!(header[8..12], [0; 4], "ESME_ROK");
    responses
        .read_exact(&mut vec![0; usize::from(header[3]) - 16])
        .expect("its body");
}

fn bind(sim: &Sim) -> TcpStream {
    let mut link = TcpStream::connect(&sim.variables["ECLIPS_AML_PRIMARY"]).expect("a connection");
    link.write_all(&pdu(2, 0, b"ecp\0aml\0\0\x34\0\0\0"))
        .and_then(|()| link.set_nodelay(true))
        .expect("a bind");
    expect_ok(&mut link);
    link
}

/// Sends a window at a time, no faster than one message each `gap`. Returns the rate reached.
fn send(mut link: &TcpStream, messages: Range<usize>, gap: Duration) -> f64 {
    let (began, count, mut responses) = (
        Instant::now(),
        messages.len(),
        std::io::BufReader::new(link),
    );
    for (turn, first) in messages.step_by(WINDOW).enumerate() {
        sleep((gap * (turn * WINDOW) as u32).saturating_sub(began.elapsed()));
        link.write_all(&Vec::from_iter((first..first + WINDOW).flat_map(submit_sm)))
            .expect("a window");
        (0..WINDOW).for_each(|_| expect_ok(&mut responses));
    }
    count as f64 / began.elapsed().as_secs_f64()
}

pub fn run() {
    let sim = Sim::start("service: aml");
    let most = send(&bind(&sim), 0..200_000, Duration::ZERO);
    show(
        "AML messages a second on one link, at most",
        format!("{most:.0}"),
    );

    let mut sim = Sim::start("service: aml");
    let link = bind(&sim);
    for messages in [0..200_000, 200_000..500_000] {
        let (end, rate) = (
            messages.end,
            send(&link, messages, Duration::from_micros(200)),
        );
        let peak = sim.process.peak_mb().expect("/proc");
        show(
            &format!("  peak memory after {end}, at {rate:.0} a second"),
            format!("{peak:.1} MB"),
        );
    }
    assert_eq!(sim.stop()["summary"]["passed"], 500_000);
}

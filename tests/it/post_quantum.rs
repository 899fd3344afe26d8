//! ML-DSA certificates, on both sides. They are put together here, as few tools can make them.

use ml_dsa::{MlDsa44, MlDsa65, MlDsa87, MlDsaParams, Seed, Signer, SigningKey};

use crate::support::*;

fn der(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let length = match u16::try_from(content.len()).unwrap().to_be_bytes() {
        [0, short @ ..0x80] => vec![short],
        [0, long] => vec![0x81, long],
        [high, low] => vec![0x82, high, low],
    };
    [vec![tag], length, content].concat()
}

fn sequence(parts: &[&[u8]]) -> Vec<u8> {
    der(0x30, parts)
}

/// Writes `ca.der`, and `own.der` and `own.key` for both servers and for a GMLC. `set` ends the
/// algorithm's object identifier.
fn issue<P: MlDsaParams>(desk: &Desk, set: u8, with_expanded_key: bool) {
    let algorithm = sequence(&[&[6, 9, 0x60, 0x86, 0x48, 1, 0x65, 3, 4, 3, set]]);
    let key = || SigningKey::<P>::from_seed(&Seed::from(rand::random::<[u8; 32]>()));
    let (ca, own) = (key(), key());
    let name = |text: &str| {
        let common_name = sequence(&[&[6, 3, 0x55, 4, 3], &der(0x0c, &[text.as_bytes()])]);
        sequence(&[&der(0x31, &[&common_name])])
    };
    let certificate = |subject: &str, key: &SigningKey<P>, extension: u8, value: &[u8]| {
        let value = der(4, &[&sequence(&[value])]);
        let extension = sequence(&[&[6, 3, 0x55, 0x1d, extension], &value]);
        let signed = sequence(&[
            b"\xa0\x03\x02\x01\x02\x02\x01\x01", // Version 3, and serial number 1.
            &algorithm,
            &name("ca"),
            &sequence(&[b"\x17\x0d200101000000Z", b"\x18\x0f99991231235959Z"]),
            &name(subject),
            &sequence(&[&algorithm, &der(3, &[&[0], &key.as_ref().encode()])]),
            &der(0xa3, &[&sequence(&[&extension])]),
        ]);
        let signature = der(3, &[&[0], &ca.sign(&signed).encode()]);
        let whole = sequence(&[&signed, &algorithm, &signature]);
        desk.write(&format!("{subject}.der"), whole);
    };
    const BASIC_CONSTRAINTS: u8 = 19;
    const OTHER_NAMES: u8 = 17;
    certificate("ca", &ca, BASIC_CONSTRAINTS, &[1, 1, 0xff]);
    let addresses = [[0x87, 4, 127, 0, 0, 1], [0x87, 4, 127, 0, 0, 2]].concat();
    certificate("own", &own, OTHER_NAMES, &addresses);

    #[allow(deprecated, reason = "OpenSSL writes this form")]
    let expanded = own.expanded_key().to_expanded();
    let private = match with_expanded_key {
        true => sequence(&[&der(4, &[own.as_seed()]), &der(4, &[&expanded])]),
        false => der(0x80, &[own.as_seed()]),
    };
    let pkcs8 = sequence(&[&[2, 1, 0], &algorithm, &der(4, &[&private])]);
    desk.write("own.key", pkcs8);
}

const FLAGS: &str =
    "--https --server-cert own.der --server-key own.key --server-ca ca.der --client-ca ca.der";

#[test]
fn each_parameter_set_carries_a_report() {
    let issuers: [fn(&Desk); 3] = [
        |desk| issue::<MlDsa44>(desk, 17, false),
        |desk| issue::<MlDsa65>(desk, 18, true),
        |desk| issue::<MlDsa87>(desk, 19, false),
    ];
    side_by_side(issuers, |issue| {
        let desk = Desk::new();
        issue(&desk);
        let sim = Sim::start_in(desk, "exec", "healthy", FLAGS);
        let ran = sim.sh("$SIM gmlc --client-cert own.der --client-key own.key");
        assert_eq!(ran.code, 0, "{}", ran.stderr);
        assert_eq!(sim.calls()[0]["attempts"][0]["status"], 200);
    });
}

#[test]
fn a_signature_by_another_key_is_not_taken() {
    let (desk, other) = (Desk::new(), Desk::new());
    issue::<MlDsa44>(&desk, 17, false);
    issue::<MlDsa44>(&other, 17, false);
    std::fs::copy(other.path("ca.der"), desk.path("ca.der")).unwrap();
    desk.sim(&format!("run fig11 --ephemeral {FLAGS} -- true"))
        .could_not_run(&["own.der", "CN=ca"]);
}

//! ML-DSA certificates, for servers and clients. Few tools can make them,
//! so they are encoded here.

use ml_dsa::{MlDsa44, MlDsa65, MlDsa87, MlDsaParams, Seed, Signer, SigningKey};

use crate::support::*;

const BIT_STRING: u8 = 0x03;
const OCTET_STRING: u8 = 0x04;
const UTF8_STRING: u8 = 0x0c;
const SEQUENCE: u8 = 0x30;
const SET: u8 = 0x31;
/// The context-specific tag of a private key that holds only its seed.
const SEED_TAG: u8 = 0x80;
/// The context-specific tag of a certificate's extensions.
const EXTENSIONS_TAG: u8 = 0xa3;

// The last number of each object identifier.
const ML_DSA_44: u8 = 17;
const ML_DSA_65: u8 = 18;
const ML_DSA_87: u8 = 19;
const SUBJECT_ALT_NAME: u8 = 17;
const BASIC_CONSTRAINTS: u8 = 19;

#[derive(Clone, Copy)]
enum KeyForm {
    Seed,
    SeedAndExpanded,
}

/// Encodes one DER value, whose content is `parts` joined together.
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
    der(SEQUENCE, parts)
}

/// Writes `ca.der`, and a certificate and key (`own.der` and `own.key`) that serve for both servers
/// and for a GMLC. `parameter_set` is the last number of the algorithm's object identifier.
fn issue<P: MlDsaParams>(dir: &TestDir, parameter_set: u8, key_form: KeyForm) {
    let algorithm = sequence(&[&[6, 9, 0x60, 0x86, 0x48, 1, 0x65, 3, 4, 3, parameter_set]]);
    let key = || SigningKey::<P>::from_seed(&Seed::from(rand::random::<[u8; 32]>()));
    let ca = key();
    let own = key();
    let name = |text: &str| {
        let common_name = sequence(&[&[6, 3, 0x55, 4, 3], &der(UTF8_STRING, &[text.as_bytes()])]);
        sequence(&[&der(SET, &[&common_name])])
    };
    let write_certificate = |subject: &str, key: &SigningKey<P>, extension: u8, value: &[u8]| {
        let value = der(OCTET_STRING, &[&sequence(&[value])]);
        let extension = sequence(&[&[6, 3, 0x55, 0x1d, extension], &value]);
        let to_be_signed = sequence(&[
            b"\xa0\x03\x02\x01\x02\x02\x01\x01", // Version 3, and serial number 1.
            &algorithm,
            &name("ca"),
            &sequence(&[b"\x17\x0d200101000000Z", b"\x18\x0f99991231235959Z"]),
            &name(subject),
            &sequence(&[
                &algorithm,
                &der(BIT_STRING, &[&[0], &key.as_ref().encode()]),
            ]),
            &der(EXTENSIONS_TAG, &[&sequence(&[&extension])]),
        ]);
        let signature = der(BIT_STRING, &[&[0], &ca.sign(&to_be_signed).encode()]);
        let whole = sequence(&[&to_be_signed, &algorithm, &signature]);
        dir.write(&format!("{subject}.der"), whole);
    };
    let is_ca = [1, 1, 0xff];
    write_certificate("ca", &ca, BASIC_CONSTRAINTS, &is_ca);
    let addresses = [[0x87, 4, 127, 0, 0, 1], [0x87, 4, 127, 0, 0, 2]].concat();
    write_certificate("own", &own, SUBJECT_ALT_NAME, &addresses);

    #[allow(deprecated, reason = "OpenSSL writes this form")]
    let expanded = own.expanded_key().to_expanded();
    let private = match key_form {
        KeyForm::SeedAndExpanded => sequence(&[
            &der(OCTET_STRING, &[own.as_seed()]),
            &der(OCTET_STRING, &[&expanded]),
        ]),
        KeyForm::Seed => der(SEED_TAG, &[own.as_seed()]),
    };
    let pkcs8 = sequence(&[&[2, 1, 0], &algorithm, &der(OCTET_STRING, &[&private])]);
    dir.write("own.key", pkcs8);
}

const FLAGS: &str =
    "--https --server-cert own.der --server-key own.key --server-ca ca.der --client-ca ca.der";

#[test]
fn each_parameter_set_carries_a_report() {
    let issuers: [fn(&TestDir); 3] = [
        |dir| issue::<MlDsa44>(dir, ML_DSA_44, KeyForm::Seed),
        |dir| issue::<MlDsa65>(dir, ML_DSA_65, KeyForm::SeedAndExpanded),
        |dir| issue::<MlDsa87>(dir, ML_DSA_87, KeyForm::Seed),
    ];
    in_parallel(issuers, |issue| {
        let dir = TestDir::new();
        issue(&dir);
        let sim = Sim::start_in(dir, "healthy", FLAGS);
        let output = sim.sh("$SIM gmlc --client-cert own.der --client-key own.key");
        assert_eq!(output.code, 0, "{}", output.stderr);
        assert_eq!(sim.calls()[0]["attempts"][0]["status"], 200);
    });
}

#[test]
fn a_certificate_signed_by_another_key_is_refused() {
    let dir = TestDir::new();
    let other = TestDir::new();
    issue::<MlDsa44>(&dir, ML_DSA_44, KeyForm::Seed);
    issue::<MlDsa44>(&other, ML_DSA_44, KeyForm::Seed);
    std::fs::copy(other.path("ca.der"), dir.path("ca.der")).unwrap();
    dir.eclips_sim(&format!("run fig11 --ephemeral {FLAGS} -- true"))
        .assert_could_not_run(&["own.der", "CN=ca"]);
}

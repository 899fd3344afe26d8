//! HTTPS: the PKI, real clients, and every way in which a handshake fails.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

const CURL: &str = "$SIM gmlc --print | curl -sS --cacert certs/server-ca.pem --data-binary @- $ECLIPS_PRIMARY_URL";

fn with_certs(flags: &str) -> Desk {
    let desk = Desk::new();
    assert_eq!(desk.sim(&format!("certs certs {flags}")).code, 0);
    desk
}

fn serving(desk: Desk, scenario: &str) -> Sim {
    Sim::start_in(desk, "exec", scenario, "--https --certs certs")
}

#[test]
fn certs_keeps_keys_private_and_overwrites_only_when_forced() {
    let desk = with_certs("");
    for secret in [
        "server-ca.key",
        "client-ca.key",
        "primary.key",
        "gmlc.key",
        "gmlc.p12",
    ] {
        assert_eq!(
            desk.path("certs")
                .join(secret)
                .metadata()
                .unwrap()
                .permissions()
                .mode()
                & 0o777,
            0o600,
            "{secret}"
        );
    }
    let explained = std::fs::read_to_string("certs/README.md").unwrap();
    for file in desk.path("certs").read_dir().unwrap() {
        assert!(
            explained.contains(
                file.as_ref()
                    .unwrap()
                    .path()
                    .file_stem()
                    .unwrap()
                    .to_str()
                    .unwrap()
            ),
            "{file:?}"
        );
    }
    let before = desk.read("certs/gmlc.key");
    desk.sim("certs certs").could_not_run(&["--force"]);
    assert_eq!(desk.sim("certs certs --keep").code, 0);
    assert_eq!(desk.read("certs/gmlc.key"), before);
    desk.sim("certs certs --force");
    assert_ne!(desk.read("certs/gmlc.key"), before);
}

#[test]
fn each_client_in_the_manual_delivers_a_report() {
    let manual = std::fs::read_to_string("docs/tls.md").unwrap();
    side_by_side(["ecdsa", "rsa"], |key_type| {
        let sim = serving(with_certs(&format!("--key-type {key_type}")), "healthy");
        sim.sh("mkdir bin; ln -s $SIM bin/eclips-sim; ln -s $PROJECT/docs docs");
        for (heading, tool) in [
            ("curl", "curl"),
            ("OpenSSL", "openssl"),
            ("Python", "python3"),
            ("Java", "javac"),
        ] {
            let section = manual.split_once(&format!("### {heading}\n")).unwrap().1;
            let lines = section
                .split_once("```sh\n")
                .unwrap()
                .1
                .split_once("```")
                .unwrap()
                .0;
            if has_tool(tool) {
                let before = sim.events("ended").len();
                let ran = sim.sh(&format!("PATH=$PWD/bin:$PATH\n{lines}"));
                assert!(
                    ran.stdout.contains("200"),
                    "{heading}: {}{}",
                    ran.stdout,
                    ran.stderr
                );
                assert_eq!(sim.ending(before)["status"], 200);
            }
        }
    });
}

#[test]
fn every_handshake_is_in_the_journal() {
    let sim = serving(with_certs(""), "healthy");
    sim.sh(&format!(
        "$SIM gmlc --primary-url https://localhost:{}",
        sim.primary().port()
    ));
    let handshake = &sim.events("handshake")[0];
    assert_eq!(
        [&handshake["version"], &handshake["sni"]],
        ["TLS 1.3", "localhost"]
    );
    assert!(
        handshake["cipher"].as_str().unwrap().contains("AES")
            && handshake["client_subject"]
                .as_str()
                .unwrap()
                .contains("CN=test GMLC")
    );
    if has_tool("curl") {
        sim.sh(&format!(
            "{CURL} --tls-max 1.2 --cert certs/gmlc.pem --key certs/gmlc.key"
        ));
        assert_eq!(sim.events("handshake")[1]["version"], "TLS 1.2");
    }
}

#[test]
fn each_tls_fault_is_what_a_client_reports() {
    let faults = [
        ("expired", "expired"),
        ("wrong-host", "not valid for name"),
        ("untrusted", "UnknownIssuer"),
        ("alert", "HandshakeFailure"),
        ("stall", "timed out"),
    ];
    side_by_side(faults, |(fault, complaint)| {
        let mut sim = Sim::start(&format!("tls-{fault}"), "--https");
        let seen = sim.sh("$SIM gmlc").stdout;
        assert!(seen.contains(complaint), "{seen}");
        sim.ending(1);
        let verdict = sim.stop();
        assert_eq!(
            (gist(&verdict), story(&verdict["scenarios"][0]["calls"][0])),
            ("pass".into(), "primary tls-failed, secondary 200".into())
        );
    });
    assert_eq!(
        gist(&Desk::new().run("tls-expired -- $SIM gmlc")),
        "inconclusive not-exercised"
    );
}

#[test]
fn a_certificate_that_is_turned_down_has_its_cause_in_plain_words() {
    if !has_tool("openssl") || !has_tool("curl") {
        return;
    }
    let desk = with_certs("");
    desk.write("ca.cnf", "[ca]\ndefault_ca=c\n[c]\ndatabase=index\nnew_certs_dir=.\nserial=serial\ncrlnumber=serial\ndefault_md=sha256\npolicy=p\nunique_subject=no\n[p]\n[v3]\nextendedKeyUsage=clientAuth\n");
    let made = desk.sh(
        "set -e; touch index; echo 1000 >serial; $SIM certs other
        CA='openssl ca -batch -config ca.cnf -cert certs/client-ca.pem -keyfile certs/client-ca.key'
        openssl req -new -key certs/gmlc.key -subj /CN=x -out x.csr
        $CA -preserveDN -in x.csr -extensions v3 -startdate 20200101000000Z -enddate 20210101000000Z -out expired.pem
        $CA -preserveDN -in x.csr -extensions v3 -days 9 -out revoked.pem
        $CA -revoke revoked.pem; $CA -gencrl -crldays 9 -out certs/client-ca.crl
        openssl x509 -req -in x.csr -CA certs/client-ca.pem -CAkey certs/client-ca.key -set_serial 1 -out v1.pem",
    );
    assert_eq!(made.code, 0, "{}", made.stderr);
    let makes_v1 = desk
        .sh("openssl x509 -in v1.pem -text")
        .stdout
        .contains("Version: 1");
    let mut sim = serving(desk, "healthy");
    let mut cases = vec![
        ("", "no certificate"),
        ("--cert other/gmlc.pem --key other/gmlc.key", "unknown CA"),
        ("--cert expired.pem --key certs/gmlc.key", "expired"),
        ("--cert revoked.pem --key certs/gmlc.key", "revoked"),
        (
            "--cert certs/gmlc.pem --key certs/gmlc.key --cacert other/client-ca.pem",
            "turned down the server",
        ),
    ];
    cases.extend(
        available("an openssl that makes X.509 v1", makes_v1)
            .then_some(("--cert v1.pem --key certs/gmlc.key", "X.509 v1")),
    );
    for (index, (flags, cause)) in cases.into_iter().enumerate() {
        assert_ne!(sim.sh(&format!("{CURL} {flags}")).code, 0);
        assert!(
            sim.ending(index)["cause"].as_str().unwrap().contains(cause),
            "{cause}: {}",
            sim.ending(index)
        );
    }
    assert_eq!(sim.sh("$SIM gmlc").code, 0);
    assert!(gist(&sim.stop()).contains("tls-rejected"));
}

#[test]
fn old_versions_and_the_wrong_port_are_named() {
    let sim = Sim::start("healthy", "--https");
    let hello = |minor: u8| {
        [
            &[0x16, 3, 0, 0, 45, 1, 0, 0, 41, 3, minor][..],
            &[7; 32],
            &[0, 0, 2, 0, 0x2f, 1, 0],
        ]
        .concat()
    };
    for (minor, name) in ["SSL 3.0", "TLS 1.0", "TLS 1.1"].into_iter().enumerate() {
        assert!(
            exchange(sim.primary(), &hello(minor as u8))
                .unwrap()
                .ends_with("\x02\x46"),
            "a protocol_version alert"
        );
        assert!(
            sim.ending(minor)["cause"]
                .as_str()
                .unwrap()
                .contains(&format!("offers only {name}"))
        );
    }
    assert_eq!(attempt(sim.primary(), ALICE), Ok(400));
    assert!(
        sim.ending(3)["cause"]
            .as_str()
            .unwrap()
            .contains("plain HTTP was sent to the HTTPS port")
    );
    let plain = Sim::start("healthy", "");
    plain.sh(&format!(
        "$SIM gmlc --primary-url https://{}",
        plain.primary()
    ));
    assert!(
        plain.ending(0)["cause"]
            .as_str()
            .unwrap()
            .contains("TLS was sent to the HTTP port")
    );
}

#[test]
fn a_vendor_can_bring_their_own_files_and_bad_ones_are_named() {
    let desk = with_certs("");
    let own = "--server-cert certs/primary.pem --server-key certs/primary.key --server-ca certs/server-ca.pem --client-ca certs/client-ca.pem";
    assert_eq!(gist(&desk.run(&format!("fig11 --https {own} -- $SIM gmlc --client-cert certs/gmlc.pem --client-key certs/gmlc.key"))), "pass");

    desk.write(
        "locked.key",
        desk.read("certs/primary.key")
            .replace("PRIVATE", "ENCRYPTED PRIVATE"),
    );
    desk.write("cut.pem", &desk.read("certs/primary.pem")[..200])
        .write("text.crl", "hello");
    let refuses = |flags: &str, words: &[&str]| {
        desk.sim(&format!("run healthy --ephemeral {flags} -- true"))
            .could_not_run(words)
    };
    refuses(
        "--server-cert certs/primary.pem --server-key certs/gmlc.key",
        &["certs/gmlc.key", "does not match", "certs/primary.pem"],
    );
    refuses(
        "--server-cert certs/primary.pem --server-key locked.key",
        &["locked.key", "encrypted"],
    );
    refuses(
        "--server-cert cut.pem --server-key certs/primary.key",
        &["cut.pem", "damaged"],
    );
    refuses(
        "--client-ca certs/gmlc.key",
        &["certs/gmlc.key", "no PEM certificate"],
    );
    refuses("--crl text.crl", &["text.crl", "CRL"]);
    refuses("--certs nowhere", &["nowhere"]);
}

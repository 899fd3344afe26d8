//! Certificates as users have them: whose fault it is when one will not do, and why.

use crate::support::*;

/// `issue NAME ISSUER EXTENSIONS KEY [SIGNING]`, and a CA named root.
const OPENSSL: &str = r#"set -e
EC='ec -pkeyopt ec_paramgen_curve:P-256'
CA=basicConstraints=critical,CA:TRUE
SERVER=subjectAltName=IP:127.0.0.1,IP:127.0.0.2
issue() {
  echo "$3" >extensions
  openssl req -new -newkey $4 -nodes -keyout $1.key -subj /CN=$1 -out request
  if [ $1 = $2 ]; then by="-signkey $1.key"; else by="-CA $2.pem -CAkey $2.key -set_serial 2"; fi
  openssl x509 -req -in request $by -extfile extensions -days 2 $5 -out $1.pem
}
issue root root $CA rsa:2048
"#;

fn made(script: &str) -> Option<Desk> {
    has_tool("openssl").then(|| {
        let desk = Desk::new();
        let ran = desk.sh(&format!("{OPENSSL}{script}"));
        assert_eq!(ran.code, 0, "{}", ran.stderr);
        desk
    })
}

fn own(name: &str) -> String {
    format!("--server-cert {name}.pem --server-key {name}.key")
}

#[test]
fn a_server_certificate_that_no_gmlc_could_trust_stops_the_run() {
    let Some(desk) = made(
        r#"issue middle root $CA "$EC"; issue leaf middle $SERVER "$EC"
        issue client root extendedKeyUsage=clientAuth "$EC"
        cat leaf.pem middle.pem >whole.pem; cp leaf.key whole.key; $SIM certs pki"#,
    ) else {
        return;
    };
    let flags = |name| format!("fig11 {} --server-ca root.pem", own(name));
    let refuses = |flags: String, words: &[&str]| {
        desk.sim(&format!("run --ephemeral --https {flags} -- $SIM gmlc"))
            .could_not_run(words)
    };
    assert_eq!(
        gist(&desk.run(&format!("--https {} -- $SIM gmlc", flags("whole")))),
        "pass"
    );
    refuses(flags("leaf"), &["leaf.pem", "CN=middle", "intermediate"]);
    refuses(flags("client"), &["not for servers"]);
    refuses(flags("pki/fault-expired"), &["expired on", "renew"]);
    desk.sh(
        "cp pki/fault-expired.pem pki/secondary.pem; cp pki/fault-expired.key pki/secondary.key",
    );
    refuses("fig11 --certs pki".into(), &["secondary.pem", "expired on"]);
    assert_eq!(
        gist(&desk.run("fig11 --certs pki -- $SIM gmlc")),
        "pass",
        "HTTP needs none"
    );
}

#[test]
fn one_that_a_gmlc_might_trust_never_makes_it_fail_for_refusing() {
    let Some(desk) = made(
        r#"issue good root $SERVER "$EC"; issue half root subjectAltName=IP:127.0.0.1 "$EC"
        issue weak root $SERVER "$EC" -sha1"#,
    ) else {
        return;
    };
    let cases = [
        (own("good"), "", "inconclusive", "--server-ca"),
        (
            own("half") + " --server-ca root.pem",
            "",
            "inconclusive",
            "but not 127.0.0.2",
        ),
        (
            own("weak") + " --server-ca root.pem",
            "",
            "inconclusive",
            "SHA-1",
        ),
        (own("good"), "--ca-cert root.pem", "pass", ""),
        (own("good"), "--ca-cert root.pem --bug no-retry", "fail", ""),
    ];
    side_by_side(cases, |(flags, gmlc, grade, note)| {
        let verdict = desk.run(&format!("fig11 --https {flags} -- $SIM gmlc {gmlc}"));
        let notes = verdict["notes"].to_string();
        assert!(
            verdict["verdict"] == grade && notes.contains(note),
            "{flags} {gmlc}: {verdict}"
        );
        assert_eq!(notes.contains("certificate"), grade == "inconclusive");
    });
}

#[test]
fn other_forms_are_read_or_come_with_the_command_that_converts_them() {
    let Some(desk) = made(
        r#"issue own root $SERVER "$EC"
        openssl x509 -in root.pem -addtrust serverAuth -out trusted.pem
        openssl x509 -in own.pem -outform der -out der.pem; openssl pkey -in own.key -outform der -out der.key
        openssl pkcs12 -export -in own.pem -inkey own.key -passout pass: -out own.p12
        openssl crl2pkcs7 -nocrl -certfile root.pem -outform der -out root.p7b"#,
    ) else {
        return;
    };
    let passes = |flags: &str| {
        assert_eq!(
            gist(&desk.run(&format!("fig11 --https {flags} -- $SIM gmlc"))),
            "pass"
        )
    };
    passes(&(own("der") + " --server-ca trusted.pem"));
    let cases = [
        (
            "--server-cert F --server-key F --server-ca root.pem",
            "own.p12",
            "PKCS#12",
            "-passin pass:",
        ),
        (
            "--server-cert own.pem --server-key own.key --server-ca F",
            "root.p7b",
            "PKCS#7",
            "",
        ),
    ];
    for (flags, file, form, password) in cases {
        let ran = desk.sim(&format!(
            "run fig11 --ephemeral --https {} -- true",
            flags.replace('F', file)
        ));
        ran.could_not_run(&[file, form]);
        let command = ran.stderr[ran.stderr.find("openssl").unwrap()..].trim();
        assert_eq!(
            desk.sh(&format!("{command} {password}")).code,
            0,
            "{command}"
        );
        passes(&flags.replace('F', "new.pem"));
    }
}

#[test]
fn a_client_certificate_from_the_right_ca_is_turned_down_for_its_true_cause() {
    let Some(desk) = made(
        r#"USE=extendedKeyUsage=clientAuth
        issue short root $USE rsa:1024; issue sha1 root $USE "$EC" -sha1
        issue pss root $USE "$EC" '-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:max'
        issue frail frail $CA rsa:1024; issue child frail $USE "$EC"; cat root.pem frail.pem >both.pem"#,
    ) else {
        return;
    };
    let sim = Sim::start_in(desk, "exec", "healthy", "--https --client-ca both.pem");
    let cases = [
        ("short", "", "certificate has an RSA key of only 1024 bits"),
        (
            "short",
            "-tls1_2",
            "certificate has an RSA key of only 1024 bits",
        ),
        ("sha1", "", "is signed with SHA-1"),
        ("pss", "", "RSA-PSS parameters"),
        (
            "child",
            "",
            "is from a CA that has an RSA key of only 1024 bits",
        ),
    ];
    for (index, (name, version, cause)) in cases.into_iter().enumerate() {
        let client =
            format!("-cipher DEFAULT:@SECLEVEL=0 -cert {name}.pem -key {name}.key {version}");
        sim.sh(&format!(
            "openssl s_client -connect {} {client}",
            sim.primary()
        ));
        let ending = sim.ending(index);
        assert!(
            ending["cause"].as_str().unwrap().contains(cause),
            "{cause}: {ending}"
        );
    }
}

#[test]
fn every_usual_kind_of_key_and_signature_works_on_both_sides() {
    let Some(desk) = made(
        r#"BOTH="$SERVER
extendedKeyUsage=serverAuth,clientAuth"
        curve() { echo "ec -pkeyopt ec_paramgen_curve:P-$1"; }
        for size in 256 384 521; do
          issue ca$size ca$size $CA "$(curve $size)"
          issue p$size ca$size "$BOTH" "$(curve $size)" -sha512
        done
        issue bare ca521 "$BOTH" "$EC" -sha256
        openssl ec -in bare.key -no_public -out half.key; mv half.key bare.key
        issue ed ca521 "$BOTH" ed25519 -sha384; issue long root "$BOTH" rsa:4160
        cat root.pem ca*.pem >all.pem"#,
    ) else {
        return;
    };
    let files = desk.path("").display().to_string();
    side_by_side(["p256", "p384", "p521", "bare", "ed", "long"], |name| {
        let (own, all) = (format!("{files}/{name}"), format!("{files}/all.pem"));
        let flags = format!(
            "--https {} --server-ca {all} --client-ca {all}",
            self::own(&own)
        );
        let sim = Sim::start("healthy", &flags);
        for version in ["-tls1_2", "-tls1_3"] {
            let ran = sim.sh(&format!(
                "printf 'GET / HTTP/1.0\r\n\r\n' | openssl s_client -quiet -verify_return_error {version} \
                 -connect {} -CAfile {all} -cert {own}.pem -key {own}.key",
                sim.primary()
            ));
            assert!(
                ran.stdout.starts_with("HTTP/1.1 200"),
                "{name} {version}: {}",
                ran.stderr
            );
        }
    });
}

#[test]
fn a_hello_in_ssl_2_framing_is_named_as_that() {
    let sim = Sim::start("healthy", "--https");
    let hello = [
        &[0x80, 44, 1, 3, 3, 0, 3, 0, 0, 0, 32, 0, 0xc0, 0x2f][..],
        &[7; 32],
    ]
    .concat();
    exchange(sim.primary(), &hello).unwrap();
    assert!(
        sim.ending(0)["cause"]
            .as_str()
            .unwrap()
            .contains("SSL 2.0 framing")
    );
}

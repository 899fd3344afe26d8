//! How `run --attach` treats its URL.

use std::{io::Read, net::TcpListener};

use crate::support::*;

#[test]
fn the_token_never_goes_in_clear_text_to_an_https_url() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let dir = TestDir::new();
    let line = format!(
        "$SIM certs pki >/dev/null; SSL_CERT_FILE=pki/server-ca.pem exec $SIM run fig11 \
         --attach https://{} --token open-sesame -- true 2>/dev/null",
        listener.local_addr().unwrap()
    );
    let _run = Process::spawn(&mut dir.command(&line));
    let mut first_byte = [0];
    let (mut connection, _) = listener.accept().unwrap();
    connection.read_exact(&mut first_byte).unwrap();
    assert_eq!(
        first_byte,
        [0x16],
        "a TLS handshake record begins with 0x16"
    );
}

#[test]
fn attach_works_through_a_tls_proxy_under_a_path_and_checks_the_certificate() {
    if !has_tool("python3") {
        return;
    }
    let sim = Sim::start("healthy", "--token open-sesame");
    sim.dir.sh("$SIM certs pki; $SIM certs other");
    let line = format!(
        "exec python3 $PROJECT/tests/peers/tls_proxy.py pki/primary.pem pki/primary.key \
         /sim {} >port",
        sim.admin().port()
    );
    let _proxy = Process::spawn(&mut sim.dir.command(&line));
    let port = wait_for("the proxy's port", || {
        let text = sim.dir.read_if_present("port")?;
        text.strip_suffix('\n')?.parse::<u16>().ok()
    });
    let run = |pki: &str, path: &str| {
        sim.dir.sh(&format!(
            "SSL_CERT_FILE={pki}/server-ca.pem $SIM run fig11 --settle 100ms --json - \
             --token open-sesame --attach https://127.0.0.1:{port}{path} -- $SIM gmlc"
        ))
    };
    assert_eq!(grade_and_rules(&run("pki", "/sim/").json()), "pass");
    run("pki", "/elsewhere").assert_could_not_run(&["404"]);
    run("other", "/sim").assert_could_not_run(&["certificate", "SSL_CERT_FILE"]);
}

#[test]
fn a_url_with_a_bad_port_a_query_or_a_login_is_refused() {
    let run = |url: &str| TestDir::new().eclips_sim(&format!("run fig11 --attach '{url}' -- true"));
    let port = run("http://127.0.0.1:99999");
    assert_eq!(port.code, 2, "{}", port.stderr);
    assert!(port.stderr.contains("invalid port"), "{}", port.stderr);
    run("http://127.0.0.1:1/?a=b").assert_could_not_run(&["query"]);
    let login = run("http://me:hunter2@127.0.0.1:1");
    login.assert_could_not_run(&["login", "--token"]);
    assert!(!login.stderr.contains("hunter2"));
}

//! What the manual says of the JDK's two HTTP clients.

use crate::support::*;

#[test]
fn each_jdk_client_retries_unasked_until_its_setting_stops_it() {
    if !has_tool("javac") || !has_raw_sockets() {
        return;
    }
    let manual = std::fs::read_to_string("docs/http-libraries.md").unwrap();
    let clients = [
        (
            "url-connection",
            "both-close",
            "-Dsun.net.http.retryPost=false",
        ),
        (
            "http-client",
            "fig09",
            "-Djdk.httpclient.disableRetryConnect=true",
        ),
    ];
    let desk = Desk::new();
    assert_eq!(
        desk.sh("javac -d . $PROJECT/docs/clients/Failover.java")
            .code,
        0
    );
    for (client, scenario, setting) in clients {
        let with = |setting| {
            let command = format!("sh -c '$SIM gmlc --print | java {setting} Failover {client}'");
            desk.run(&format!("{scenario} --tolerance 2s -- {command}"))
        };
        assert!(gist(&with("")).contains("too-many-attempts") && manual.contains(setting));
        assert_eq!(with(setting)["verdict"], "pass");
    }
}

//! What the manual says of the JDK's two HTTP clients.

use crate::support::*;

#[test]
fn each_jdk_client_retries_unasked_until_its_setting_stops_it() {
    struct Case {
        client: &'static str,
        scenario: &'static str,
        setting: &'static str,
    }
    if !has_tool("javac") || !has_raw_sockets() {
        return;
    }
    let manual = std::fs::read_to_string("docs/http-libraries.md").unwrap();
    let clients = [
        Case {
            client: "url-connection",
            scenario: "both-close",
            setting: "-Dsun.net.http.retryPost=false",
        },
        Case {
            client: "http-client",
            scenario: "fig09",
            setting: "-Djdk.httpclient.disableRetryConnect=true",
        },
    ];
    let dir = TestDir::new();
    assert_eq!(
        dir.sh("javac -d . $PROJECT/docs/clients/Failover.java")
            .code,
        0
    );
    for case in clients {
        let Case {
            client,
            scenario,
            setting,
        } = case;
        let run_with = |setting| {
            let command = format!("sh -c '$SIM gmlc --print | java {setting} Failover {client}'");
            dir.run(&format!("{scenario} --tolerance 2s -- {command}"))
        };
        assert!(grade_and_rules(&run_with("")).contains("too-many-attempts"));
        assert!(manual.contains(setting));
        assert_eq!(run_with(setting)["verdict"], "pass");
    }
}

//! The control API answers as its OpenAPI document says.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn answers_match_the_openapi_document() {
    let sim = Sim::start("fig09", "--aml");
    sim.sh("$SIM gmlc; $SIM smsc");
    let document = sim.api("GET /openapi.json", "");
    for (schema, path) in [
        ("Verdict", "verdict"),
        ("CallPage", "calls"),
        ("InPlay", "scenario"),
        ("Stored", "locations/0491570156"),
        ("Status", "status"),
        ("OperatorView", "operator/0491570156?dialled=14112000"),
    ] {
        let reference = format!("#/components/schemas/{schema}");
        let schema = json!({"$ref": reference, "components": document["components"]});
        validate(&schema, &sim.api(&format!("GET /api/v1/{path}"), "")).unwrap();
    }
}

#[test]
fn each_error_that_a_route_gives_is_in_the_openapi_document() {
    struct Request<'a> {
        path: &'a str,
        headers: &'a str,
        body: &'a str,
    }
    let sim = Sim::start("healthy", "--token t");
    let document = sim.api("GET /openapi.json", "");
    let token = "Authorization: Bearer t\r\n";
    let huge = " ".repeat((256 << 10) + 1);
    let mut seen = BTreeSet::new();
    for (route, methods) in document["paths"].as_object().unwrap() {
        let path = route
            .replace("{server}", "primary")
            .replace("{msid}", ALICE);
        let misnamed = route.replace(['{', '}'], "") + "?nonsense=1";
        for (method, operation) in methods.as_object().unwrap() {
            let mut requests = vec![
                Request {
                    path: &path,
                    headers: "",
                    body: "",
                },
                Request {
                    path: &path,
                    headers: "Host: other.test\r\n",
                    body: "",
                },
                Request {
                    path: &misnamed,
                    headers: token,
                    body: "",
                },
            ];
            if operation.get("requestBody").is_some() {
                for body in ["a: b", &huge] {
                    requests.push(Request {
                        path: &path,
                        headers: token,
                        body,
                    });
                }
            }
            for Request {
                path,
                headers,
                body,
            } in requests
            {
                let answer =
                    sim.api_request(&format!("{} {path}", method.to_uppercase()), headers, body);
                let status = answer.status;
                let listed = &operation["responses"][status.to_string()];
                let description = listed["description"].as_str().unwrap_or_default();
                assert!(!description.is_empty(), "{method} {path}: {status}");
                if status >= 400 {
                    let mut schema = listed["content"]["application/json"]["schema"].clone();
                    schema["components"] = document["components"].clone();
                    validate(&schema, &serde_json::from_str(&answer.body).unwrap()).unwrap();
                    seen.insert(status);
                }
            }
        }
    }
    assert_eq!(Vec::from_iter(seen), [400, 401, 403, 404, 413, 422]);
}

/// Checks `value` against a JSON Schema. The error says where it does not match.
fn validate(schema: &Value, value: &Value) -> Result<(), String> {
    let mut compiler = boon::Compiler::new();
    let mut schemas = boon::Schemas::new();
    compiler.add_resource("urn:schema", schema.clone()).unwrap();
    let index = compiler.compile("urn:schema", &mut schemas).unwrap();
    schemas
        .validate(value, index)
        .map_err(|error| format!("{error:#}"))
}

//! Derives the OpenAPI document. Each route lists its own answers; those that come from the layers around
//! it are added here. A route is tagged with the name of its module, unless it sets `tag` to keep the
//! one that it was released with.

use std::borrow::Cow;

use axum::http::StatusCode;
use serde_json::{Value, json};
use utoipa::OpenApi;

use crate::{
    admin::api::{self, calls, events, hold, launches, metrics, operator, scenario, verdict},
    scenario::builtin,
    verdict::SuiteName,
};

#[derive(OpenApi)]
#[openapi(
    info(title = "eclips-sim control API"),
    security((), ("token" = [])),
    paths(
        api::health, scenario::scenario, scenario::load, scenario::switch, scenario::reset, calls::calls, operator::location, operator::operator, verdict::verdict,
        events::events, events::journal, launches::status, launches::drain, launches::launch, launches::group, launches::place, launches::command_failed, launches::settle, metrics::metrics,
        hold::hold, hold::release,
    )
)]
struct Api;

#[test]
fn the_stored_document_is_the_one_that_the_routes_give() {
    let derived = derived();
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        let path = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/src/admin/openapi/openapi.json"
        );
        return std::fs::write(path, format!("{derived:#}\n")).unwrap();
    }
    assert!(
        super::document() == derived,
        "run `UPDATE_OPENAPI=1 cargo test --lib openapi`"
    );
}

fn derived() -> Value {
    let mut api = json!(Api::openapi());
    api["info"]
        .as_object_mut()
        .and_then(|info| info.remove("license"));
    api["components"]["securitySchemes"] = json!({"token": {"type": "http", "scheme": "bearer"}});
    api["components"]["schemas"]["Problem"] = problem();
    for (route, methods) in api["paths"].as_object_mut().into_iter().flatten() {
        for operation in methods
            .as_object_mut()
            .into_iter()
            .flat_map(|it| it.values_mut())
        {
            complete(route, operation);
        }
    }
    api
}

fn complete(route: &str, operation: &mut Value) {
    let has = |part| operation.get(part).is_some();
    let shared = [
        ("400", has("parameters")),
        ("401", route != "/healthz"),
        ("403", true),
        ("413", has("requestBody")),
    ];
    for (status, _) in shared.into_iter().filter(|(_, applies)| *applies) {
        operation["responses"][status] = json!({});
    }
    for (status, answer) in operation["responses"].as_object_mut().into_iter().flatten() {
        answer["description"] = meaning(status).into();
        if !status.starts_with('2') {
            let schema = json!({"$ref": "#/components/schemas/Problem"});
            answer["content"] = json!({"application/json": {"schema": schema}});
        }
    }
}

fn meaning(status: &str) -> &'static str {
    match status {
        "400" => "A parameter is unknown, or has a bad value.",
        "401" => "The simulator requires a token, and the request's token is missing or wrong.",
        "403" => "The Host or Origin header does not name this simulator.",
        "404" => "Nothing is stored under that name.",
        "409" => "Another run holds the simulator, or this run no longer does.",
        "413" => "The body is over the limit of 256 KiB.",
        "422" => "The request body is not valid, or not at this point. Nothing has changed.",
        "500" => "The journal cannot be written or read.",
        _ => status
            .parse()
            .ok()
            .and_then(|it: StatusCode| it.canonical_reason())
            .unwrap_or_default(),
    }
}

fn problem() -> Value {
    let part = |kind, description| json!({"type": kind, "description": description});
    json!({
        "type": "object",
        "description": "Why a request failed. The keys other than `error` are present only for an invalid \
             scenario.",
        "required": ["error"],
        "properties": {
            "error": part("string", "The cause and a remedy."),
            "origin": part("string", "Where the scenario came from."),
            "line": part("integer", "The line of the mistake, counted from 1."),
            "column": part("integer", "The column of the mistake, counted from 1."),
            "cause": part("string", "What is wrong there."),
            "remedy": part("string", "What to write instead."),
            "excerpt": part("string", "The text of that line."),
        },
    })
}

impl utoipa::PartialSchema for SuiteName {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        utoipa::openapi::ObjectBuilder::new()
            .schema_type(utoipa::openapi::Type::String)
            .enum_values(Some(builtin::SUITES.iter().map(|suite| suite.name)))
            .into()
    }
}

impl utoipa::ToSchema for SuiteName {
    fn name() -> Cow<'static, str> {
        "Suite".into()
    }
}

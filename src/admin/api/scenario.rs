//! The routes that load a scenario, take a server down, and reset the simulator.

use axum::{
    Json,
    body::Bytes,
    extract::{Path, Query},
};
use serde::{Deserialize, Serialize};

use crate::{
    admin::{
        error::{ApiError, json_body},
        state::AdminState,
    },
    journal::{Failover, ServiceId},
    pair::Server,
    scenario::{Builtin, Scenario, builtin},
    services::state::LoadOptions,
    simulator::Simulation,
    text::{clip, closest_spelling},
};

const MAX_NAME_LENGTH: usize = 200;

/// The scenario that is loaded.
#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema), schema(as = InPlay))]
pub struct CurrentScenario {
    name: String,
    title: Option<String>,
    pub service: ServiceId,
    /// The failover process that calls are judged against.
    pub failover: Failover,
    seed: u64,
    /// The scenario's YAML.
    source: String,
    servers: Vec<ServerState>,
    /// Present if the scenario has the key `calls`.
    #[serde(skip_serializing_if = "Option::is_none")]
    group: Option<GroupInForce>,
}

/// The group of calls that the next call belongs to.
#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
struct GroupInForce {
    /// The group's position in the scenario, counted from 0.
    index: usize,
    /// How many groups the scenario has.
    groups: usize,
    /// How many calls this group has. Under `serve`, the last group takes any number.
    calls: u32,
    /// The pause that the scenario asks for before this group's first call.
    after_ms: f64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
struct ServerState {
    server: Server,
    /// What the server is doing now, in words.
    doing: String,
    /// Whether the server has been taken down by hand.
    down: bool,
    /// Whether its SMPP link is bound, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    bound: Option<bool>,
}

impl CurrentScenario {
    pub fn of(simulation: &Simulation) -> Self {
        let state = simulation.lock();
        let links = state.links();
        let Scenario {
            name,
            title,
            failover,
            source,
            groups,
            ..
        } = &**state.scenario();
        let index = state.loaded.clock.group();
        let group = groups.get(index).map(|group| GroupInForce {
            index,
            groups: groups.len(),
            calls: group.calls(simulation.header.settings.sessions()),
            after_ms: group.after.as_ms(),
        });
        Self {
            name: name.clone(),
            service: state.scenario().service,
            title: title.clone(),
            failover: simulation.header.settings.failover.unwrap_or(*failover),
            seed: state.loaded.seed,
            source: source.clone(),
            servers: Server::BOTH
                .map(|server| ServerState {
                    server,
                    doing: state.loaded.describe(server, state.now()),
                    down: state.loaded.down[server],
                    bound: links
                        .iter()
                        .find(|link| link.server == server)
                        .map(|link| link.bound),
                })
                .into(),
            group,
        }
    }
}

/// Returns the scenario that is loaded.
#[cfg_attr(test, utoipa::path(get, path = "/api/v1/scenario", tag = "api", responses((status = 200, body = CurrentScenario))))]
pub async fn scenario(admin: AdminState) -> Json<CurrentScenario> {
    Json(CurrentScenario::of(admin.simulation()))
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, into_params(parameter_in = Query))]
pub struct Overrides {
    /// Replaces the scenario's own failover process.
    #[cfg_attr(test, param(inline))]
    failover: Option<Failover>,
    /// Replaces the scenario's own name.
    name: Option<String>,
    /// Replaces the scenario's own random seed.
    seed: Option<u64>,
    /// Keeps both servers healthy, except between `/api/v1/launch` and `/api/v1/settle`.
    on_launch: Option<bool>,
    /// Leaves the scenario out of the verdict if no call arrives while it is loaded.
    standby: Option<bool>,
}

/// Loads a scenario, which takes effect before the response is sent. An invalid one changes nothing.
#[cfg_attr(test, utoipa::path(
    put, path = "/api/v1/scenario", tag = "api", operation_id = "arm", params(Overrides),
    request_body(content = String, content_type = "text/plain", description = "YAML, JSON, or a built-in scenario's name"),
    responses((status = 200, body = CurrentScenario), (status = 422), (status = 500))
))]
pub async fn load(
    admin: AdminState,
    Query(overrides): Query<Overrides>,
    body: Bytes,
) -> Result<Json<CurrentScenario>, ApiError> {
    let mut loaded = read_scenario(&body)?;
    admin.check_service(&loaded)?;
    if let Some(failover) = overrides.failover
        && loaded.service.has_failover_process()
    {
        loaded.failover = failover;
    }
    if let Some(name) = overrides.name {
        loaded.name = clip(&name, MAX_NAME_LENGTH);
    }
    loaded.seed = overrides.seed.or(loaded.seed);
    let options = LoadOptions {
        standby: overrides.standby.unwrap_or(false),
        on_launch: overrides.on_launch.unwrap_or(false),
    };
    admin.manual_runner.abandon();
    admin.simulation().load(loaded, options)?;
    Ok(scenario(admin).await)
}

/// Reads a request's body, which is either a whole scenario or the name of a built-in one.
fn read_scenario(body: &[u8]) -> Result<Scenario, ApiError> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct NameAlone {
        name: String,
    }
    // `{"name": "fig09"}` would parse as a healthy scenario, but it means the built-in `fig09`.
    let text = match serde_json::from_slice(body) {
        Ok(NameAlone { name }) => name.into(),
        Err(_) => String::from_utf8_lossy(body),
    };
    let word = text.trim().trim_matches('"');
    let is_name_character = |c: char| c.is_ascii_alphanumeric() || "-_./".contains(c);
    if !word.is_empty() && word.chars().all(is_name_character) {
        return builtin_scenario(word);
    }
    crate::scenario::parse(body, "custom").map_err(|mut error| {
        let has_lost_line_breaks =
            !text.contains('\n') && text.matches(": ").count() > 1 && !text.contains('{');
        if has_lost_line_breaks {
            error.remedy = "the line breaks seem to have been removed; send the file with `curl \
                            --data-binary`, not -d"
                .into();
        }
        ApiError {
            scenario_error: Some(error.clone()),
            ..ApiError::unprocessable(error)
        }
    })
}

fn builtin_scenario(name: &str) -> Result<Scenario, ApiError> {
    if let Some(builtin) = builtin::find(name) {
        return Ok(builtin.scenario());
    }
    let suggestion = closest_spelling(name, builtin::all().map(Builtin::short_name))
        .map(|closest| format!("did you mean `{closest}`? "))
        .unwrap_or_default();
    let error = format!(
        "no built-in scenario is named `{}`: {suggestion}`eclips-sim scenarios` lists them. To \
         play a suite, use `eclips-sim run --attach`",
        clip(name, 60),
    );
    Err(ApiError::unprocessable(error))
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
struct Switch {
    down: bool,
}

/// Takes a server down, so that it refuses every connection, or makes it follow the scenario again.
#[cfg_attr(test, utoipa::path(
    put, path = "/api/v1/servers/{server}", tag = "api", params(("server" = inline(Server), Path)), request_body = Switch,
    responses((status = 200, body = CurrentScenario), (status = 422), (status = 500))
))]
pub async fn switch(
    admin: AdminState,
    Path(server): Path<Server>,
    body: Bytes,
) -> Result<Json<CurrentScenario>, ApiError> {
    let switch: Switch = json_body(&body)?;
    admin.simulation().switch(server, switch.down)?;
    Ok(scenario(admin).await)
}

/// Clears the results, restarts the scenario, and ends any attempts that are still waiting for an
/// answer. The journal keeps everything.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/reset", tag = "api", responses((status = 200, body = CurrentScenario), (status = 500))))]
pub async fn reset(admin: AdminState) -> Result<Json<CurrentScenario>, ApiError> {
    admin.manual_runner.abandon();
    admin.page_sender.restart();
    admin.simulation().reset(None)?;
    Ok(scenario(admin).await)
}

//! The OpenAPI document. A test derives it from the routes, which keeps utoipa out of a user's build.

#[cfg(test)]
mod tests;

use serde_json::Value;

pub fn document() -> Value {
    serde_json::from_str(include_str!("openapi.json")).unwrap_or_default()
}

//! `cargo bench` measures every figure in docs/performance-and-limits.md. It runs only on Linux,
//! and all its traffic is on loopback.
//!
//! `cargo bench -- throughput delay` runs those parts alone.
//!
//! The parts are `throughput`, `delay`, `failover`, `silent`, `launch`, `aml`, `suite`, `outage`
//! and `soak`. Together they need 1.2 GB of temporary files. Set `WIREMOCK_JAR` to the full path of
//! WireMock's standalone jar to measure that too.

mod aml;
mod outage;
mod soak;
mod suite;
mod support;
mod throughput;
mod timing;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let parts: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let wanted = |part: &str| parts.is_empty() || parts.iter().any(|word| word == part);
    support::raise_file_limit();
    if wanted("throughput") {
        throughput::run();
    }
    if wanted("delay") {
        timing::sleep_lateness();
        timing::delay_error().await;
        timing::delay_error_after_a_stop().await;
    }
    if wanted("failover") {
        timing::failover_error().await;
    }
    if wanted("silent") {
        timing::many_silent_connections().await;
    }
    if wanted("launch") {
        timing::start_up_time().await;
    }
    if wanted("aml") {
        aml::run();
    }
    if wanted("suite") {
        suite::run();
    }
    if wanted("outage") {
        outage::run();
    }
    if wanted("soak") {
        soak::run().await;
    }
}

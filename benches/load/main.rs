//! `cargo bench`: every figure in docs/performance-and-limits.md. Linux only; all traffic is on loopback.
//!
//! `cargo bench -- throughput delay` runs those parts alone.

mod aml;
mod rig;
mod soak;
mod throughput;
mod timing;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let parts: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let wanted = |part: &str| parts.is_empty() || parts.iter().any(|word| word == part);
    rig::raise_file_limit();
    if wanted("throughput") {
        throughput::run();
    }
    if wanted("delay") {
        timing::noise();
        timing::delay().await;
        timing::stopped().await;
    }
    if wanted("failover") {
        timing::failover().await;
    }
    if wanted("silent") {
        timing::silent().await;
    }
    if wanted("launch") {
        timing::launch().await;
    }
    if wanted("aml") {
        aml::run();
    }
    if wanted("soak") {
        soak::run().await;
    }
}

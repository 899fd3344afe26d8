//! Copies several journals into one.

pub mod lingering;
pub mod shards;
pub mod transcript;

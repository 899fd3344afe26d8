//! Copies the events of other servers into one journal, for `--attach`, `--jobs` and `--shard`.

pub mod jobs;
mod lingering;
pub mod shards;
pub mod transcript;

//! What the tests share: starting the binary, talking to it, and reading its verdicts.

mod bug_table;
mod client;
mod concurrency;
pub mod mock_gmlc;
mod prerequisites;
mod process;
mod sim;
pub mod smpp;
mod test_dir;
mod verdict;

pub use self::{
    bug_table::*, client::*, concurrency::*, prerequisites::*, process::*, sim::*, test_dir::*,
    verdict::*,
};

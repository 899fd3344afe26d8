//! What several commands print, or write to files.

pub mod console;
pub mod progress;
pub mod result_files;
pub mod search_progress;
pub mod summary;

//! What every route can reach.

use std::sync::{Arc, Mutex, atomic::AtomicUsize};

use tempfile::NamedTempFile;

use super::walks::Walks;
use crate::{judge::Judge, servers::Servers};

pub struct Control {
    pub servers: Arc<Servers>,
    /// Whether the page's own calls go to the HTTPS ports.
    pub https: bool,
    /// How many calls the page has placed.
    pub placed: AtomicUsize,
    /// The saved journal that the page has open.
    pub opened: Mutex<Option<Arc<Opened>>>,
    pub walks: Walks,
}

pub type State = axum::extract::State<Arc<Control>>;

/// A saved journal, judged.
pub struct Opened {
    pub file: NamedTempFile,
    pub judge: Judge,
}

//! Tells a GET that follows one of our redirects from a health check.

use std::{collections::VecDeque, sync::Mutex};

use http::Uri;

use crate::{journal::HttpRequest, lock::lock, micros::Micros, scenario::Answer};

/// A client follows a redirect at once, if it ever does.
const MEMORY: Micros = Micros::secs(3);

/// The path that each recent redirect named, and when it was sent. The oldest comes first.
#[derive(Default)]
pub struct Redirects(Mutex<VecDeque<(String, Micros)>>);

impl Redirects {
    /// Notes an answer that is about to be sent, if it is a redirect. Health checks often ask for
    /// `/`, so a request for that path proves nothing.
    pub fn note(&self, answer: &Answer, now: Micros) {
        if (300..400).contains(&answer.status)
            && let Some(path) = answer.header("location").and_then(path_of)
            && path != "/"
        {
            let mut recent = lock(&self.0);
            while recent
                .pop_front_if(|(_, sent)| now - *sent > MEMORY)
                .is_some()
            {}
            recent.push_back((path, now));
        }
    }

    /// Whether the request asks for the path of a recent redirect. Each can be followed once.
    pub fn is_followed_by(&self, request: &HttpRequest, now: Micros) -> bool {
        let Some(asked) = request.line.split(' ').nth(1).and_then(path_of) else {
            return false;
        };
        let mut recent = lock(&self.0);
        let is_for = |(path, sent): &(String, Micros)| *path == asked && now - *sent <= MEMORY;
        let index = recent.iter().position(is_for);
        index.and_then(|index| recent.remove(index)).is_some()
    }
}

fn path_of(reference: &str) -> Option<String> {
    Some(reference.parse::<Uri>().ok()?.path().to_owned())
}

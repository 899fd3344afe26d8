//! The built binary, on real sockets. Each module is one topic.
#![cfg(unix)]

mod aml_links;
mod aml_runs;
mod api;
mod attach;
mod browser;
mod certificates;
mod commands;
mod daemons;
mod faults;
mod figures;
mod formats;
mod http;
mod lab;
mod layout;
mod libraries;
mod network;
mod operator;
mod pipeline;
mod post_quantum;
mod pull;
mod smpp;
mod sockets;
mod suites;
mod support;
mod survival;
mod tls;

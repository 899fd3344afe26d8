//! The commands. Each has a file, or a folder if it needs several.

pub mod certs;
pub mod check;
pub mod demo;
pub mod dialled;
pub mod gmlc;
pub mod health;
pub mod inspect;
pub mod man;
pub mod pull;
pub mod run;
pub mod scenarios;
pub mod serve;
pub mod smsc;
pub mod verify;

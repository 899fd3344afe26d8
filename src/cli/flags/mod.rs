//! The groups of flags that several commands share, each with the code that acts on it.

pub mod aml_links;
pub mod attach;
pub mod calls;
pub mod ci;
pub mod judging;
pub mod pcap;
pub mod results;
pub mod sender_certificates;
pub mod servers;

//! The groups of flags that several commands share.

pub mod aml_links;
pub mod ci;
pub mod pcap;
pub mod results;
pub mod servers;

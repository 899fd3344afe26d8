//! Reads and writes the AML short message, in which a handset sends its own location. This module
//! does no I/O.

mod address;
mod coding;
mod fields;
mod packed;
mod parts;
mod position;
mod read;
#[cfg(test)]
mod tests;
mod user_data;
mod write;

pub use self::{
    address::{ECP_NUMBER, is_ecp_number},
    coding::{Coding, decode},
    fields::quote,
    packed::is_packed,
    parts::{CameOn, Joined, PartNumber, Reassembler},
    read::{Aml, imei_and_time, is_aml},
    user_data::UserData,
    write::{random_text, write},
};

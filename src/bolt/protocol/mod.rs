//! Bolt as bytes in and bytes out. It knows no socket and no server, so it can be fuzzed alone.

pub mod answer;
pub mod backend;
pub mod conversation;
pub mod failure;
mod handshake;
mod inbox;
pub mod outbox;
pub mod pack;
pub mod parameters;
mod plan;
pub mod records;
pub mod request;
mod response;
pub mod structures;
pub mod unpack;
pub mod values;
pub mod version;
mod warnings;

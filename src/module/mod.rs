//! The Redis module: the only code that knows Redis.
//!
//! It translates. A command in [`commands`] turns its arguments into a task for
//! [`database::server`](crate::database::server), and the task's result into a reply. [`host`] gives
//! that layer what it needs of Redis, and [`redis`] holds the bindings.

mod bolt;
mod commands;
mod config;
mod data_type;
#[allow(unsafe_code)]
mod entry;
mod error;
mod graph_key;
mod host;
mod info;
#[cfg(feature = "javascript")]
mod javascript;
mod libraries;
mod limits;
mod listing;
mod loading;
#[allow(unsafe_code)]
mod redis;
mod replica_load;
mod request;
mod result_set;
mod scripts;
mod transactions;
mod watchdog;

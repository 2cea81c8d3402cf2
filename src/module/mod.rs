//! The Redis module: the only code that knows Redis.
//!
//! A command in [`commands`] turns its arguments into a task, and [`schedule`] decides where the
//! task runs. A task reads one snapshot and gives a complete reply and, if it wrote, the next
//! snapshot with its effects. Only the main thread stores a snapshot in a [`graph_key`], and it
//! replicates the effects in the same step.

mod commands;
mod config;
mod error;
mod graph_key;
mod index_builder;
mod libraries;
mod limits;
mod loading;
mod metrics;
mod reaper;
mod redis;
mod reply;
mod result_set;
mod schedule;
mod slow_log;

//! Starts threads from one that dates from the server's start.
//!
//! A thread inherits its parent's cores, and the host may since have pinned the commit thread to
//! one. Setting a thread's cores afterwards takes a system call that a service may be forbidden.

use std::io;
use std::sync::OnceLock;
use std::sync::mpsc::{Sender, channel};
use std::thread::Builder;

static ORDERS: OnceLock<Sender<Box<dyn FnOnce() + Send>>> = OnceLock::new();

pub(super) fn start() -> io::Result<()> {
    let (sender, orders) = channel();
    ORDERS.get_or_init(|| sender);
    let serve = move || orders.into_iter().for_each(|order| order());
    Builder::new().name("graph-spawner".into()).spawn(serve).map(drop)
}

pub(super) fn spawn(thread: Builder, body: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let (sender, outcome) = channel();
    let order = move || {
        let _ = sender.send(thread.spawn(body).map(drop));
    };
    // If the order is lost, so is its sender, which ends the wait.
    let _ = ORDERS.get().expect("the server has been started").send(Box::new(order));
    outcome.recv().map_err(io::Error::other)?
}

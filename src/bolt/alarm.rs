//! How a worker or a timer gets a connection another turn.

use std::sync::Arc;
use std::time::Duration;

use mio::{Token, Waker};
use parking_lot::Mutex;

use crate::database::server::CommitThread;

pub struct Alarms {
    rung: Mutex<Vec<Token>>,
    waker: Waker,
}

impl Alarms {
    pub fn new(waker: Waker) -> Arc<Self> {
        Arc::new(Self { rung: Mutex::default(), waker })
    }

    pub fn take_rung(&self) -> Vec<Token> {
        std::mem::take(&mut self.rung.lock())
    }
}

#[derive(Clone)]
pub struct Alarm {
    pub alarms: Arc<Alarms>,
    pub token: Token,
}

impl Alarm {
    /// Any thread may call it. The turn that it brings is never the present one.
    pub fn ring(&self) {
        let mut rung = self.alarms.rung.lock();
        rung.push(self.token);
        if rung.len() == 1 {
            // It fails only if the descriptor has been closed, and the waker owns that.
            let _ = self.alarms.waker.wake();
        }
    }

    pub fn ring_after(&self, thread: &dyn CommitThread, delay: Duration) {
        let alarm = self.clone();
        thread.after(delay, Box::new(move |_| alarm.ring()));
    }
}

/// A place for one value that another thread, or a later callback, will bring.
pub struct Delivery<T> {
    value: Mutex<Option<T>>,
    alarm: Alarm,
}

impl<T> Delivery<T> {
    pub fn new(alarm: &Alarm) -> Arc<Self> {
        Arc::new(Self { value: Mutex::new(None), alarm: alarm.clone() })
    }

    /// Of two values that come before it is taken, the first counts.
    pub fn put(&self, value: T) {
        self.value.lock().get_or_insert(value);
        self.alarm.ring();
    }

    pub fn take(&self) -> Option<T> {
        self.value.lock().take()
    }
}

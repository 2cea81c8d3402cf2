//! An index that is defined but not built yet, because building it would have held up others.
//!
//! It keeps the entries as they were at its creation and a log of the changes since. Any thread
//! may build it. All the snapshots that hold it share that work, and each replays its own log.

use std::sync::Arc;
use std::time::Duration;

use kernels::blocks::Radix;
use parking_lot::Mutex;

use super::contents::Contents;
use super::{IndexError, IndexOptions};
use crate::budget::{Budget, Interrupted};
use crate::value::Value;

/// How often a thread that waits for another's build looks at its own budget.
const POLL: Duration = Duration::from_millis(5);

/// Lists each entity of the scope, by ascending id, with its value.
pub type Entries = dyn Fn() -> Box<dyn Iterator<Item = (u32, Value)>> + Send + Sync;

#[derive(Clone)]
pub(super) struct Deferred {
    /// `None` until the first build ends.
    start: Arc<Mutex<Option<Contents>>>,
    entries: Arc<Entries>,
    /// Saved links for a vector index.
    links: Option<Arc<[u8]>>,
    /// By their place in the order: the id, the old value and the new.
    log: Radix<(u32, Value, Value)>,
    /// The changes before this place are part of `start`.
    first: u32,
}

impl Deferred {
    pub fn new(entries: Arc<Entries>) -> Self {
        Self { start: Arc::default(), entries, links: None, log: Radix::new(), first: 0 }
    }

    pub fn update(&mut self, id: u32, old: &Value, new: &Value) {
        self.log.insert(self.end(), (id, old.clone(), new.clone()));
    }

    /// Links only save time, so those that describe a later state are dropped.
    pub fn offer_links(&mut self, links: &[u8]) {
        if self.log.is_empty() {
            self.links = Some(links.into());
        }
    }

    /// The links that were offered, while they still fit.
    pub fn links(&self) -> Option<&[u8]> {
        if self.log.is_empty() { self.links.as_deref() } else { None }
    }

    /// The number of changes to replay.
    pub fn backlog(&self) -> usize {
        (self.end() - self.first) as usize
    }

    /// The index as it would be had it been kept all along.
    pub fn build(&self, options: &IndexOptions, budget: &Budget) -> Result<Contents, IndexError> {
        let mut contents = self.start(options, budget)?;
        for (_, (id, old, new)) in self.log.range(self.first..u32::MAX) {
            budget.spend(8 * (old.size() + new.size()))?;
            contents.update(*id, old, new);
        }
        contents.link_vectors(budget)?;
        Ok(contents)
    }

    /// Starts from what an `earlier` version of this one has `built`. `None` if they are unrelated.
    pub fn resumed(&self, earlier: &Self, built: &Contents) -> Option<Self> {
        Arc::ptr_eq(&self.start, &earlier.start).then(|| Self {
            start: Arc::new(Mutex::new(Some(built.clone()))),
            first: earlier.end(),
            ..self.clone()
        })
    }

    fn end(&self) -> u32 {
        self.log.last_key().map_or(0, |last| last + 1)
    }

    fn start(&self, options: &IndexOptions, budget: &Budget) -> Result<Contents, IndexError> {
        let mut start = loop {
            if let Some(start) = self.start.try_lock() {
                break start;
            }
            budget.permit_waiting()?;
            budget.check()?;
            std::thread::sleep(POLL);
        };
        if let Some(contents) = &*start {
            return Ok(contents.clone());
        }
        if budget.is_attempt() {
            return Err(Interrupted::OutOfWork.into());
        }
        let mut contents = Contents::build(options, &mut (self.entries)(), budget)?;
        if let Some(links) = &self.links {
            // Links that do not fit leave the index as it was, to be linked afresh.
            let _ = contents.restore_links(links);
        }
        contents.link_vectors(budget)?;
        Ok(start.insert(contents).clone())
    }
}

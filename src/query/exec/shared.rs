//! What the steps of a plan keep for all their batches and threads, while the graph stays as it is.

use std::any::{Any, TypeId};
use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;

type Entries = HashMap<(usize, TypeId), Arc<dyn Any + Send + Sync>>;

#[derive(Default)]
pub(super) struct Shared(Mutex<Option<Entries>>);

impl Shared {
    /// The one `T` that belongs to a step or an expression, made on first use.
    pub fn of<T: Any + Default + Send + Sync>(&self, owner: usize) -> Arc<T> {
        let mut entries = self.0.lock();
        let entry = entries.get_or_insert_default().entry((owner, TypeId::of::<T>()));
        let kept = entry.or_insert_with(|| Arc::new(T::default())).clone();
        kept.downcast().unwrap_or_else(|_| unreachable!("the key holds the type"))
    }
}

//! A part of a graph that its versions share until one of them writes to it.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use kernels::blocks::ARC_HEADER_BYTES;

/// Each part is a handful of counted pointers. Most writes change one or two parts, so sharing
/// them whole spares a single write most of the counting.
#[derive(Clone, Debug, Default)]
pub(super) struct Part<T>(Arc<T>);

impl<T> Part<T> {
    /// What it takes beyond the heap that `T` itself reports.
    pub fn own_bytes(&self) -> usize {
        ARC_HEADER_BYTES + size_of::<T>()
    }
}

impl<T> Deref for Part<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Clone> DerefMut for Part<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        Arc::make_mut(&mut self.0)
    }
}

//! Stable sorts that a timeout can interrupt.

use std::cmp::Ordering;

use crate::budget::{Budget, Interrupted};

/// A long sort looks at its budget after each run of this many items, and after each merge.
const RUN_LENGTH: usize = 1 << 16;

/// For cheap comparisons.
pub fn sort_in_steps<T>(
    items: &mut [T],
    budget: &Budget,
    order: impl Fn(&T, &T) -> Ordering,
) -> Result<(), Interrupted> {
    let mut width = RUN_LENGTH;
    loop {
        for run in items.chunks_mut(width) {
            budget.spend(4 * run.len())?;
            // After the first round, this finds two sorted halves and only merges them.
            run.sort_by(&order);
        }
        if width >= items.len() {
            return Ok(());
        }
        width *= 2;
    }
}

/// For costly comparisons: any one can stop it, which the standard sort does not allow.
pub fn merge_sort<T: Copy>(
    mut items: Vec<T>,
    order: impl Fn(&T, &T) -> Result<Ordering, Interrupted>,
) -> Result<Vec<T>, Interrupted> {
    let mut merged = Vec::with_capacity(items.len());
    let mut width = 1;
    while width < items.len() {
        for pair in items.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, after_a @ ..], [b, after_b @ ..]) = (left, right) {
                if order(a, b)?.is_le() {
                    merged.push(*a);
                    left = after_a;
                } else {
                    merged.push(*b);
                    right = after_b;
                }
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut items, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(items)
}

//! Deals numbered morsels to threads, in shares of consecutive ones.
//!
//! Each share fills one collector, so there should be few. But costs are uneven, so a thread that
//! has run out may make a new share of the back half of the largest that is left.

use std::ops::Range;

use parking_lot::Mutex;

pub struct Shares {
    may_split: bool,
    state: Mutex<State>,
}

struct State {
    /// The morsels of each share that nobody has started.
    left: Vec<Range<usize>>,
    /// How many of the shares have a thread.
    taken: usize,
}

impl Shares {
    pub fn new(morsels: usize, shares: usize, may_split: bool) -> Self {
        let boundary = |share: usize| morsels * share / shares;
        let left = (0..shares).map(|share| boundary(share)..boundary(share + 1));
        let left = left.filter(|morsels| !morsels.is_empty()).collect();
        Self { may_split, state: Mutex::new(State { left, taken: 0 }) }
    }

    /// The first morsel of a share for this thread, and all its morsels as they come.
    pub fn take(&self) -> Option<(usize, impl Iterator<Item = usize>)> {
        let mut state = self.state.lock();
        if state.taken == state.left.len() {
            let largest = state.left.iter_mut().max_by_key(|left| left.len())?;
            if !self.may_split || Range::is_empty(largest) {
                return None;
            }
            let back = largest.start + largest.len() / 2..largest.end;
            largest.end = back.start;
            state.left.push(back);
        }
        let share = state.taken;
        state.taken += 1;
        let first = state.left[share].next()?;
        let others = std::iter::from_fn(move || self.state.lock().left[share].next());
        Some((first, std::iter::once(first).chain(others)))
    }
}

#[cfg(test)]
mod tests {
    use super::Shares;

    #[test]
    fn shares_are_consecutive_and_hold_each_morsel_once() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let count = rng.usize(..40);
            let shares = Shares::new(count, rng.usize(1..5), rng.bool());
            let mut open = Vec::new();
            for _ in 0..60 {
                if open.is_empty() || rng.u8(..5) == 0 {
                    open.extend(shares.take().map(|(first, morsels)| (first, morsels, Vec::new())));
                } else {
                    let at = rng.usize(..open.len());
                    let (_, morsels, done) = &mut open[at];
                    done.extend(morsels.next());
                }
            }
            while let Some((first, morsels)) = shares.take() {
                open.push((first, morsels, Vec::new()));
            }
            open.sort_by_key(|share| share.0);
            let all = open.into_iter().flat_map(|(_, left, done)| done.into_iter().chain(left));
            assert!(all.eq(0..count), "seed {seed}");
        }
    }
}

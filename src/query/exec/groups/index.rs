//! Numbers rows of [codes](super::codes) in order of first appearance.
//!
//! The rows go in a hash table. Where a row is one code, and the codes lie close together, a window
//! over them indexes an array instead.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use kernels::simd::prefetch;

use super::codes::{NULL, bounds};
use super::slots::{STRETCH, Slots};
use crate::query::exec::column::NO_ID;

/// The window may have this many places for each row seen, which bounds the cost of clearing it.
const PLACES_PER_ROW: u64 = 16;
/// A window that is longer than this needs a group in every [`PLACES_PER_GROUP`] places.
const MAX_SPARSE_WINDOW: u64 = 1 << 22;
const PLACES_PER_GROUP: u64 = 32;

pub struct Index {
    width: usize,
    /// The row of each group.
    codes: Vec<u64>,
    len: usize,
    /// They hold no row that the window covers.
    slots: Slots,
    seed: u64,
    window_start: u64,
    window: Vec<u32>,
    rows_seen: u64,
    /// The codes move on, so a window would have to be made again and again.
    has_forgotten: bool,
}

impl Index {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            codes: Vec::new(),
            len: 0,
            slots: Slots::default(),
            seed: RandomState::default().hash_one(width),
            window_start: 0,
            window: Vec::new(),
            rows_seen: 0,
            has_forgotten: false,
        }
    }

    /// The same groups, with these rows of another width.
    pub fn recoded(&self, width: usize, codes: &[u64]) -> Self {
        let mut index = Self {
            rows_seen: self.rows_seen,
            has_forgotten: self.has_forgotten,
            ..Self::new(width)
        };
        index.assign(codes, &mut Vec::with_capacity(self.len));
        index.rows_seen = self.rows_seen;
        index
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// How many groups lie outside the window.
    pub fn hashed_count(&self) -> usize {
        self.slots.len()
    }

    /// Makes room to hash this many more groups.
    pub fn reserve(&mut self, more: usize) {
        self.slots.make_room(more);
    }

    /// Numbers the groups anew, without the first ones.
    pub fn forget_first(&mut self, count: usize) {
        let kept = self.codes.split_off(count * self.width);
        self.codes.clear();
        self.slots.clear();
        self.window.clear();
        self.len = 0;
        self.has_forgotten = true;
        self.assign(&kept, &mut Vec::new());
    }

    /// The row of each group.
    pub fn codes(&self) -> &[u64] {
        &self.codes
    }

    /// Appends the group of each row. The width must not be 0.
    pub fn assign(&mut self, codes: &[u64], groups: &mut Vec<u32>) {
        if self.width == 1 && !self.has_forgotten && self.cover(codes) {
            return self.assign_in_window(codes, groups);
        } else if self.width == 1 && self.window.is_empty() {
            return self.assign_words(codes, groups);
        }
        for stretch in codes.chunks(STRETCH * self.width) {
            self.slots.make_room(stretch.len() / self.width);
            let hashes = self.fetch(stretch);
            for (row, hash) in stretch.chunks_exact(self.width).zip(hashes) {
                groups.push(self.assign_row(row, hash));
            }
        }
    }

    /// Appends the group of each row, or [`NO_ID`].
    pub fn find_all(&self, codes: &[u64], groups: &mut Vec<u32>) {
        if self.width == 1 && self.slots.is_empty() {
            let group_of = |&code| self.place(&[code]).map_or(NO_ID, |place| self.window[place]);
            return groups.extend(codes.iter().map(group_of));
        }
        for stretch in codes.chunks(STRETCH * self.width) {
            let rows = stretch.chunks_exact(self.width).zip(self.fetch(stretch));
            groups.extend(rows.map(|(row, hash)| self.find_hashed(row, hash)));
        }
    }

    #[inline]
    pub fn find(&self, row: &[u64]) -> u32 {
        self.find_hashed(row, self.hash(row))
    }

    #[inline]
    fn find_hashed(&self, row: &[u64], hash: u32) -> u32 {
        match self.place(row) {
            Some(place) => self.window[place],
            None => self.slots.find(hash, |group| is_row_of(&self.codes, group, row)),
        }
    }

    #[inline]
    fn assign_row(&mut self, row: &[u64], hash: u32) -> u32 {
        let new = self.len as u32;
        if let Some(place) = self.place(row) {
            if self.window[place] != NO_ID {
                return self.window[place];
            }
            self.window[place] = new;
        } else {
            let is_row = |group| is_row_of(&self.codes, group, row);
            let group = self.slots.find_or_insert(hash, is_row, new);
            if group != new {
                return group;
            }
        }
        self.codes.extend(row.iter().copied());
        self.len += 1;
        new
    }

    /// The same loop, for rows of one code and no window.
    fn assign_words(&mut self, codes: &[u64], groups: &mut Vec<u32>) {
        for stretch in codes.chunks(STRETCH) {
            self.slots.make_room(stretch.len());
            let hashes = self.fetch(stretch);
            let (slots, known) = (&mut self.slots, &mut self.codes);
            groups.extend(stretch.iter().zip(hashes).map(|(&code, hash)| {
                let new = known.len() as u32;
                let group = slots.find_or_insert(hash, |group| known[group as usize] == code, new);
                if group == new {
                    known.push(code);
                }
                group
            }));
        }
        self.len = self.codes.len();
    }

    /// The window must cover all the codes.
    fn assign_in_window(&mut self, codes: &[u64], groups: &mut Vec<u32>) {
        let mut len = self.len;
        self.codes.resize(len + codes.len(), 0);
        let (window, start, firsts) =
            (&mut self.window[..], self.window_start, &mut self.codes[..]);
        // New and known keys mix unpredictably, so both take the same instructions.
        groups.extend(codes.iter().map(|&code| {
            let group = &mut window[(code - start) as usize];
            let is_new = *group == NO_ID;
            *group = (*group).min(len as u32);
            firsts[len] = code;
            len += usize::from(is_new);
            *group
        }));
        self.codes.truncate(len);
        self.len = len;
    }

    #[inline]
    fn place(&self, row: &[u64]) -> Option<usize> {
        let place = row[0].wrapping_sub(self.window_start);
        (place < self.window.len() as u64).then_some(place as usize)
    }

    /// Widens the window if that pays, and tells whether it covers all the codes.
    fn cover(&mut self, codes: &[u64]) -> bool {
        self.rows_seen += codes.len() as u64;
        let (low, high) = bounds(codes);
        if low > high {
            return false;
        }
        let covers = self.place(&[low]).is_some() && self.place(&[high]).is_some();
        (covers || self.widen(low, high + 1)) && !codes.contains(&NULL)
    }

    fn widen(&mut self, mut start: u64, mut end: u64) -> bool {
        let (old_start, old_len) = (self.window_start, self.window.len() as u64);
        if old_len > 0 {
            // Doubling keeps the moves few. Codes leave room above, but maybe not below.
            if start < old_start {
                start = start.min(old_start.saturating_sub(old_len));
            }
            if end > old_start + old_len {
                end = end.max(old_start + 2 * old_len);
            }
            start = start.min(old_start);
            end = end.max(old_start + old_len);
        }
        let for_groups = MAX_SPARSE_WINDOW.max(PLACES_PER_GROUP * self.len as u64);
        if end - start > for_groups.min(PLACES_PER_ROW * self.rows_seen) || end > NULL {
            return false;
        }
        let mut window = vec![NO_ID; (end - start) as usize];
        if old_len > 0 {
            window[(old_start - start) as usize..][..self.window.len()]
                .copy_from_slice(&self.window);
        }
        self.slots.retain(|group| {
            let code = self.codes[group as usize];
            let is_covered = (start..end).contains(&code);
            if is_covered {
                window[(code - start) as usize] = group;
            }
            !is_covered
        });
        self.window = window;
        self.window_start = start;
        true
    }

    /// Hashes the rows, and starts loading first their slots and then what these point to.
    #[inline]
    fn fetch(&self, stretch: &[u64]) -> [u32; STRETCH] {
        let mut hashes = [0; STRETCH];
        if self.width == 1 {
            hashes.iter_mut().zip(stretch).for_each(|(hash, &code)| *hash = self.hash(&[code]));
        } else {
            let rows = stretch.chunks_exact(self.width);
            hashes.iter_mut().zip(rows).for_each(|(hash, row)| *hash = self.hash(row));
        }
        if !self.slots.is_cached() {
            hashes[..stretch.len() / self.width].iter().for_each(|&hash| self.slots.prefetch(hash));
            for &hash in &hashes[..stretch.len() / self.width] {
                let likely = self.slots.find(hash, |_| true) as usize * self.width;
                prefetch(self.codes.get(likely..=likely).unwrap_or_default());
            }
        }
        hashes
    }

    #[inline]
    fn hash(&self, row: &[u64]) -> u32 {
        const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
        let mixed = row.iter().fold(self.seed, |hash, code| {
            let product = u128::from(hash ^ code) * u128::from(MULTIPLIER);
            product as u64 ^ (product >> 64) as u64
        });
        (mixed.wrapping_mul(MULTIPLIER) >> 32) as u32
    }
}

#[inline]
fn is_row_of(codes: &[u64], group: u32, row: &[u64]) -> bool {
    let stored = &codes[group as usize * row.len()..][..row.len()];
    stored.iter().zip(row).all(|(a, b)| a == b)
}

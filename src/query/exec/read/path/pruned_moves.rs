//! The moves from a node that a guide has left. Many trails pass a hub at the same length, and all
//! but the first then read only the few moves that can still arrive.

use std::ops::Range;

use hashbrown::HashMap;

use super::automaton::{Move, State};

/// Shorter rows are as quickly read again.
const MIN_ROW: usize = if cfg!(debug_assertions) { 2 } else { 16 };
const MAX_MOVES: usize = 1 << 20;

/// A node, the state there, and the length of the trail that has led to it.
pub type Place = (u32, State, u32);

#[derive(Default)]
pub struct PrunedMoves {
    spans: HashMap<Place, Range<u32>>,
    moves: Vec<Move>,
}

impl PrunedMoves {
    pub fn clear(&mut self) {
        if !self.spans.is_empty() {
            *self = Self::default();
        }
    }

    #[inline]
    pub fn get(&self, place: Place) -> Option<&[Move]> {
        let span = self.spans.get(&place)?;
        Some(&self.moves[span.start as usize..span.end as usize])
    }

    /// Notes what is left of so many moves, if that saves much.
    #[inline]
    pub fn offer(&mut self, place: Place, left: &[Move], of: usize) {
        if of >= MIN_ROW && 2 * left.len() <= of && self.spans.len() + self.moves.len() < MAX_MOVES
        {
            let start = self.moves.len() as u32;
            self.moves.extend_from_slice(left);
            self.spans.insert(place, start..self.moves.len() as u32);
        }
    }
}

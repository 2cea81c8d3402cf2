//! Cuts a batch of ids into stretches that are each best read in one way.

/// Scattered ids are read this many at a time, so that their cache misses overlap.
pub(super) const WINDOW: usize = 32;
const MIN_NEIGHBOURS: usize = 4;

pub(super) enum Stretch<'a> {
    /// Ids of one chunk.
    Neighbours(&'a [u32]),
    /// At most [`WINDOW`] ids.
    Scattered(&'a [u32]),
}

/// `CHUNK`, the number of ids in a chunk, is a power of two.
#[inline]
pub(super) fn stretches<const CHUNK: u32>(mut ids: &[u32]) -> impl Iterator<Item = Stretch<'_>> {
    std::iter::from_fn(move || {
        let neighbours = leading_neighbours::<CHUNK>(*ids.first()?, ids);
        Some(match neighbours >= MIN_NEIGHBOURS {
            true => Stretch::Neighbours(ids.split_off(..neighbours)?),
            false => Stretch::Scattered(ids.split_off(..ids.len().min(WINDOW))?),
        })
    })
}

/// How many ids at the start are in the chunk of the first, or fewer.
#[inline]
fn leading_neighbours<const CHUNK: u32>(first: u32, ids: &[u32]) -> usize {
    let is_neighbour = |id: &u32| (id ^ first) < CHUNK;
    if !ids.get(MIN_NEIGHBOURS - 1).is_some_and(is_neighbour) {
        return 0;
    }
    // The guess is right if the ids ascend, and is checked with no branch for each id.
    let most = &ids[..ids.len().min(CHUNK as usize)];
    let guess = &most[..most.partition_point(is_neighbour)];
    if guess.iter().fold(0, |differing, id| differing | (id ^ first)) < CHUNK {
        return guess.len();
    }
    ids.iter().take_while(|id| is_neighbour(id)).count()
}

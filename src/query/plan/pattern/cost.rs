//! What each kind of step costs, where listing one relationship costs 1, or about 3 ns.
//!
//! The ratios come from profiles. On a large graph the cache matters most: the row of a node that
//! follows its neighbour in id order costs a fifth of one that is read at random.

/// Finding a row of a tensor, reading only its length, and testing a predicate.
pub const ROW: Read = Read { cached: 2.0, miss: 7.0 };
pub const DEGREE: Read = Read { cached: 1.0, miss: 4.0 };
pub const TEST: Read = Read { cached: 1.0, miss: 3.0 };
/// Adding an entry to a product.
pub const ADD: Read = Read { cached: 0.7, miss: 5.0 };
/// Looking at an entry without listing it, and finding one in its row.
pub const LOOK: f64 = 0.3;
pub const ENTRY_SEARCH: f64 = 5.0;
/// Descending an index, and sorting one of the ids that it gives.
pub const SEEK: f64 = 30.0;
pub const FOUND: f64 = 3.0;
/// Putting a node in a temporary index.
pub const INDEXING: f64 = 25.0;
/// Listing a node by its label, passing over a relationship in a scan, and finding its ends.
pub const SCAN: f64 = 0.3;
pub const EDGE_SCAN: f64 = 0.1;
pub const ENDPOINTS: f64 = 1.0;
/// Starting a product anew, listing one of its entries, and comparing a row with the one before.
pub const PRODUCT_START: f64 = 8.0;
pub const PRODUCT_OUTPUT: f64 = 2.0;
pub const COLLAPSE: f64 = 0.6;
/// Starting a search for paths that finds nothing.
pub const SEARCH_START: f64 = 30.0;
/// What a row costs whatever takes it next.
pub const OUTPUT: Read = Read { cached: 2.0, miss: 4.0 };

/// From this many nodes on, their rows and properties do not fit in the cache.
pub const UNCACHED_NODES: f64 = 200_000.0;

/// The cost of something that may have to wait for memory.
#[derive(Clone, Copy)]
pub struct Read {
    cached: f64,
    miss: f64,
}

impl Read {
    /// `misses` is the share of the reads that miss the cache.
    #[inline]
    pub fn at(self, misses: f64) -> f64 {
        self.cached + self.miss * misses
    }
}

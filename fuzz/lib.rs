//! What the fuzz targets share.

#[path = "../src/format/dump.rs"]
pub mod dump;
#[path = "../src/bolt/protocol/mod.rs"]
pub mod protocol;

use dump::{Dump, Item};
use semigraph::format::{ShortRead, Source, saved};
use semigraph::graph::Graph;
// `protocol` looks for these at the root of its crate.
use semigraph::{budget, graph, query, value};

/// Appends the checksum of a piece, which a fuzzer would never find.
pub fn sealed(piece: &[u8]) -> Vec<u8> {
    [piece, &crc32fast::hash(piece).to_le_bytes()].concat()
}

/// Whatever a decoder accepts must save, load, and save to the same bytes again.
pub fn check(graph: &Graph) {
    // A few bytes can make millions of bare nodes, which only slow the search down.
    if graph.nodes().len() > 100_000 {
        return;
    }
    let pieces = save(graph);
    let items = pieces.iter().cloned().map(Item::Bytes).collect();
    let mut dump = Dump { encoding_version: saved::ENCODING_VERSION, items };
    let loaded = saved::load(&mut dump, saved::ENCODING_VERSION).expect("a saved graph loads");
    assert!(save(&loaded) == pieces);
}

fn save(graph: &Graph) -> Vec<Vec<u8>> {
    let mut pieces = Vec::new();
    saved::save(graph, &mut |piece| pieces.push(piece.to_vec()));
    pieces
}

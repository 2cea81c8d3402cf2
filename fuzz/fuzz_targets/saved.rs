//! A `DUMP` payload of ours. The checksums of its pieces are mended.
#![no_main]

use semigraph::format::saved;
use semigraph_fuzz::dump::{Dump, Item};

libfuzzer_sys::fuzz_target!(|payload: &[u8]| {
    let Some(mut dump) = Dump::parse(payload) else { return };
    for item in &mut dump.items {
        if let Item::Bytes(piece) = item {
            *piece = semigraph_fuzz::sealed(&piece[..piece.len().saturating_sub(4)]);
        }
    }
    if let Ok(graph) = saved::load(&mut dump, saved::ENCODING_VERSION) {
        semigraph_fuzz::check(&graph);
    }
});

//! The records of one transaction, applied to a graph that has one of everything.
#![no_main]

use std::sync::LazyLock;

use semigraph::format::effects::Receiver;
use semigraph::format::saved;
use semigraph::graph::Graph;
use semigraph_fuzz::dump::Dump;

/// The header of a stream's only piece.
const HEADER: &[u8] = b"SG\0\x01\0\0\0\0";

static BASE: LazyLock<Graph> = LazyLock::new(|| {
    let mut dump = Dump::parse(include_bytes!("../../tests/fixtures/graph-512.dump")).unwrap();
    saved::load(&mut dump, 512).unwrap()
});

libfuzzer_sys::fuzz_target!(|records: &[u8]| {
    let piece = semigraph_fuzz::sealed(&[HEADER, records].concat());
    if let Ok(Some(graph)) = Receiver::default().receive(&BASE, &piece) {
        semigraph_fuzz::check(&graph);
    }
});

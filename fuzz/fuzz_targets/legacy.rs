//! A `DUMP` payload of RedisGraph or FalkorDB, in the encoding that it names.
#![no_main]

use semigraph::format::legacy::{Loader, Part};
use semigraph_fuzz::dump::Dump;

libfuzzer_sys::fuzz_target!(|payload: &[u8]| {
    let Some(mut dump) = Dump::parse(payload) else { return };
    let version = dump.encoding_version;
    if let Ok(Part { graph: Some(graph), .. }) = Loader::default().read_key(&mut dump, version) {
        semigraph_fuzz::check(&graph);
    }
});

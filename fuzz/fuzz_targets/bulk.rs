//! A blob of nodes and a blob of edges, with `|` between them.
#![no_main]

use semigraph::budget::Budget;
use semigraph::format::bulk::Request;
use semigraph::graph::Graph;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut arguments: Vec<&[u8]> = vec![b"3", b"0", b"1", b"1"];
    arguments.extend(bytes.splitn(2, |&byte| byte == b'|'));
    let load = |call: Request| call.load(&Graph::default(), &Budget::unlimited(), &mut |_| {});
    if let Ok((graph, _)) = Request::parse(&arguments).and_then(load) {
        semigraph_fuzz::check(&graph);
    }
});

//! A blob of nodes and a blob of edges, with `|` between them.
#![no_main]

use semigraph::budget::Budget;
use semigraph::format::bulk::Request;
use semigraph::graph::{Graph, Transaction};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut arguments: Vec<&[u8]> = vec![b"3", b"0", b"1", b"1"];
    arguments.extend(bytes.splitn(2, |&byte| byte == b'|'));
    let (mut transaction, budget) = (Transaction::new(&Graph::default()), Budget::unlimited());
    if Request::parse(&arguments).and_then(|call| call.load(&mut transaction, &budget)).is_ok() {
        semigraph_fuzz::check(&transaction.finish(&budget).expect("no constraints").graph);
    }
});

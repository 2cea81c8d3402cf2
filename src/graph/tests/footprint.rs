//! Memory follows content.

use super::*;

/// Random edges, each with a weight below 100, among nodes that have ids as properties.
fn random_graph(nodes: u32, edges: u32, types: u32) -> Graph {
    let (mut graph, mut rng) = (Graph::default(), fastrand::Rng::with_seed(0));
    commit(&mut graph, |tx, budget| {
        let (label, key) = (tx.intern_label("L"), tx.intern_key("k"));
        let ids = tx.create_nodes(nodes as usize, &[label], budget)?;
        let values = PropertyValues::Ints((0..nodes.into()).collect());
        tx.set_properties(NODE, key, &ids, values, budget)?;
        for name in 0..types {
            let type_id = tx.intern_type(&name.to_string());
            let pairs = ends((0..edges / types).map(|_| (rng.u32(..nodes), rng.u32(..nodes))));
            let ids = tx.create_edges(type_id, &pairs, budget)?;
            let weights = PropertyValues::Ints(ids.iter().map(|_| rng.i64(0..100)).collect());
            tx.set_properties(EDGE, key, &ids, weights, budget)?;
        }
        Ok(())
    });
    graph
}

#[test]
fn an_edge_with_a_property_takes_about_twenty_bytes() {
    let usage = random_graph(5000, 80_000, 1).memory_usage();
    assert!(usage.total() < 80_000 * 21, "{usage:?}");
}

#[test]
fn a_small_graph_takes_a_few_kilobytes() {
    let usage = random_graph(10, 20, 2).memory_usage();
    assert!(usage.total() < 5000, "{usage:?}");
}

#[test]
fn many_types_do_not_cost_types_times_nodes() {
    let [few, many] = [20_000, 200_000].map(|nodes| random_graph(nodes, 5000, 500).memory_usage());
    assert!(many.tensors < few.tensors * 3 / 2, "{few:?} {many:?}");
}

#[test]
fn deleting_everything_gives_the_memory_back() {
    let mut graph = random_graph(5000, 20_000, 10);
    let nodes: Vec<u32> = graph.nodes().iter().collect();
    for part in nodes.chunks(1700) {
        commit(&mut graph, |tx, budget| tx.delete_nodes(part, budget));
    }
    let usage = graph.memory_usage();
    assert_eq!(usage, MemoryUsage { schema: usage.schema, ..MemoryUsage::default() });
}

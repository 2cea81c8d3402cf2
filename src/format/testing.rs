//! What the tests of the decoders share.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;

use super::dump::{Dump, Item};
use super::saved;
use crate::graph::{Entity, Graph};
use crate::value::{EdgeId, NodeId};

/// A file by its path from the repository's root.
pub fn file(path: &str) -> Option<Vec<u8>> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).ok()
}

/// Everything in a graph, read without any code of the formats. Unlike `==` on values, it tells
/// 1 from 1.0.
pub fn describe(graph: &Graph) -> String {
    let schema = graph.schema();
    let mut text = format!("{:?} {:?} {:?}\n", schema.labels(), schema.types(), schema.keys());
    let properties = |entity| graph.properties(entity).collect::<Vec<_>>();
    for node in graph.nodes().iter().map(NodeId) {
        let labels: Vec<_> = graph.labels_of(node).collect();
        writeln!(text, "{node:?} {labels:?} {:?}", properties(Entity::Node(node))).unwrap();
    }
    for edge in graph.edges().iter().map(EdgeId) {
        writeln!(text, "{edge:?} {:?} {:?}", graph.edge(edge), properties(Entity::Edge(edge)))
            .unwrap();
    }
    for index in graph.indexes().iter() {
        writeln!(text, "{:?} {}", index.definition(), index.entity_count()).unwrap();
    }
    writeln!(text, "{:?}", graph.indexes().constraints()).unwrap();
    text
}

/// Whatever a decoder accepts must be a graph that can be read, saved and loaded again.
#[track_caller]
pub fn assert_survives_saving(graph: &Graph) {
    let mut dump = Dump { encoding_version: saved::ENCODING_VERSION, items: Default::default() };
    saved::save(graph, &mut |piece| dump.items.push_back(Item::Bytes(piece.to_vec())));
    let loaded = saved::load(&mut dump, saved::ENCODING_VERSION).unwrap();
    assert!(dump.items.is_empty());
    assert_eq!(describe(&loaded), describe(graph));
}

/// Damages one place, in a way that tends to matter to counts and tags.
pub fn damage(bytes: &mut Vec<u8>, random: &mut Rng) {
    let Some(at) = random.choice(0..bytes.len()) else { return bytes.push(random.u8(..)) };
    match random.u8(..12) {
        0 => bytes.truncate(at),
        1 => _ = bytes.remove(at),
        2 => bytes.insert(at, random.u8(..)),
        3 => bytes[at..].iter_mut().take(random.usize(1..10)).for_each(|byte| *byte = 0xff),
        4..8 => bytes[at] = random.u8(..16),
        _ => bytes[at] ^= 1 << random.u8(..8),
    }
}

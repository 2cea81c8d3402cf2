//! Damage to real dumps. tests/test_legacy.py compares sound ones with their contents.

use fastrand::Rng;

use super::*;
use crate::format::dump::{Dump, Item};
use crate::format::testing::{assert_survives_saving, damage, describe, file};
use crate::index::Scope;
use crate::value::{EdgeId, NodeId};

fn load(mut dump: Dump) -> Result<Part, FormatError> {
    let version = dump.encoding_version;
    Loader::default().read_key(&mut dump, version)
}

fn sample() -> Dump {
    Dump::parse(&file("tests/fixtures/falkordb-19.dump").unwrap()).unwrap()
}

fn survives_damage(dump: &Dump, rounds: u64) {
    assert_survives_saving(&load(dump.clone()).unwrap().graph.unwrap());
    let mut refused = 0;
    for seed in 0..rounds {
        let (mut random, mut dump) = (Rng::with_seed(seed), dump.clone());
        let at = random.usize(..dump.items.len());
        match &mut dump.items[at] {
            Item::Bytes(bytes) => damage(bytes, &mut random),
            Item::Integer(number) => *number ^= u64::MAX >> random.u32(..64),
            item => *item = Item::Double(f64::NAN),
        }
        match load(dump) {
            Ok(part) => part.graph.iter().for_each(assert_survives_saving),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > rounds / 10, "{refused}");
}

#[test]
fn a_damaged_dump_gives_an_error_or_a_sound_graph() {
    survives_damage(&sample(), 1000);
}

#[test]
#[ignore = "needs the dumps in ../shared; `make test-rust` runs it where they are"]
fn so_do_the_older_encodings() {
    for version in 10..=17 {
        let path = format!("../shared/compat/rdb/v{version}-small.dump");
        let payload = file(&path).unwrap_or_else(|| panic!("{path} is missing"));
        survives_damage(&Dump::parse(&payload).unwrap(), 300);
    }
}

#[test]
fn stray_bytes_in_a_string_are_kept_and_reported() {
    let mut dump = sample();
    let Item::Bytes(chunk) = &mut dump.items[0] else { panic!("version 19 is in chunks") };
    let at = memchr::memmem::find(chunk, b"Ada\0").unwrap();
    chunk[at + 2] = 0xe9;
    let part = load(dump).unwrap();
    assert!(part.warning.unwrap().contains("1 strings are not valid UTF-8"));
    assert!(describe(&part.graph.unwrap()).contains("Adé"));
}

#[test]
fn future_encodings_are_refused_by_number() {
    let error = load(Dump { encoding_version: 21, ..sample() }).err().unwrap();
    assert!(error.to_string().starts_with("encoding version 21 "), "{error}");
}

/// No real dump of this version is at hand. Numbers are integers here, and words are strings.
#[test]
fn version_9_has_its_schema_after_the_entities() {
    let sections = [
        "g  2 1  1  1 0  1",
        "4  1 2  2 1  3 1  5 1",
        "0  1 0  1 0 2048 Ada    2  0  0",
        "1",
        "0 2 0 0  0",
        "1 name    1  0 Person  1 1 name    1  0 KNOWS  0",
    ];
    let items = sections.iter().flat_map(|section| section.split_whitespace()).map(|word| {
        word.parse().map_or_else(|_| Item::Bytes(format!("{word}\0").into()), Item::Integer)
    });
    let graph = load(Dump { encoding_version: 9, items: items.collect() }).unwrap().graph.unwrap();
    assert_eq!(graph.nodes().iter().collect::<Vec<_>>(), [0, 2]);
    assert_eq!(graph.edge(EdgeId(0)).source, NodeId(2));
    assert_eq!(graph.indexes().range(Scope::label(0), 0).unwrap().len(), 1);
}

//! Whatever PackStream is read as a value must pack, and be read as the same value again.

#![no_main]

use libfuzzer_sys::fuzz_target;
use semigraph::{Budget, Graph, Value};
use semigraph_fuzz::protocol::pack::Packer;
use semigraph_fuzz::protocol::parameters::read_value;
use semigraph_fuzz::protocol::unpack::Unpacker;
use semigraph_fuzz::protocol::values::ValuePacker;
use semigraph_fuzz::protocol::version::{Encoding, Version};

fuzz_target!(|bytes: &[u8]| {
    for version in [Version::new(4, 4), Version::new(5, 8)] {
        let (encoding, budget) = (Encoding::of(version), Budget::unlimited());
        let (mut input, mut skipped) = (Unpacker::new(bytes), Unpacker::new(bytes));
        let was_skipped = skipped.skip().is_ok();
        let Ok(value) = read_value(&mut input, encoding, &budget) else { continue };
        assert!(was_skipped && skipped.bytes_left() == input.bytes_left());

        let packed = pack(&value, encoding, &budget);
        let again = read_value(&mut Unpacker::new(&packed), encoding, &budget)
            .expect("our own bytes are read");
        assert!(again == value && pack(&again, encoding, &budget) == packed);
    }
});

fn pack(value: &Value, encoding: Encoding, budget: &Budget) -> Vec<u8> {
    let (mut packer, graph) = (Packer::default(), &Graph::default());
    ValuePacker { packer: &mut packer, graph, encoding, budget }.value(value).expect("it packs");
    packer.bytes
}

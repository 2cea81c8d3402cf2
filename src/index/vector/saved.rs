//! The links of a vector index as bytes, so that loading a graph need not find them again.
//!
//! All numbers are little-endian `u32`. The vectors are not here: they are properties.
//!
//! ```text
//! index = version (1), slot count, slot..
//! slot  = 0xffffffff                           not in the graph
//!       | id of an entity with its vector, then for each of its layers: count, linked slot..
//! ```

use std::sync::Arc;

use hashbrown::HashMap;

use super::FixedIndex;
use crate::index::IndexError;

const VERSION: u32 = 1;
const ABSENT: u32 = u32::MAX;

impl FixedIndex {
    pub fn to_bytes(&self) -> Vec<u8> {
        let graph = &self.graph;
        // Only an index that was not fully linked can be this sparse. It is linked afresh on loading.
        let slots = if graph.bound > self.most_slots() { 0 } else { graph.bound };
        let owners: Vec<Option<u32>> = (0..slots)
            .map(|slot| graph.space.code(slot).and_then(|_| self.members.first_id_of(&slot.into())))
            .collect();
        let mut words = vec![VERSION, slots];
        for (slot, owner) in (0..).zip(&owners) {
            words.push(owner.unwrap_or(ABSENT));
            if owner.is_none() {
                continue;
            }
            for layer in 0..=graph.layers.height(slot) {
                let mut links = graph.layers.links(layer, slot).to_vec();
                links.retain(|&link| owners.get(link as usize).is_some_and(Option::is_some));
                words.push(links.len() as u32);
                words.extend(links);
            }
        }
        words.into_iter().flat_map(u32::to_le_bytes).collect()
    }

    /// Rearranges the entries as they were saved. Any that were not are left to be linked.
    pub fn restore_links(&mut self, bytes: &[u8]) -> Result<(), IndexError> {
        let (words, remainder) = bytes.as_chunks();
        let mut words = words.iter().map(|word| u32::from_le_bytes(*word));
        let mut next = || words.next().ok_or(IndexError::Damaged("it ends early"));
        let check = |holds: bool, problem| holds.then_some(()).ok_or(IndexError::Damaged(problem));
        check(next()? == VERSION, "its version is unknown")?;
        let slots = next()?;
        check(slots <= self.most_slots(), "it has too many slots")?;

        let vector_of = |slot: &u64| self.graph.space.vector(*slot as u32);
        let mut vectors: HashMap<u32, &Arc<[f32]>> =
            self.members.iter().filter_map(|(slot, id)| Some((id, vector_of(slot)?))).collect();
        let mut restored = Self::new(self.options);
        restored.graph.bound = slots;
        for slot in 0..slots {
            let owner = next()?;
            if owner == ABSENT {
                restored.free.insert(slot);
                continue;
            }
            let vector = vectors.remove(&owner).filter(|vector| restored.slot_of(vector).is_none());
            restored.occupy(slot, vector.ok_or(IndexError::Damaged("an entity is wrong"))?);
            restored.add_member(slot, owner);
            restored.graph.space.set_code(slot);
            let layers = &mut restored.graph.layers;
            for layer in 0..=layers.height(slot) {
                let count = next()? as usize;
                check(count <= layers.capacity(layer), "a slot has too many links")?;
                let links: Vec<u32> = (0..count).map(|_| next()).collect::<Result<_, _>>()?;
                let is_sound = |&link: &u32| {
                    link < slots && link != slot && (layer == 0 || layers.height(link) >= layer)
                };
                check(links.iter().all(is_sound), "a link leads nowhere")?;
                layers.set_links(layer, slot, &links);
            }
        }
        check(next().is_err() && remainder.is_empty(), "bytes follow its end")?;
        restored.graph.elect_entry();
        for (_, id) in self.members.iter() {
            vectors.get(&id).inspect(|vector| restored.insert(id, vector));
        }
        drop(vectors);
        *self = restored;
        Ok(())
    }
}

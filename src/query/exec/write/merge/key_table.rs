//! The entities that might match one element of a merged pattern, by the hash of its keys.
//!
//! An entity is entered again whenever it changes, and never taken out, so a table may give too
//! many candidates but never too few.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::pattern::{Element, Pattern, Wanted};
use crate::budget::{Budget, Interrupted};
use crate::graph::{Entity, EntityKind, Graph};
use crate::value::{EdgeId, Text, Value};

pub type Ids = SmallVec<[u32; 2]>;

pub struct KeyTable {
    kind: EntityKind,
    keys: Vec<Text>,
    /// Which ends of a relationship the row gives. They are part of the hash.
    given_ends: [bool; 2],
    hasher: RandomState,
    buckets: HashMap<u64, Ids>,
    /// Entities that have yet to be entered as they now are.
    changed: Vec<u32>,
}

impl KeyTable {
    pub fn new(graph: &Graph, pattern: &Pattern, element: &Element) -> Self {
        let is_given = |end| pattern.given.contains(&end);
        let given_ends = match element.ends.map(|ends| ends.map(is_given)) {
            // Either end of an undirected relationship could be the given one.
            Some([source, target]) if !element.is_undirected || source == target => {
                [source, target]
            }
            _ => [false; 2],
        };
        Self {
            kind: element.kind(),
            keys: element.properties.iter().map(|(key, _)| key.clone()).collect(),
            given_ends,
            hasher: RandomState::default(),
            buckets: HashMap::new(),
            changed: element.members(graph),
        }
    }

    pub fn note_change(&mut self, kind: EntityKind, ids: &[u32], key: Option<&str>) {
        if kind == self.kind && key.is_none_or(|key| self.keys.iter().any(|own| own == key)) {
            self.changed.extend_from_slice(ids);
        }
    }

    pub fn catch_up(
        &mut self,
        graph: &Graph,
        element: &Element,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        if self.changed.is_empty() {
            return Ok(());
        }
        let changed = std::mem::take(&mut self.changed);
        let keys: Option<SmallVec<[_; 2]>> =
            self.keys.iter().map(|key| graph.schema().key_id(key)).collect();
        let Some(keys) = keys else { return Ok(()) };
        for id in changed.into_iter().filter(|&id| element.admits(graph, id)) {
            let entity = Entity::new(self.kind, id);
            let values: SmallVec<[Value; 2]> =
                keys.iter().map(|&key| graph.property(entity, key)).collect();
            budget.spend(values.iter().map(Value::size).sum())?;
            if values.iter().any(Value::is_null) {
                continue;
            }
            let ends = element.ends.map(|_| graph.edge(EdgeId(id)));
            let ends = ends.map_or([0; 2], |edge| [edge.source.0, edge.target.0]);
            let hash = self.hash(element, &values, ends);
            let ids = self.buckets.entry(hash).or_default();
            if ids.last() != Some(&id) {
                ids.push(id);
            }
        }
        Ok(())
    }

    /// They may repeat. The caller may put them in order.
    pub fn candidates(&mut self, element: &Element, wanted: &Wanted) -> Option<&mut Ids> {
        let ends =
            element.ends.map_or([0; 2], |ends| ends.map(|end| wanted.node(end).unwrap_or(0)));
        let hash = self.hash(element, wanted.values_of(element), ends);
        self.buckets.get_mut(&hash)
    }

    fn hash(&self, element: &Element, values: &[Value], mut ends: [u32; 2]) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        values.hash(&mut hasher);
        if element.is_undirected {
            ends.sort_unstable();
        }
        for (end, is_given) in ends.into_iter().zip(self.given_ends) {
            hasher.write_u32(if is_given { end } else { 0 });
        }
        hasher.finish()
    }
}

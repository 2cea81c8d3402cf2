//! Collects a transaction's effects, merging like with like.
//!
//! A query that writes row by row alternates between kinds of change. Since no id is reused within
//! a transaction, they can be regrouped: names, new nodes, new edges, labels, properties, deleted
//! edges, deleted nodes. Only a change to an index or a constraint must keep its place.

use crate::graph::{Effect, EntityKind, IdRuns, KeyId, LabelId, PropertyValues, TypeId};
use crate::value::{NodeId, Value};

/// How far back a change looks for an effect to join.
const MAX_LOOK_BACK: usize = 64;

#[derive(Default)]
pub(super) struct Log {
    pub is_recording: bool,
    effects: Vec<Effect>,
    /// The effects before this one are in their final order.
    sorted_len: usize,
}

impl Log {
    pub fn recording() -> Self {
        Self { is_recording: true, ..Self::default() }
    }

    pub fn push(&mut self, effect: Effect) {
        if !self.is_recording {
            return;
        }
        let keeps_its_place = stage(&effect) == DEFINITIONS;
        self.effects.push(effect);
        if keeps_its_place {
            self.sort_tail();
        }
    }

    pub fn create_nodes(&mut self, new: &[u32], new_labels: &[LabelId]) {
        let effect = self.open(
            |effect| matches!(effect, Effect::CreateNodes { labels, .. } if labels == new_labels),
            || Effect::CreateNodes { ids: IdRuns::default(), labels: new_labels.to_vec() },
        );
        if let Some(Effect::CreateNodes { ids, .. }) = effect {
            ids.extend(new.iter().copied());
        }
    }

    pub fn create_edges(&mut self, type_id: TypeId, new: &[u32], new_ends: &[(NodeId, NodeId)]) {
        let effect = self.open(
            |effect| matches!(effect, Effect::CreateEdges { type_id: t, .. } if *t == type_id),
            || Effect::CreateEdges { type_id, ids: IdRuns::default(), ends: Vec::new() },
        );
        if let Some(Effect::CreateEdges { ids, ends, .. }) = effect {
            ids.extend(new.iter().copied());
            ends.extend_from_slice(new_ends);
        }
    }

    pub fn set_label(&mut self, label: LabelId, nodes: &[u32], present: bool) {
        let empty = || match present {
            true => Effect::AddLabel { label, ids: IdRuns::default() },
            false => Effect::RemoveLabel { label, ids: IdRuns::default() },
        };
        // The latest change to the label is the only one that this may join.
        let latest = self.open(
            |effect| match effect {
                Effect::AddLabel { label: other, .. }
                | Effect::RemoveLabel { label: other, .. } => *other == label,
                _ => false,
            },
            empty,
        );
        match (latest, present) {
            (Some(Effect::AddLabel { ids, .. }), true)
            | (Some(Effect::RemoveLabel { ids, .. }), false) => ids.extend(nodes.iter().copied()),
            (Some(_), _) => {
                self.effects.push(empty());
                self.set_label(label, nodes, present);
            }
            (None, _) => {}
        }
    }

    pub fn set_properties(
        &mut self,
        kind: EntityKind,
        key: KeyId,
        changes: impl Iterator<Item = (u32, Value)>,
    ) {
        if let Some((ids, values)) = self.properties(kind, key) {
            for (id, value) in changes {
                ids.push(id);
                values.push(value);
            }
        }
    }

    /// Where to record new values of a property. `None` if nothing is recorded.
    pub fn properties(
        &mut self,
        kind: EntityKind,
        key: KeyId,
    ) -> Option<(&mut IdRuns, &mut PropertyValues)> {
        let effect = self.open(
            |effect| match effect {
                Effect::SetProperties { kind: of, key: at, .. } => (*of, *at) == (kind, key),
                _ => false,
            },
            || Effect::SetProperties { kind, key, ids: IdRuns::default(), values: <_>::default() },
        );
        let Some(Effect::SetProperties { ids, values, .. }) = effect else { return None };
        Some((ids, values))
    }

    pub fn delete(&mut self, kind: EntityKind, deleted: &[u32]) {
        let empty = match kind {
            EntityKind::Node => Effect::DeleteNodes(IdRuns::default()),
            EntityKind::Edge => Effect::DeleteEdges(IdRuns::default()),
        };
        let wanted = stage(&empty);
        let effect = self.open(|effect| stage(effect) == wanted, || empty);
        if let Some(Effect::DeleteNodes(ids) | Effect::DeleteEdges(ids)) = effect {
            ids.extend(deleted.iter().copied());
        }
    }

    pub fn take(&mut self) -> Vec<Effect> {
        self.sort_tail();
        self.sorted_len = 0;
        std::mem::take(&mut self.effects)
    }

    /// The latest effect that matches, or else a new one. `None` if nothing is recorded.
    fn open(
        &mut self,
        matches: impl Fn(&Effect) -> bool,
        empty: impl FnOnce() -> Effect,
    ) -> Option<&mut Effect> {
        if !self.is_recording {
            return None;
        }
        let start = self.sorted_len.max(self.effects.len().saturating_sub(MAX_LOOK_BACK));
        match self.effects[start..].iter().rposition(matches) {
            Some(position) => self.effects.get_mut(start + position),
            None => {
                self.effects.push(empty());
                self.effects.last_mut()
            }
        }
    }

    fn sort_tail(&mut self) {
        self.effects[self.sorted_len..].sort_by_key(stage);
        self.sorted_len = self.effects.len();
    }
}

const DEFINITIONS: u8 = 7;

fn stage(effect: &Effect) -> u8 {
    match effect {
        Effect::AddName { .. } => 0,
        Effect::CreateNodes { .. } => 1,
        Effect::CreateEdges { .. } => 2,
        Effect::AddLabel { .. } | Effect::RemoveLabel { .. } => 3,
        Effect::SetProperties { .. } => 4,
        Effect::DeleteEdges(_) => 5,
        Effect::DeleteNodes(_) => 6,
        Effect::CreateIndex(_)
        | Effect::DropIndex { .. }
        | Effect::CreateConstraint(_)
        | Effect::DropConstraint { .. }
        | Effect::Declare(_)
        | Effect::Retract(_)
        | Effect::VectorLinks { .. } => DEFINITIONS,
    }
}

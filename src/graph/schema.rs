//! The names of labels, relationship types and property keys.
//!
//! Clients cache these lists, so ids are dense, in order of creation and never reused.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;

use crate::index::{EntityKind, Scope};
use crate::value::Text;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LabelId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameSpace {
    Label,
    Type,
    Key,
}

impl NameSpace {
    pub const ALL: [Self; 3] = [Self::Label, Self::Type, Self::Key];
}

#[derive(Clone, Debug, Default)]
pub struct Schema {
    /// By `NameSpace`.
    spaces: Arc<[Arc<Names>; 3]>,
    version: u32,
}

#[derive(Clone, Debug, Default)]
struct Names {
    list: Vec<Text>,
    ids: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
}

impl Schema {
    /// The label or the type of that name.
    pub fn scope(&self, entity: EntityKind, name: &str) -> Option<Scope> {
        match entity {
            EntityKind::Node => self.label_id(name).map(|label| Scope::label(label.0)),
            EntityKind::Edge => self.type_id(name).map(|id| Scope::edge_type(id.0)),
        }
    }

    pub fn scope_name(&self, scope: Scope) -> &Text {
        match scope.entity {
            EntityKind::Node => self.label_name(LabelId(scope.id)),
            EntityKind::Edge => self.type_name(TypeId(scope.id)),
        }
    }

    /// A checksum of the names, 0 without any. Equal schemas have equal versions, so it survives
    /// a reload and agrees between a primary and its replicas.
    #[inline]
    pub fn version(&self) -> u32 {
        self.version
    }

    /// The names of a space, by id.
    #[inline]
    pub fn names(&self, space: NameSpace) -> &[Text] {
        &self.spaces[space as usize].list
    }

    #[inline]
    pub fn id(&self, space: NameSpace, name: &str) -> Option<u32> {
        let Names { list, ids, hasher } = &*self.spaces[space as usize];
        ids.find(hasher.hash_one(name), |&id| list[id as usize] == name).copied()
    }

    pub fn labels(&self) -> &[Text] {
        self.names(NameSpace::Label)
    }

    pub fn types(&self) -> &[Text] {
        self.names(NameSpace::Type)
    }

    pub fn keys(&self) -> &[Text] {
        self.names(NameSpace::Key)
    }

    #[inline]
    pub fn label_id(&self, name: &str) -> Option<LabelId> {
        self.id(NameSpace::Label, name).map(LabelId)
    }

    #[inline]
    pub fn type_id(&self, name: &str) -> Option<TypeId> {
        self.id(NameSpace::Type, name).map(TypeId)
    }

    #[inline]
    pub fn key_id(&self, name: &str) -> Option<KeyId> {
        self.id(NameSpace::Key, name).map(KeyId)
    }

    pub fn label_name(&self, label: LabelId) -> &Text {
        &self.labels()[label.0 as usize]
    }

    pub fn type_name(&self, type_id: TypeId) -> &Text {
        &self.types()[type_id.0 as usize]
    }

    pub fn key_name(&self, key: KeyId) -> &Text {
        &self.keys()[key.0 as usize]
    }

    /// Adds a name that the space lacks, and returns its id.
    pub(super) fn add(&mut self, space: NameSpace, name: Text) -> u32 {
        let names = Arc::make_mut(&mut Arc::make_mut(&mut self.spaces)[space as usize]);
        let Names { list, ids, hasher } = names;
        let id = list.len() as u32;

        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&[space as u8]);
        checksum.update(&id.to_le_bytes());
        checksum.update(name.as_bytes());
        self.version = self.version.wrapping_add(checksum.finalize().max(1));

        list.push(name);
        let hash = |&id: &u32| hasher.hash_one(list[id as usize].as_str());
        ids.insert_unique(hash(&id), id, hash);
        id
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let of_space = |names: &Arc<Names>| {
            let text: usize = names.list.iter().map(|name| size_of::<Text>() + name.len()).sum();
            size_of::<Names>() + text + names.ids.allocation_size()
        };
        self.spaces.iter().map(of_space).sum()
    }
}

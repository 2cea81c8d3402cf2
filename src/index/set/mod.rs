//! The indexes and constraints of one graph version.
//!
//! Invariants: a scope and key have at most one index of each kind, but for full-text parts, which
//! differ in their options; the full-text indexes of a scope that are no parts agree on language and
//! stopwords; each key of an enforced UNIQUE has a range index, and each declaration its parts.
//!
//! A deferred index has its definition here and no contents: [`Indexes::range`] and its like pass
//! over it. Whatever cannot do without it asks for [`Indexes::built`].

mod constraints;
mod declarations;
mod definitions;

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use self::definitions::Definitions;
use super::contents::Contents;
use super::deferred::Deferred;
use super::{
    EntityKind, Entries, FullTextOptions, Index, IndexDefinition, IndexError, IndexKind,
    IndexOptions, RangeIndex, Role, Scope, TextIndex, VectorIndex,
};
use crate::budget::Budget;
use crate::value::Value;

#[derive(Clone, Default)]
pub struct Indexes {
    /// In order of creation. `None` keeps a graph without indexes free of allocations.
    list: Option<Arc<Vec<Arc<Index>>>>,
    definitions: Option<Arc<Definitions>>,
    version: u64,
}

impl Indexes {
    /// Changes with every definition. Apart from 0, which has none, no two histories share a
    /// version, so a plan cached under one that was rolled back is never taken for current.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// In order of creation.
    pub fn iter(&self) -> impl Iterator<Item = &Index> {
        self.list().iter().map(|index| &**index)
    }

    /// In order of creation.
    pub fn in_scope(&self, scope: Scope) -> impl Iterator<Item = &Index> {
        self.definitions().places(scope).iter().map(|place| &*self.list()[place.position])
    }

    pub fn get(&self, scope: Scope, key: u32, kind: IndexKind) -> Option<&Index> {
        self.position(scope, key, kind).ok().map(|position| &*self.list()[position])
    }

    pub fn range(&self, scope: Scope, key: u32) -> Option<&RangeIndex> {
        self.get(scope, key, IndexKind::Range)?.as_range()
    }

    pub fn vector(&self, scope: Scope, key: u32) -> Option<&VectorIndex> {
        self.get(scope, key, IndexKind::Vector)?.as_vector()
    }

    /// The full-text indexes of a scope that are no parts, each with its key.
    pub fn text_fields(&self, scope: Scope) -> impl Iterator<Item = (u32, &TextIndex)> {
        self.alone_in(scope).filter_map(|index| Some((index.definition.key, index.as_text()?)))
    }

    /// Those of the first full-text index of a scope that is no part, deferred or not.
    pub fn text_options(&self, scope: Scope) -> Option<&FullTextOptions> {
        self.alone_in(scope).find_map(|index| match &index.definition.options {
            IndexOptions::FullText(options) => Some(options),
            _ => None,
        })
    }

    /// The scopes in which a key is indexed, each once.
    pub fn scopes_of(&self, entity: EntityKind, key: u32) -> impl Iterator<Item = Scope> {
        self.definitions().scopes_of(entity, key)
    }

    /// The keys that are indexed in a scope, each once.
    pub fn keys_of(&self, scope: Scope) -> impl Iterator<Item = u32> {
        let places = self.definitions().places(scope);
        let is_first = |at: usize| places[..at].iter().all(|old| old.key != places[at].key);
        (0..places.len()).filter(move |&at| is_first(at)).map(|at| places[at].key)
    }

    /// Reports that an entity of the scope had `old` at the key and now has `new`. Null stands
    /// for no value, so it also serves for joining and leaving the scope.
    pub fn update(&mut self, scope: Scope, key: u32, id: u32, old: &Value, new: &Value) {
        if old.is_null() && new.is_null() {
            return;
        }
        let (Some(definitions), Some(list)) = (&self.definitions, &mut self.list) else { return };
        for place in definitions.places(scope).iter().filter(|place| place.key == key) {
            Arc::make_mut(&mut Arc::make_mut(list)[place.position]).update(id, old, new);
        }
    }

    /// Does the slow part of the updates: linking vectors. Searches are right without it, and
    /// after an interruption, but they scan the vectors that are not linked yet.
    ///
    /// Returns the scope and key of each index that is largely new. Whoever repeats these updates
    /// is better off with its saved links than with doing the work again.
    pub fn link_vectors(&mut self, budget: &Budget) -> Result<Vec<(Scope, u32)>, IndexError> {
        const LARGE_BACKLOG: usize = 256;
        let mut largely_new = Vec::new();
        for position in 0..self.list().len() {
            if self.list()[position].as_vector().is_some_and(|index| index.backlog() > 0)
                && let Index { definition, contents: Contents::Vector(index), .. } =
                    self.index_mut(position)
            {
                if index.backlog() >= LARGE_BACKLOG.max(index.entity_count() / 8) {
                    largely_new.push((definition.scope, definition.key));
                }
                index.link_vectors(budget)?;
            }
        }
        Ok(largely_new)
    }

    /// The earlier name of [`Self::link_vectors`].
    #[doc(hidden)]
    pub fn settle(&mut self, budget: &Budget) -> Result<Vec<(Scope, u32)>, IndexError> {
        self.link_vectors(budget)
    }

    #[inline]
    pub fn is_untidy(&self) -> bool {
        self.iter().any(|index| index.as_text().is_some_and(TextIndex::is_untidy))
    }

    /// Does brief work that later updates would have to do, and that is cheapest while no other
    /// version shares the blocks. It changes no answer.
    pub fn tidy(&mut self) {
        for position in 0..self.list().len() {
            if self.list()[position].as_text().is_some_and(TextIndex::is_untidy)
                && let Contents::Text(index) = self.contents_mut(position)
            {
                index.tidy();
            }
        }
    }

    /// Builds an index from each entity of the scope, by ascending id, with its value. Nulls are
    /// skipped. Vectors are linked by the next [`Self::link_vectors`].
    pub fn create(
        &mut self,
        definition: IndexDefinition,
        mut entries: impl Iterator<Item = (u32, Value)>,
        budget: &Budget,
    ) -> Result<(), IndexError> {
        self.add(definition, Role::Alone, &mut entries, budget)
    }

    /// As [`Self::create`], but leaves the building to [`Self::built`].
    pub fn create_deferred(
        &mut self,
        definition: IndexDefinition,
        entries: Arc<Entries>,
        budget: &Budget,
    ) -> Result<(), IndexError> {
        self.add_deferred(definition, Role::Alone, entries, budget)
    }

    /// [`Self::create`] in either role.
    pub fn add(
        &mut self,
        definition: IndexDefinition,
        role: Role,
        entries: &mut dyn Iterator<Item = (u32, Value)>,
        budget: &Budget,
    ) -> Result<(), IndexError> {
        self.admit(&definition, role)?;
        let contents = Contents::build(&definition.options, entries, budget)?;
        self.push(definition, role, contents);
        Ok(())
    }

    pub fn add_deferred(
        &mut self,
        definition: IndexDefinition,
        role: Role,
        entries: Arc<Entries>,
        budget: &Budget,
    ) -> Result<(), IndexError> {
        self.admit(&definition, role)?;
        // Bad options must fail now.
        Contents::build(&definition.options, &mut std::iter::empty(), budget)?;
        self.push(definition, role, Contents::Deferred(Deferred::new(entries)));
        Ok(())
    }

    #[inline]
    pub fn has_deferred(&self) -> bool {
        self.iter().any(|index| index.as_deferred().is_some())
    }

    /// The same indexes with none deferred. It may wait for another thread's build.
    pub fn built(&self, budget: &Budget) -> Result<Cow<'_, Self>, IndexError> {
        let mut built = Cow::Borrowed(self);
        for (position, index) in self.iter().enumerate() {
            if let Some(deferred) = index.as_deferred() {
                let contents = deferred.build(&index.definition.options, budget)?;
                *built.to_mut().redefine().contents_mut(position) = contents;
            }
        }
        Ok(built)
    }

    /// Takes over what was `built` from an `earlier` version. An index that has changed little
    /// since is brought up to date, and any other stays deferred with less to do.
    pub fn resume(&mut self, earlier: &Self, built: &Self) {
        const SMALL_BACKLOG: usize = if cfg!(test) { 2 } else { 32 };
        for position in 0..self.list().len() {
            let index = &self.list()[position];
            let resumed = earlier.iter().zip(built.iter()).find_map(|(earlier, built)| {
                index.as_deferred()?.resumed(earlier.as_deferred()?, &built.contents)
            });
            let Some(resumed) = resumed else { continue };
            let finished = (resumed.backlog() <= SMALL_BACKLOG)
                .then(|| resumed.build(&index.definition.options, &Budget::unlimited()).ok());
            *self.redefine().contents_mut(position) =
                finished.flatten().unwrap_or(Contents::Deferred(resumed));
        }
    }

    /// Gives a vector index the links that [`VectorIndex::to_bytes`] saved for its entries, so
    /// that [`Self::link_vectors`] need not find them again. The bytes are not trusted.
    pub fn restore_links(
        &mut self,
        scope: Scope,
        key: u32,
        bytes: &[u8],
    ) -> Result<(), IndexError> {
        let position = self.position(scope, key, IndexKind::Vector)?;
        self.contents_mut(position).restore_links(bytes)
    }

    /// A range index that a declaration shares stays on as its part.
    pub fn remove(&mut self, scope: Scope, key: u32, kind: IndexKind) -> Result<(), IndexError> {
        let position = self.position(scope, key, kind)?;
        if self.list()[position].role == Role::Part {
            return Err(IndexError::NoSuchIndex);
        }
        if kind == IndexKind::Range {
            if self.constraint_needs_range(scope, key) {
                return Err(IndexError::SupportsConstraint);
            }
            let part = IndexDefinition { scope, key, name: None, options: IndexOptions::Range };
            if self.is_declared(&part) {
                let index = self.redefine().index_mut(position);
                index.definition = part.into();
                index.role = Role::Part;
                return Ok(());
            }
        }
        self.remove_at(position);
        Ok(())
    }

    /// Bytes, not counting the vectors that are shared with the properties.
    pub fn memory_usage(&self) -> usize {
        self.iter().map(Index::memory_usage).sum()
    }

    fn admit(&self, new: &IndexDefinition, role: Role) -> Result<(), IndexError> {
        if role == Role::Part && new.options.kind() == IndexKind::FullText {
            return Ok(());
        }
        if self.get(new.scope, new.key, new.options.kind()).is_some() {
            return Err(IndexError::AlreadyIndexed);
        }
        if let IndexOptions::FullText(options) = &new.options
            && let Some(sibling) = self.text_options(new.scope)
        {
            if sibling.language != options.language {
                return Err(IndexError::ConfigurationOverride("Language is"));
            }
            if sibling.stopwords != options.stopwords {
                return Err(IndexError::ConfigurationOverride("Stopwords are"));
            }
        }
        Ok(())
    }

    fn push(&mut self, definition: IndexDefinition, role: Role, contents: Contents) {
        let position = self.list().len();
        self.definitions_mut().note_added(&definition, position);
        self.list_mut().push(Arc::new(Index { definition: definition.into(), contents, role }));
    }

    fn remove_at(&mut self, position: usize) {
        let index = self.list_mut().remove(position);
        self.definitions_mut().note_removed(&index.definition, position);
    }

    fn alone_in(&self, scope: Scope) -> impl Iterator<Item = &Index> {
        self.in_scope(scope).filter(|index| index.role == Role::Alone)
    }

    fn positions(&self, scope: Scope, key: u32) -> impl Iterator<Item = usize> {
        let places = self.definitions().places(scope).iter();
        places.filter(move |place| place.key == key).map(|place| place.position)
    }

    fn position(&self, scope: Scope, key: u32, kind: IndexKind) -> Result<usize, IndexError> {
        let found = self.positions(scope, key).find(|&at| self.list()[at].kind() == kind);
        found.ok_or(IndexError::NoSuchIndex)
    }

    fn redefine(&mut self) -> &mut Self {
        static NEXT_VERSION: AtomicU64 = AtomicU64::new(1);
        self.version = NEXT_VERSION.fetch_add(1, Relaxed);
        self
    }

    fn list(&self) -> &[Arc<Index>] {
        self.list.as_ref().map_or(&[], |list| list)
    }

    fn list_mut(&mut self) -> &mut Vec<Arc<Index>> {
        Arc::make_mut(self.list.get_or_insert_default())
    }

    fn index_mut(&mut self, position: usize) -> &mut Index {
        Arc::make_mut(&mut self.list_mut()[position])
    }

    fn contents_mut(&mut self, position: usize) -> &mut Contents {
        &mut self.index_mut(position).contents
    }

    #[inline]
    fn definitions(&self) -> &Definitions {
        self.definitions.as_deref().unwrap_or(Definitions::NONE)
    }

    fn definitions_mut(&mut self) -> &mut Definitions {
        Arc::make_mut(self.redefine().definitions.get_or_insert_default())
    }
}

//! Searches an index that is known by its name, for the `db.index.*` procedures and `SEARCH`.

use crate::budget::Budget;
use crate::graph::{Entity, Gathered, Graph, KeyId};
use crate::index::text::{Field, Search, Syntax};
use crate::index::{Declaration, EntityKind, Index, IndexError, IndexKind, Role, Scope};
use crate::query::ddl;

/// What to ask of some full-text indexes.
#[derive(Clone, Copy)]
pub struct TextQuery<'a> {
    pub text: &'a str,
    pub syntax: Syntax<'a>,
    /// The only ids that may match, ascending.
    pub within: Option<&'a [u32]>,
    pub limit: usize,
}

impl<'a> TextQuery<'a> {
    pub fn new(text: &'a str, syntax: Syntax<'a>) -> Self {
        Self { text, syntax, within: None, limit: usize::MAX }
    }

    /// The indexes must be built, and of one kind of entity.
    pub fn run(
        self,
        indexes: &[&Index],
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Vec<(u32, f64)>, IndexError> {
        let Some(first) = indexes.first() else { return Ok(Vec::new()) };
        let entity = first.definition().scope.entity;
        let fields = indexes.iter().filter_map(|index| {
            let key = index.definition().key;
            Some(Field { key, name: graph.schema().key_name(KeyId(key)), index: index.as_text()? })
        });
        let texts_of =
            |key, ids: &[u32]| match graph.column(entity, KeyId(key)).map(|all| all.gather(ids)) {
                Some(Gathered::Strings(texts)) => texts,
                _ => vec![None; ids.len()],
            };
        let search = Search {
            syntax: self.syntax,
            fields: &fields.collect::<Vec<_>>(),
            texts_of: &texts_of,
            value_of: &|key, id| graph.property(Entity::new(entity, id), KeyId(key)),
            within: self.within,
            limit: self.limit,
        };
        search.run(self.text, budget)
    }
}

/// The indexes of that kind that answer to a name, if there are any.
pub fn named<'a>(
    name: &str,
    entity: EntityKind,
    kind: IndexKind,
    graph: &'a Graph,
) -> Vec<&'a Index> {
    let indexes = graph.indexes();
    let mut found = indexes.declaration(name).map_or(Vec::new(), |it| parts(it, graph));
    if found.is_empty() {
        found.extend(
            indexes.iter().filter(|index| index.definition().name.as_deref() == Some(name)),
        );
    }
    // One that was created without a name is listed under a made-up one.
    if found.is_empty()
        && let Some(object) = ddl::objects(graph).iter().find(|object| object.name == name)
    {
        let parts = object.parts();
        let alone = parts.iter().filter_map(|part| indexes.get(part.scope, part.key, kind));
        found.extend(alone.filter(|index| {
            index.role() == Role::Alone && index.definition().options == parts[0].options
        }));
    }
    found.retain(|index| index.kind() == kind && index.definition().scope.entity == entity);
    found
}

/// The labels or types that the full-text or vector index of this name covers.
pub fn scopes_of(name: &str, entity: EntityKind, graph: &Graph) -> Vec<Scope> {
    let kinds = [IndexKind::Vector, IndexKind::FullText].into_iter();
    let indexes = kinds.flat_map(|kind| named(name, entity, kind, graph));
    let mut scopes: Vec<_> = indexes.map(|index| index.definition().scope).collect();
    scopes.sort_unstable();
    scopes.dedup();
    scopes
}

fn parts<'a>(declaration: &Declaration, graph: &'a Graph) -> Vec<&'a Index> {
    declaration.parts().iter().filter_map(|part| graph.indexes().part(part)).collect()
}

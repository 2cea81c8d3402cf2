//! Creating and dropping indexes. Each listed property gets an index of its own.

use super::{DdlError, SchemaError, Target, options};
use crate::budget::Budget;
use crate::graph::{Graph, Transaction};
use crate::index::{EntityKind, Index, IndexDefinition, IndexKind, IndexOptions, Role};
use crate::query::QueryError;
use crate::value::Map;

pub fn create_index(
    kind: IndexKind,
    target: &Target,
    name: Option<&str>,
    given: &Map,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let name_is_taken = name.filter(|name| is_taken(name, transaction.graph()));
    let (scope, keys) = target.intern(transaction);
    let indexes = transaction.graph().indexes();
    // Frameworks create their indexes at every start and look for this error, so it comes first.
    for (position, &key) in keys.iter().enumerate() {
        budget.spend(position)?;
        if indexes.get(scope, key, kind).is_some() || keys[..position].contains(&key) {
            return Err(DdlError::AlreadyIndexed(target.properties[position].into()).into());
        }
    }
    if let Some(name) = name_is_taken {
        return Err(DdlError::IndexNameTaken(name.into()).into());
    }
    let options = match kind {
        IndexKind::Range => IndexOptions::Range,
        IndexKind::Vector if name.is_some() && keys.len() > 1 => {
            return Err(DdlError::NamedVectorProperties.into());
        }
        IndexKind::Vector => IndexOptions::Vector(options::vector(given)?),
        IndexKind::FullText => {
            let sibling = indexes.text_options(scope);
            IndexOptions::FullText(options::full_text(given, sibling)?)
        }
    };
    for key in keys {
        let (name, options) = (name.map(Into::into), options.clone());
        transaction.create_index(IndexDefinition { scope, key, name, options }, budget)?;
    }
    Ok(())
}

/// Narrows the target to what `IF NOT EXISTS` leaves to do.
pub fn keep_missing(
    kind: IndexKind,
    target: &mut Target,
    name: Option<&str>,
    graph: &Graph,
) -> Result<(), DdlError> {
    let Target { entity, label, properties } = target;
    let is_indexed = |property: &str| find(kind, *entity, label, property, graph).is_some();
    match name {
        Some(name) if is_taken(name, graph) => properties.clear(),
        // These kinds are searched by name, and a search would miss a property that was skipped.
        Some(name) if kind != IndexKind::Range => {
            if let Some(&property) = properties.iter().find(|property| is_indexed(property)) {
                return Err(DdlError::IndexedElsewhere {
                    property: property.into(),
                    name: name.into(),
                });
            }
        }
        _ => properties.retain(|property| !is_indexed(property)),
    }
    Ok(())
}

/// Drops each property's index from the first of `entities` that has one.
pub fn drop(
    kind: IndexKind,
    entities: &[EntityKind],
    target: &Target,
    if_exists: bool,
    transaction: &mut Transaction,
) -> Result<(), QueryError> {
    let label = target.label;
    for property in &target.properties {
        let graph = transaction.graph();
        match entities.iter().find_map(|&entity| find(kind, entity, label, property, graph)) {
            Some(index) if index.role() == Role::Part => {
                let mut declarations = graph.indexes().declarations();
                let owner = declarations.find(|it| it.has_part(index.definition()));
                let name = owner.map(|owner| owner.name.clone()).unwrap_or_default();
                let field = format!(":{label}({property})");
                return Err(SchemaError::PartOfDeclaration { field, name }.into());
            }
            Some(index) => {
                let IndexDefinition { scope, key, .. } = *index.definition();
                transaction.drop_index(scope, key, kind)?;
            }
            None if if_exists => {}
            None => return Err(DdlError::NoSuchIndex(format!("on :{label}({property})")).into()),
        }
    }
    Ok(())
}

fn find<'a>(
    kind: IndexKind,
    entity: EntityKind,
    label: &str,
    property: &str,
    graph: &'a Graph,
) -> Option<&'a Index> {
    let (scope, key) = (graph.schema().scope(entity, label)?, graph.schema().key_id(property)?.0);
    graph.indexes().get(scope, key, kind)
}

fn is_taken(name: &str, graph: &Graph) -> bool {
    let indexes = graph.indexes();
    indexes.declaration(name).is_some()
        || indexes.iter().any(|index| index.definition().name.as_deref() == Some(name))
}

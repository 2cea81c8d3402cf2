//! What `apoc.meta.*` is asked to look at, and what the schema says of a property.

use std::borrow::Cow;

use hashbrown::HashSet;

use crate::graph::{EntityKind, Graph, KeyId, LabelId, TypeId};
use crate::index::{Declaration, Declared, Scope};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::procedures::apoc::arguments::{at, bound, list, map, setting, text};
use crate::query::procedures::survey::Sampling;
use crate::value::{Map, NodeId, Value};

pub struct Config {
    pub sampling: Sampling,
    labels: Choice,
    types: Choice,
}

struct Choice {
    /// `None` for all.
    included: Option<HashSet<u32>>,
    excluded: HashSet<u32>,
}

impl Config {
    pub fn read(arguments: &[Value], context: &CallContext) -> Result<Self, QueryError> {
        let (config, graph) = (map(at(arguments, 0))?, context.graph);
        let entities = bound(setting(&config, "sample"), Sampling::USUAL.entities)?.max(1);
        let usual_ends = if entities == usize::MAX { usize::MAX } else { Sampling::USUAL.ends };
        let ends = bound(setting(&config, "maxRels"), usual_ends)?.max(1);
        Ok(Self {
            sampling: Sampling { entities, ends },
            labels: Choice::read(
                &config,
                EntityKind::Node,
                ["includeLabels", "excludeLabels"],
                graph,
            )?,
            types: Choice::read(&config, EntityKind::Edge, ["includeRels", "excludeRels"], graph)?,
        })
    }

    pub fn has_label(&self, label: LabelId) -> bool {
        self.labels.has(label.0)
    }

    pub fn has_type(&self, type_id: TypeId) -> bool {
        self.types.has(type_id.0)
    }

    pub fn has_node(&self, node: NodeId, graph: &Graph) -> bool {
        let is_listed = |ids: &HashSet<u32>| graph.labels_of(node).any(|it| ids.contains(&it.0));
        self.labels.included.as_ref().is_none_or(is_listed) && !is_listed(&self.labels.excluded)
    }
}

impl Choice {
    fn read(
        config: &Map,
        entity: EntityKind,
        keys: [&str; 2],
        graph: &Graph,
    ) -> Result<Self, QueryError> {
        let [included, excluded] = keys.map(|key| list(setting(config, key)));
        let ids_of = |names: &[Value]| {
            let mut ids = HashSet::new();
            for name in names {
                ids.extend(graph.schema().scope(entity, text(name)?).map(|scope| scope.id));
            }
            Ok::<_, QueryError>(ids)
        };
        let included = match included? {
            [] => None,
            names => Some(ids_of(names)?),
        };
        Ok(Self { included, excluded: ids_of(excluded?)? })
    }

    fn has(&self, id: u32) -> bool {
        self.included.as_ref().is_none_or(|ids| ids.contains(&id)) && !self.excluded.contains(&id)
    }
}

/// What indexes and constraints say of one property of a label or a type.
#[derive(Default)]
pub struct Declarations {
    pub is_unique: bool,
    pub is_indexed: bool,
    pub must_exist: bool,
}

impl Declarations {
    pub fn of(scope: Scope, key: KeyId, objects: &[Cow<Declaration>]) -> Self {
        let mut found = Self::default();
        for object in objects {
            if object.keys.contains(&key.0) && object.scopes().any(|own| own == scope) {
                found.is_unique |= object.kind.owns_index();
                found.is_indexed |= object.kind.owns_index() || !object.kind.is_constraint();
                found.must_exist |= matches!(object.kind, Declared::Key | Declared::Exists);
            }
        }
        found
    }
}

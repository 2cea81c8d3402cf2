//! One hop from a node, as `getNeighbors` and `graph.traverse` configure it.

use rquickjs::{Ctx, Exception, Object, Result, Value as JsValue};

use super::text_of;
use crate::graph::{Direction, Entity, LabelId, TypeId};
use crate::module::javascript::scope::View;
use crate::value::{EdgeId, NodeId, Text, Value};

pub struct Hop {
    directions: &'static [Direction],
    /// `None` for all.
    types: Option<Vec<TypeId>>,
    /// The far node must have all of these. `None` is one that the graph lacks.
    labels: Vec<Option<LabelId>>,
    gives_edges: bool,
}

impl Hop {
    pub fn read<'js>(ctx: &Ctx<'js>, config: Option<JsValue<'js>>, view: View) -> Result<Self> {
        let refuse = |message| Exception::throw_type(ctx, message);
        let config = match config {
            None => Object::new(ctx.clone())?,
            Some(given) => given
                .into_object()
                .ok_or_else(|| refuse("argument must be an object or omitted"))?,
        };
        let directions: &[Direction] = match choice(&config, "direction", "outgoing")?.as_str() {
            "outgoing" => &[Direction::Outgoing],
            "incoming" => &[Direction::Incoming],
            "both" => &Direction::BOTH,
            _ => return Err(refuse("'direction' must be 'incoming', 'outgoing', or 'both'.")),
        };
        let gives_edges = match choice(&config, "returnType", "nodes")?.as_str() {
            "nodes" => false,
            "edges" => true,
            _ => return Err(refuse("'returnType' must be 'nodes' or 'edges'.")),
        };
        let distance: JsValue = config.get("distance")?;
        // As in FalkorDB, the distance is checked, and a call still goes one hop.
        let is_count = distance.as_number().is_some_and(|hops| hops >= 1.0 && hops.fract() == 0.0);
        if !is_count && !distance.is_undefined() {
            return Err(refuse("'distance' must be a positive integer."));
        }
        let schema = view.graph.schema();
        let (types, labels) = (names(&config, "types", view)?, names(&config, "labels", view)?);
        let known_types = types.iter().filter_map(|name| schema.type_id(name));
        Ok(Self {
            directions,
            types: (!types.is_empty()).then(|| known_types.collect()),
            labels: labels.iter().map(|name| schema.label_id(name)).collect(),
            gives_edges,
        })
    }

    /// Each node or relationship once, by the id of the far node.
    pub fn from(&self, ctx: &Ctx, node: NodeId, view: View) -> Result<Vec<Value>> {
        let graph = view.graph;
        let is_wanted = |&(far, edge): &(u32, u32)| {
            graph.contains(Entity::Edge(EdgeId(edge)))
                && self
                    .labels
                    .iter()
                    .all(|it| it.is_some_and(|label| graph.label(label).contains(far)))
        };
        let mut found = Vec::new();
        for &direction in self.directions {
            for (type_id, row) in graph.rows_at(node, direction) {
                if self.types.as_ref().is_none_or(|types| types.contains(&type_id)) {
                    view.spend(ctx, row.len() * (1 + self.labels.len()))?;
                    found.extend(row.entries().filter(is_wanted));
                }
            }
        }
        found.sort_unstable();
        if self.gives_edges {
            found.dedup();
            Ok(found.into_iter().map(|(_, edge)| EdgeId(edge).into()).collect())
        } else {
            found.dedup_by_key(|&mut (far, _)| far);
            Ok(found.into_iter().map(|(far, _)| NodeId(far).into()).collect())
        }
    }
}

/// Empty, which is no valid choice, if the value is not a string.
fn choice(config: &Object, key: &str, default: &str) -> Result<Text> {
    let value: JsValue = config.get(key)?;
    if value.is_undefined() {
        return Ok(default.into());
    }
    value.as_string().map_or(Ok(Text::new()), text_of)
}

fn names(config: &Object, key: &str, view: View) -> Result<Vec<Text>> {
    let value: JsValue = config.get(key)?;
    if value.is_undefined() {
        return Ok(Vec::new());
    }
    let refuse =
        || Exception::throw_type(config.ctx(), &format!("'{key}' must be an array of strings"));
    let names = value.as_array().ok_or_else(refuse)?.iter::<JsValue>().map(|item| {
        let name = text_of(item?.as_string().ok_or_else(refuse)?)?;
        view.spend(config.ctx(), name.len())?;
        Ok(name)
    });
    names.collect()
}

//! The matrices of a [`Projection`]. Each is built once for a snapshot, and kept with it.

use std::any::Any;
use std::sync::Arc;

use kernels::algorithms::{Network, Transitions, WeightedAdjacency};
use kernels::matrix::{Matrix, Pattern};
use kernels::{Sum, Word};

use super::config::{BOTH, reversed};
use super::projection::{Projection, number};
use super::{AlgoError, Result};
use crate::graph::{Direction, EntityKind, Gathered, KeyId, LabelId, PropertyColumn, TypeId};

/// The weight of a relationship whose property is missing or is not a number.
const DEFAULT_WEIGHT: f64 = 1.0;

/// With the type of what is kept, it determines every bit of that.
#[derive(PartialEq, Eq)]
struct Key {
    labels: Option<Vec<LabelId>>,
    types: Vec<TypeId>,
    directions: &'static [Direction],
    entries: Entries,
}

/// What the relationships between two nodes become.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entries {
    One,
    /// As `One`, but for loops, which are left out.
    OneUnlessLoop,
    /// The least of their weights.
    Lightest(KeyId),
    /// The sum of their weights, or without a key their number. No weight may be negative.
    Total(Option<KeyId>),
}

impl Projection<'_> {
    /// The adjacency matrix, its transpose, or their sum.
    pub(super) fn pattern(&self, directions: &'static [Direction]) -> Result<Arc<Pattern>> {
        Ok(self.matrix(directions, Entries::One)?.pattern().clone())
    }

    /// The simple graph: no directions, no loops and no parallel edges.
    pub(super) fn undirected(&self) -> Result<Arc<Pattern>> {
        Ok(self.matrix(BOTH, Entries::OneUnlessLoop)?.pattern().clone())
    }

    /// Weights as costs: of parallel relationships, the lightest counts.
    pub(super) fn lengths(
        &self,
        directions: &'static [Direction],
        property: Option<&str>,
    ) -> Result<Arc<Matrix>> {
        self.matrix(directions, self.key_of(property).map_or(Entries::One, Entries::Lightest))
    }

    /// Weights as ties: those of parallel relationships add up. Without weights they count once.
    pub(super) fn strengths(
        &self,
        directions: &'static [Direction],
        property: Option<&str>,
    ) -> Result<Arc<Matrix>> {
        self.matrix(directions, self.ties(property))
    }

    /// [`Self::strengths`], laid out for PageRank.
    pub(super) fn transitions(
        &self,
        directions: &'static [Direction],
        property: Option<&str>,
    ) -> Result<Arc<Transitions>> {
        let (backward, entries) = (reversed(directions), self.ties(property));
        let budget = self.call.context.budget;
        self.kept(directions, entries, Transitions::byte_size, || {
            Ok(match entries {
                Entries::One => Transitions::new(&Sum(&self.tensors(backward)), &self.ids, budget)?,
                _ => Transitions::weighted(&self.build(backward, entries)?, budget)?,
            })
        })
    }

    /// Undirected, and every relationship adds its weight.
    pub(super) fn network(&self, property: Option<&str>) -> Result<Arc<Network>> {
        let entries = Entries::Total(self.key_of(property));
        self.kept(BOTH, entries, Network::byte_size, || {
            Ok(Network::new(&self.build(BOTH, entries)?, self.call.context.budget)?)
        })
    }

    fn key_of(&self, property: Option<&str>) -> Option<KeyId> {
        self.call.context.graph.schema().key_id(property?)
    }

    fn ties(&self, property: Option<&str>) -> Entries {
        self.key_of(property).map_or(Entries::One, |key| Entries::Total(Some(key)))
    }

    fn matrix(&self, directions: &'static [Direction], entries: Entries) -> Result<Arc<Matrix>> {
        self.kept(directions, entries, Matrix::byte_size, || self.build(directions, entries))
    }

    fn kept<T: Any + Send + Sync>(
        &self,
        directions: &'static [Direction],
        entries: Entries,
        byte_size: fn(&T) -> usize,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let projections = self.call.context.graph.projections();
        let key =
            Key { labels: self.labels.clone(), types: self.types.clone(), directions, entries };
        if let Some(kept) = projections.get(&key) {
            return Ok(kept);
        }
        let built = Arc::new(build()?);
        let key_bytes = size_of_val(&key.types[..]) + size_of::<Key>();
        projections.keep(key, built.clone(), byte_size(&built) + key_bytes);
        Ok(built)
    }

    fn build(&self, directions: &[Direction], entries: Entries) -> Result<Matrix> {
        let (graph, budget) = (self.call.context.graph, self.call.context.budget);
        let tensors = self.tensors(directions);
        let part = self.flatten(entries != Entries::OneUnlessLoop);
        match entries {
            Entries::One | Entries::OneUnlessLoop => {
                let pattern = part.run(&Sum(&tensors), budget)?;
                Ok(Matrix::uniform(Arc::new(pattern), Word::from_float(DEFAULT_WEIGHT)))
            }
            Entries::Lightest(key) => {
                let column = graph.column(EntityKind::Edge, key);
                let weigh = &|edges: &[u32]| weights_of(column, edges);
                Ok(WeightedAdjacency { part, weigh, combine: f64::min }.run(&tensors, budget)?)
            }
            Entries::Total(key) => {
                let column = key.and_then(|key| graph.column(EntityKind::Edge, key));
                // A negative weight becomes NaN, which no parallel relationship can cancel.
                let checked = |weight: f64| if weight < 0.0 { f64::NAN } else { weight.abs() };
                let weigh =
                    &|edges: &[u32]| weights_of(column, edges).into_iter().map(checked).collect();
                let matrix = WeightedAdjacency { part, weigh, combine: |a, b| a + b }
                    .run(&tensors, budget)?;
                let mut total = 0.0;
                matrix.all().for_each(|_, weight| total += weight.float());
                // Kernels add two rows' sums together.
                if !f64::is_finite(2.0 * total) {
                    return Err(AlgoError::BadWeights(self.call.name).into());
                }
                Ok(matrix)
            }
        }
    }
}

fn weights_of(column: Option<&PropertyColumn>, edges: &[u32]) -> Vec<f64> {
    let (mut weights, nulls): (Vec<f64>, _) = match column.map(|column| column.gather(edges)) {
        Some(Gathered::Ints(ints, nulls)) => (ints.into_iter().map(|x| x as f64).collect(), nulls),
        Some(Gathered::Floats(floats, nulls)) => (floats, nulls),
        Some(Gathered::Values(values)) => {
            return values.iter().map(|value| number(value).unwrap_or(DEFAULT_WEIGHT)).collect();
        }
        Some(Gathered::Strings(_)) | None => return vec![DEFAULT_WEIGHT; edges.len()],
    };
    for (at, weight) in weights.iter_mut().enumerate() {
        if weight.is_nan() || nulls.as_ref().is_some_and(|nulls| nulls[at]) {
            *weight = DEFAULT_WEIGHT;
        }
    }
    weights
}

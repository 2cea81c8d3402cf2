//! The procedures that find groups of nodes, and measure how tightly knit they are.

use std::sync::Arc;

use kernels::algorithms::{self, Communities, Hierarchy, Method, Subgraph};
use kernels::blocks::Tensor;
use kernels::matrix::Pattern;
use kernels::{Interrupt, Stopped, Sum};

use super::config::{BOTH, Config, INCOMING, OUTGOING, count, number_in};
use super::projection::Projection;
use super::{Call, Result};
use crate::value::{EdgeId, List};

const DEFAULT_ITERATIONS: usize = 10;
const DEFAULT_LEIDEN_ITERATIONS: usize = 2;
const DEFAULT_TOLERANCE: f64 = 5e-4;
const MODULARITY_KEYS: &[&str] = &["weightProp", "resolution", "tolerance", "seed"];
/// A search in place looks for each row in every type's tensor. With more types, a copy is faster.
const MAX_TYPES_IN_PLACE: usize = 8;

fn projection<'a>(call: &'a Call) -> Result<Projection<'a>> {
    Projection::configured(call, &Config::new(call, &[])?)
}

pub(super) fn weak_components(call: &Call) -> Result {
    components(call, |graph, budget| graph.weak_components(budget), algorithms::weak_components)
}

pub(super) fn strong_components(call: &Call) -> Result {
    components(call, |graph, budget| graph.strong_components(budget), algorithms::strong_components)
}

type Names = std::result::Result<Vec<u32>, Stopped>;

fn components(
    call: &Call,
    in_place: fn(&Subgraph<Sum<&Tensor>>, &dyn Interrupt) -> Names,
    on_copy: fn(&Pattern, &dyn Interrupt) -> Names,
) -> Result {
    let (projection, budget) = (projection(call)?, call.context.budget);
    if projection.types.len() > MAX_TYPES_IN_PLACE {
        let graph = projection.pattern(OUTGOING)?;
        return projection.groups(on_copy(&graph, budget)?);
    }
    let graph = Subgraph {
        forward: &Sum(&projection.tensors(OUTGOING)),
        transpose: &Sum(&projection.tensors(INCOMING)),
        nodes: &projection.ids,
        bound: call.context.graph.node_bound(),
    };
    projection.rows(in_place(&graph, budget)?.into_iter().map(i64::from))
}

pub(super) fn louvain(call: &Call) -> Result {
    hierarchy(call, &Config::new(call, MODULARITY_KEYS)?, Method::Louvain)
}

pub(super) fn leiden(call: &Call) -> Result {
    let config = Config::new(call, &[MODULARITY_KEYS, &["maxIterations"]].concat())?;
    let max_iterations = config.positive("maxIterations")?.unwrap_or(DEFAULT_LEIDEN_ITERATIONS);
    hierarchy(call, &config, Method::Leiden { max_iterations })
}

fn hierarchy(call: &Call, config: &Config, method: Method) -> Result {
    let resolution = config.get("resolution", "a finite number that is not negative", |value| {
        number_in(value, 0.0..=f64::MAX)
    })?;
    let settings = Communities {
        method,
        resolution: resolution.unwrap_or(1.0),
        tolerance: config.fraction("tolerance")?.unwrap_or(DEFAULT_TOLERANCE),
        seed: config.seed()?,
    };
    let property = config.known_property(call, "weightProp")?;
    let (projection, budget) = (Projection::configured(call, config)?, call.context.budget);
    let network = projection.network(property)?;
    let Hierarchy { levels, modularity } = settings.run(&network, budget)?;

    let name = |number: u32| i64::from(projection.node(number).0);
    let mut columns = projection.rows(levels[levels.len() - 1].iter().copied().map(name))?;
    let mut lists = Vec::new();
    if call.wanted[2] {
        for node in 0..projection.ids.len() {
            budget.spend(levels.len())?;
            lists.push(List::of(levels.iter().map(|level| name(level[node])))?.into());
        }
    }
    columns.push(lists);
    columns.push(call.column(3, std::iter::repeat_n(modularity, projection.ids.len())));
    Ok(columns)
}

pub(super) fn label_propagation(call: &Call) -> Result {
    let config = Config::new(call, &["maxIterations"])?;
    let iterations = config.positive("maxIterations")?.unwrap_or(DEFAULT_ITERATIONS);
    let projection = Projection::configured(call, &config)?;
    projection.groups(algorithms::propagate_labels(
        &*projection.pattern(BOTH)?,
        iterations,
        call.context.budget,
    )?)
}

pub(super) fn triangle_count(call: &Call) -> Result {
    let projection = projection(call)?;
    let counts = algorithms::triangle_counts(&*projection.undirected()?, call.context.budget)?;
    projection.rows(counts.into_iter().map(|count| count as i64))
}

pub(super) fn clustering(call: &Call) -> Result {
    let projection = projection(call)?;
    projection
        .rows(algorithms::clustering_coefficients(&*projection.undirected()?, call.context.budget)?)
}

pub(super) fn k_core(call: &Call) -> Result {
    let projection = projection(call)?;
    let cores = algorithms::core_numbers(&*projection.undirected()?, call.context.budget)?;
    projection.rows(cores.into_iter().map(i64::from))
}

/// Every relationship between two nodes that the truss joins is part of it.
pub(super) fn k_truss(call: &Call) -> Result {
    let config = Config::new(call, &["k"])?;
    let k = config
        .require("k", "an integer of at least 2", |value| count(value).filter(|&k| k >= 2))?;
    let projection = Projection::configured(call, &config)?;
    let graph = Arc::unwrap_or_clone(projection.undirected()?);
    let truss = algorithms::k_truss(graph, k, call.context.budget)?;
    let edges = projection.edges()?;
    let supported = |(&id, &(source, target))| Some((EdgeId(id), truss.get(source, target)?.int()));
    let (ids, supports): (Vec<_>, Vec<_>) =
        edges.ids.iter().zip(&edges.ends).filter_map(supported).unzip();
    Ok(vec![call.column(0, ids), call.column(1, supports)])
}

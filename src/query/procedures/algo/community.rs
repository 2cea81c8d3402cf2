//! The procedures that find groups of nodes, and measure how tightly knit they are.

use kernels::algorithms;

use super::config::{BOTH, Config, OUTGOING, count};
use super::projection::Projection;
use super::{Call, Result};
use crate::value::EdgeId;

const DEFAULT_ITERATIONS: usize = 10;

fn projection<'a>(call: &'a Call) -> Result<Projection<'a>> {
    Projection::configured(call, &Config::new(call, &[])?)
}

pub(super) fn weak_components(call: &Call) -> Result {
    let projection = projection(call)?;
    projection
        .groups(algorithms::weak_components(&projection.pattern(OUTGOING)?, call.context.budget)?)
}

pub(super) fn strong_components(call: &Call) -> Result {
    let projection = projection(call)?;
    projection
        .groups(algorithms::strong_components(&projection.pattern(OUTGOING)?, call.context.budget)?)
}

pub(super) fn label_propagation(call: &Call) -> Result {
    let config = Config::new(call, &["maxIterations"])?;
    let iterations = config.positive("maxIterations")?.unwrap_or(DEFAULT_ITERATIONS);
    let projection = Projection::configured(call, &config)?;
    projection.groups(algorithms::propagate_labels(
        &projection.pattern(BOTH)?,
        iterations,
        call.context.budget,
    )?)
}

pub(super) fn triangle_count(call: &Call) -> Result {
    let projection = projection(call)?;
    let counts = algorithms::triangle_counts(&projection.undirected()?, call.context.budget)?;
    projection.rows(counts.into_iter().map(|count| count as i64))
}

pub(super) fn clustering(call: &Call) -> Result {
    let projection = projection(call)?;
    projection
        .rows(algorithms::clustering_coefficients(&projection.undirected()?, call.context.budget)?)
}

pub(super) fn k_core(call: &Call) -> Result {
    let projection = projection(call)?;
    let cores = algorithms::core_numbers(&projection.undirected()?, call.context.budget)?;
    projection.rows(cores.into_iter().map(i64::from))
}

/// Every relationship between two nodes that the truss joins is part of it.
pub(super) fn k_truss(call: &Call) -> Result {
    let config = Config::new(call, &["k"])?;
    let k = config
        .require("k", "an integer of at least 2", |value| count(value).filter(|&k| k >= 2))?;
    let projection = Projection::configured(call, &config)?;
    let truss = algorithms::k_truss(projection.undirected()?, k, call.context.budget)?;
    let edges = projection.edges()?;
    let supported = |(&id, &(source, target))| Some((EdgeId(id), truss.get(source, target)?.int()));
    let (ids, supports): (Vec<_>, Vec<_>) =
        edges.ids.iter().zip(&edges.ends).filter_map(supported).unzip();
    Ok(vec![call.column(0, ids), call.column(1, supports)])
}

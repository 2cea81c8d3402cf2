//! The procedures that give each node a score.

use kernels::Sum;
use kernels::algorithms::{self, PageRank};

use super::config::{Config, INCOMING};
use super::projection::Projection;
use super::{Call, Result};
use crate::graph::distinct_types;
use crate::value::Value;

const DEFAULT_BETWEENNESS_SAMPLE: usize = 32;

/// `(label or null, type or null)`. As in FalkorDB, anything else gives no rows.
pub(super) fn page_rank(call: &Call) -> Result {
    let (graph, schema) = (call.context.graph, call.context.graph.schema());
    let label = call.arguments[0].as_str().and_then(|name| schema.label_id(name)).map(|id| [id]);
    let type_id = call.arguments[1].as_str().and_then(|name| schema.type_id(name));
    if label.is_none() != call.arguments[0].is_null()
        || type_id.is_none() != call.arguments[1].is_null()
    {
        return call.no_rows();
    }
    let types = distinct_types(graph, type_id.map(|id| vec![id]));
    let projection = Projection::new(call, label.as_ref().map(|label| &label[..]), types)?;
    rank(call, &projection, PageRank::default(), None)
}

pub(super) fn personalized_page_rank(call: &Call) -> Result {
    let config =
        Config::new(call, &["sourceNodes", "dampingFactor", "tolerance", "maxIterations"])?;
    let fraction = |key| {
        config.get(key, "a number from 0 to 1", |value| {
            value.as_number().filter(|x| (0.0..=1.0).contains(x))
        })
    };
    let default = PageRank::default();
    let settings = PageRank {
        damping: fraction("dampingFactor")?.unwrap_or(default.damping),
        tolerance: fraction("tolerance")?.unwrap_or(default.tolerance),
        max_iterations: config.positive("maxIterations")?.unwrap_or(default.max_iterations),
    };
    let projection = Projection::configured(call, &config)?;
    let restarts = projection.nodes_named(&config, "sourceNodes")?;
    rank(call, &projection, settings, Some(&restarts))
}

fn rank(
    call: &Call,
    projection: &Projection,
    settings: PageRank,
    restarts: Option<&[u32]>,
) -> Result {
    let transpose = Sum(&projection.tensors(INCOMING));
    projection.rows(settings.run(&transpose, &projection.ids, restarts, call.context.budget)?)
}

pub(super) fn betweenness(call: &Call) -> Result {
    let config = Config::new(call, SAMPLING_KEYS)?;
    let projection = Projection::configured(call, &config)?;
    let sources = sample(&config, projection.size(), DEFAULT_BETWEENNESS_SAMPLE)?;
    let graph = projection.pattern(config.directions()?)?;
    projection.rows(algorithms::betweenness(&graph, &sources, call.context.budget)?)
}

pub(super) fn harmonic(call: &Call) -> Result {
    let config = Config::new(call, SAMPLING_KEYS)?;
    let projection = Projection::configured(call, &config)?;
    let sources = sample(&config, projection.size(), usize::MAX)?;
    let graph = projection.pattern(config.directions()?)?;
    let found = algorithms::harmonic_reach(&graph, &sources, call.context.budget)?;
    let scale = f64::from(projection.size()) / sources.len() as f64;
    // As in FalkorDB, a node counts itself.
    let reachable = |reached_by: u32| {
        (1 + (f64::from(reached_by) * scale).round() as i64).min(projection.size().into())
    };
    let mut columns = projection.rows(found.iter().map(|node| node.score * scale))?;
    columns.push(call.column(2, found.iter().map(|node| reachable(node.reached_by))));
    Ok(columns)
}

const SAMPLING_KEYS: &[&str] = &["samplingSize", "samplingSeed", "relDirection"];

/// Different nodes, so that a sample as large as the graph gives exact scores. Seed 0 is random.
fn sample(config: &Config, size: u32, default_count: usize) -> Result<Vec<u32>> {
    let count = config.positive("samplingSize")?.unwrap_or(default_count);
    let seed = config.get("samplingSeed", "an integer", Value::as_int)?.filter(|&seed| seed != 0);
    let mut rng =
        seed.map_or_else(fastrand::Rng::new, |seed| fastrand::Rng::with_seed(seed as u64));
    Ok(rng.choose_multiple(0..size, count.min(size as usize)))
}

//! The procedures that give each node a score.

use kernels::algorithms::{self, Closeness, PageRank};

use super::config::{Config, OUTGOING};
use super::projection::Projection;
use super::{Call, Result};
use crate::graph::distinct_types;
use crate::value::Value;

const DEFAULT_BETWEENNESS_SAMPLE: usize = 32;

const RANK_KEYS: &[&str] =
    &["dampingFactor", "tolerance", "maxIterations", "weightProp", "relDirection"];

pub(super) fn page_rank(call: &Call) -> Result {
    if call.arguments.len() == 2 {
        return page_rank_by_names(call);
    }
    let config = Config::new(call, RANK_KEYS)?;
    rank(call, &config, &Projection::configured(call, &config)?, None)
}

/// `(label or null, type or null)`. As in FalkorDB, anything else gives no rows.
fn page_rank_by_names(call: &Call) -> Result {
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
    let transitions = projection.transitions(OUTGOING, None)?;
    projection.rows(PageRank::default().run_on(&transitions, None, call.context.budget)?)
}

pub(super) fn personalized_page_rank(call: &Call) -> Result {
    let config = Config::new(call, &[RANK_KEYS, &["sourceNodes"]].concat())?;
    let projection = Projection::configured(call, &config)?;
    let restarts = projection.nodes_named(&config, "sourceNodes")?;
    rank(call, &config, &projection, Some(&restarts))
}

fn rank(call: &Call, config: &Config, projection: &Projection, restarts: Option<&[u32]>) -> Result {
    let default = PageRank::default();
    let settings = PageRank {
        damping: config.fraction("dampingFactor")?.unwrap_or(default.damping),
        tolerance: config.fraction("tolerance")?.unwrap_or(default.tolerance),
        max_iterations: config.positive("maxIterations")?.unwrap_or(default.max_iterations),
    };
    let property = config.known_property(call, "weightProp")?;
    let graph = projection.transitions(config.directions()?, property)?;
    projection.rows(settings.run_on(&graph, restarts, call.context.budget)?)
}

pub(super) fn betweenness(call: &Call) -> Result {
    let config = Config::new(call, SAMPLING_KEYS)?;
    let projection = Projection::configured(call, &config)?;
    let sources = sample(&config, projection.size(), DEFAULT_BETWEENNESS_SAMPLE)?;
    let graph = projection.pattern(config.directions()?)?;
    projection.rows(algorithms::betweenness(&graph, &sources, call.context.budget)?)
}

pub(super) fn closeness(call: &Call) -> Result {
    let config = Config::new(call, &[SAMPLING_KEYS, &["wassermanFaust"]].concat())?;
    let wasserman_faust = config.get("wassermanFaust", "a boolean", Value::as_bool)?;
    let settings = Closeness { wasserman_faust: wasserman_faust.unwrap_or(false) };
    let projection = Projection::configured(call, &config)?;
    let sources = sample(&config, projection.size(), usize::MAX)?;
    let graph = projection.pattern(config.directions()?)?;
    projection.rows(settings.run(&graph, &sources, call.context.budget)?)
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

//! The procedures that tell which nodes have alike neighbourhoods: by pairs, and by embeddings.

use kernels::algorithms::{FastRp, Metric, Similarity};

use super::config::{BOTH, Config, count, number_in, reversed};
use super::projection::Projection;
use super::{Call, Result};
use crate::value::Value;

const DEFAULT_TOP_K: usize = 10;
const DEFAULT_DIMENSION: usize = 128;
const MAX_DIMENSION: usize = 4096;
const DEFAULT_ITERATION_WEIGHTS: [f32; 3] = [0.0, 1.0, 1.0];
/// Far enough below the largest 32-bit float for any sum of such factors.
const MAX_FACTOR: f64 = 1e6;

pub(super) fn node_similarity(call: &Call) -> Result {
    const KEYS: &[&str] = &[
        "metric",
        "topK",
        "similarityCutoff",
        "sourceNodes",
        "targetNodes",
        "weightProp",
        "relDirection",
    ];
    let (config, budget) = (Config::new(call, KEYS)?, call.context.budget);
    let metric = config.get("metric", "'jaccard' or 'cosine'", |value| {
        match value.as_str()?.to_ascii_lowercase().as_str() {
            "jaccard" => Some(Metric::Jaccard),
            "cosine" => Some(Metric::Cosine),
            _ => None,
        }
    })?;
    let (directions, property) = (config.directions()?, config.known_property(call, "weightProp")?);
    let projection = Projection::configured(call, &config)?;
    let sources = projection.node_set(&config, "sourceNodes")?;
    let targets = projection.node_set(&config, "targetNodes")?;
    let settings = Similarity {
        metric: metric.unwrap_or(Metric::Jaccard),
        top_k: config.positive("topK")?.unwrap_or(DEFAULT_TOP_K),
        cutoff: config.fraction("similarityCutoff")?.unwrap_or(0.0),
        sources: &sources.map_or_else(|| (0..projection.size()).collect(), |set| set.to_ids()),
        targets: targets.as_ref(),
    };
    let weights = projection.strengths(directions, property)?;
    let transpose = projection.strengths(reversed(directions), property)?;
    let pairs = settings.run(&weights, &transpose, budget)?;
    budget.reserve(pairs.len() * call.wanted.len() * size_of::<Value>())?;
    Ok(vec![
        call.column(0, pairs.iter().map(|pair| projection.node(pair.source))),
        call.column(1, pairs.iter().map(|pair| projection.node(pair.target))),
        call.column(2, pairs.iter().map(|pair| pair.similarity)),
    ])
}

pub(super) fn fast_rp(call: &Call) -> Result {
    const KEYS: &[&str] = &[
        "embeddingDimension",
        "iterationWeights",
        "nodeSelfInfluence",
        "normalizationStrength",
        "seed",
        "weightProp",
        "relDirection",
    ];
    let config = Config::new(call, KEYS)?;
    let factor = |value: &Value| number_in(value, -MAX_FACTOR..=MAX_FACTOR).map(|x| x as f32);
    let dimension = config.get("embeddingDimension", "an integer from 1 to 4096", |value| {
        count(value).filter(|dimension| (1..=MAX_DIMENSION).contains(dimension))
    })?;
    let iteration_weights: Option<Vec<f32>> =
        config.get("iterationWeights", "a list of numbers from -1e6 to 1e6", |value| {
            value.as_list()?.iter().map(factor).collect()
        })?;
    let self_influence = config.get("nodeSelfInfluence", "a number from -1e6 to 1e6", factor)?;
    let normalization = config
        .get("normalizationStrength", "a number from -1 to 1", |it| number_in(it, -1.0..=1.0))?;
    let settings = FastRp {
        dimension: dimension.unwrap_or(DEFAULT_DIMENSION),
        iteration_weights: iteration_weights.as_deref().unwrap_or(&DEFAULT_ITERATION_WEIGHTS),
        self_influence: self_influence.unwrap_or(0.0),
        normalization: normalization.unwrap_or(0.0) as f32,
        seed: config.seed()?,
    };
    // Following one direction, a node with no way out would get no embedding.
    let directions = config.directions_or(BOTH)?;
    let property = config.known_property(call, "weightProp")?;
    let projection = Projection::configured(call, &config)?;
    let weights = projection.strengths(directions, property)?;
    let embeddings = settings.run(&weights, &projection.ids, call.context.budget)?;
    projection.rows(embeddings.chunks(settings.dimension).map(|row| Value::Vector(row.into())))
}

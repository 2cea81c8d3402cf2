//! `db.index.hybrid.*`: a vector search and a full-text search, merged by reciprocal rank.
//!
//! ```text
//! score(e) = Σ weight / (rankConstant + the rank of e)      over the searches that found e
//! ```
//!
//! Only ranks count, since a similarity and a BM25 score have no common scale.

use hashbrown::HashMap;

use super::Call;
use crate::index::EntityKind;
use crate::index::text::Syntax;
use crate::query::QueryError;
use crate::query::procedures::{Columns, Outputs, hit_columns};
use crate::value::{Map, Types, Value};

const DEFAULT_CANDIDATES: usize = 100;
const DEFAULT_RANK_CONSTANT: f64 = 60.0;

pub const fn outputs(entity: EntityKind) -> Outputs {
    const SCORE: (&str, Types) = ("score", Types::FLOAT);
    const VECTOR_RANK: (&str, Types) = ("vectorRank", Types::INT.or_null());
    const TEXT_RANK: (&str, Types) = ("textRank", Types::INT.or_null());
    match entity {
        EntityKind::Node => &[("node", Types::NODE), SCORE, VECTOR_RANK, TEXT_RANK],
        EntityKind::Edge => &[("relationship", Types::EDGE), SCORE, VECTOR_RANK, TEXT_RANK],
    }
}

struct Options {
    /// How many results each search gives.
    candidates: usize,
    rank_constant: f64,
    vector_weight: f64,
    text_weight: f64,
    /// The list of the only entities that may be found, or null.
    among: Value,
}

/// An entity that either search found. Ranks start at 1.
#[derive(Default)]
struct Merged {
    score: f64,
    vector_rank: Option<i64>,
    text_rank: Option<i64>,
}

impl Call<'_> {
    pub(super) fn hybrid(&self, syntax: Syntax, wanted: &[bool]) -> Result<Columns, QueryError> {
        let [vector_index, vector, text_index, text, count, ..] = self.arguments else {
            return Err(self.invalid("it takes two indexes, each with its query, and k"));
        };
        let count = self.count("k", count)?;
        let options = self.hybrid_options(count)?;
        let candidates = Value::Int(options.candidates as i64);

        let arguments =
            [vector_index.clone(), candidates.clone(), vector.clone(), options.among.clone()];
        let by_vector = Call { arguments: &arguments, ..*self }.nearest_or_none()?;
        let limit = Map::new(vec![("limit".into(), candidates)])?;
        let arguments = [text_index.clone(), text.clone(), limit.into(), options.among];
        let by_text = Call { arguments: &arguments, ..*self }.matching_or_none(syntax)?;

        self.context.budget.spend(by_vector.len() + by_text.len())?;
        let mut merged = HashMap::<u32, Merged>::new();
        for (rank, (id, _)) in (1..).zip(by_vector) {
            let entry = merged.entry(id).or_default();
            entry.score += options.vector_weight / (options.rank_constant + rank as f64);
            entry.vector_rank = Some(rank);
        }
        for (rank, (id, _)) in (1..).zip(by_text) {
            let entry = merged.entry(id).or_default();
            entry.score += options.text_weight / (options.rank_constant + rank as f64);
            entry.text_rank = Some(rank);
        }
        let mut merged = Vec::from_iter(merged);
        merged.sort_unstable_by(|a, b| b.1.score.total_cmp(&a.1.score).then(a.0.cmp(&b.0)));
        merged.truncate(count);

        let hits = Vec::from_iter(merged.iter().map(|(id, it)| (*id, it.score)));
        let mut columns = hit_columns(self.entity, &hits, wanted);
        let as_value = |rank: Option<i64>| rank.map_or(Value::Null, Value::Int);
        columns.push(merged.iter().map(|(_, it)| as_value(it.vector_rank)).collect());
        columns.push(merged.iter().map(|(_, it)| as_value(it.text_rank)).collect());
        Ok(columns)
    }

    fn hybrid_options(&self, count: usize) -> Result<Options, QueryError> {
        let mut options = Options {
            candidates: count.max(DEFAULT_CANDIDATES),
            rank_constant: DEFAULT_RANK_CONSTANT,
            vector_weight: 1.0,
            text_weight: 1.0,
            among: Value::Null,
        };
        for (key, value) in self.options(5)?.entries() {
            let number = || {
                let number = value.as_number().filter(|x| x.is_finite() && *x >= 0.0);
                number.ok_or_else(|| {
                    self.invalid(&format!("{key} must be a number, and not negative"))
                })
            };
            match key.as_str() {
                _ if value.is_null() => {}
                "candidates" => options.candidates = self.count(key, value)?,
                "rankConstant" => options.rank_constant = number()?,
                "vectorWeight" => options.vector_weight = number()?,
                "textWeight" => options.text_weight = number()?,
                "among" if value.as_list().is_some() => options.among = value.clone(),
                "among" => return Err(self.invalid("among must be a list")),
                _ => {
                    return Err(self.invalid(&format!(
                        "'{key}' is none of the options candidates, rankConstant, vectorWeight, \
                         textWeight and among"
                    )));
                }
            }
        }
        Ok(options)
    }
}

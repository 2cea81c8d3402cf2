//! A search of some full-text indexes, from the query's text to the best matches.

use super::analyzer::Analyzer;
use super::evaluate::Evaluator;
use super::plan::Planner;
use super::{Field, lucene, syntax};
use crate::budget::Budget;
use crate::index::{FullTextOptions, IndexError};
use crate::value::Value;

/// The score of a match that no word earned. Clients divide by scores, so it is not zero.
const TOKEN_SCORE: f32 = 1e-6;

/// Reads an indexed property, given its key and some ids.
pub type Texts<'a, 't> = &'a dyn Fn(u32, &[u32]) -> Vec<Option<&'t str>>;

#[derive(Clone, Copy)]
pub enum Syntax<'a> {
    RediSearch,
    Lucene { analyzer: Option<&'a str> },
}

pub struct Search<'a, 't> {
    pub syntax: Syntax<'a>,
    /// Neighbours have one key if the index covers several labels.
    pub fields: &'a [Field<'a>],
    pub texts_of: Texts<'a, 't>,
    /// Reads a property by key and id, where `texts_of` gave nothing.
    pub value_of: &'a dyn Fn(u32, u32) -> Value,
    /// The only ids that may match, ascending.
    pub within: Option<&'a [u32]>,
    pub limit: usize,
}

/// All the matches of a query in RediSearch's syntax, among strings.
pub fn search(
    query: &str,
    fields: &[Field],
    texts_of: Texts,
    budget: &Budget,
) -> Result<Vec<(u32, f64)>, IndexError> {
    let search = Search {
        syntax: Syntax::RediSearch,
        fields,
        texts_of,
        value_of: &|_, _| Value::Null,
        within: None,
        limit: usize::MAX,
    };
    search.run(query, budget)
}

impl Search<'_, '_> {
    /// The matching entities with their scores: best first, then by id.
    pub fn run(&self, query: &str, budget: &Budget) -> Result<Vec<(u32, f64)>, IndexError> {
        let fields = self.fields;
        if fields.is_empty() {
            return Ok(Vec::new());
        }
        budget.spend(query.len())?;
        let for_query;
        let plan = match self.syntax {
            Syntax::RediSearch => Planner { all_fields: fields, budget }
                .plan(&syntax::parse(query)?, &Vec::from_iter(fields))?,
            Syntax::Lucene { analyzer } => {
                let options = analyzer.map(FullTextOptions::of_analyzer);
                for_query = options.as_ref().map(Analyzer::new).transpose()?;
                lucene::Planner { fields, analyzer: for_query.as_ref(), budget }
                    .plan(&lucene::parse(query)?, None)?
            }
        };
        let Some(plan) = plan else { return Ok(Vec::new()) };
        let evaluator = Evaluator { texts_of: self.texts_of, value_of: self.value_of, budget };
        let hits = evaluator.run(&plan, self.within)?;
        budget.spend(hits.len())?;
        // Positive floats order as their bits do, and integers sort much faster than pairs.
        let key = |(id, score): (u32, f32)| {
            let score = if score > 0.0 { score.min(f32::MAX) } else { TOKEN_SCORE };
            u64::from(!score.to_bits()) << 32 | u64::from(id)
        };
        let mut keys: Vec<u64> = hits.into_iter().map(key).collect();
        if self.limit < keys.len() {
            keys.select_nth_unstable(self.limit);
            keys.truncate(self.limit);
        }
        keys.sort_unstable();
        let hit = |key: u64| (key as u32, f32::from_bits(!(key >> 32) as u32).into());
        Ok(keys.into_iter().map(hit).collect())
    }
}

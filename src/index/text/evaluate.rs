//! Runs a full-text query, a list of documents at a time, and scores by BM25:
//!
//! ```text
//! score = Σ over terms and fields of  weight · idf · f (k1 + 1) / (f + k1 (1 - b + b · length / mean))
//! ```
//!
//! A conjunction starts from its rarest member, and the others look only at the documents left.

use kernels::intersect::gallop;

use kernels::simd::prefetch;

use super::phrase::Phrase;
use super::plan::{List, Plan, Term};
use super::proximity::Proximity;
use super::search::Texts;
use super::{Field, Occurrence, indexed_values};
use crate::budget::{Budget, Interrupted};
use crate::value::{Text, Value};

pub const K1: f32 = 1.2;
const B: f32 = 0.75;
/// Looking one document up costs about as much as reading this many postings.
const PROBE_COST: usize = 48;

/// Documents in ascending order, each once, with their scores.
type Hits = Vec<(u32, f32)>;

/// How many candidates of a phrase ahead to fetch the text.
const LOOKAHEAD: usize = 8;

pub struct Evaluator<'a, 't> {
    pub texts_of: Texts<'a, 't>,
    pub value_of: &'a dyn Fn(u32, u32) -> Value,
    pub budget: &'a Budget,
}

impl Evaluator<'_, '_> {
    /// The documents that match, out of `within` if that is given.
    pub fn run(&self, plan: &Plan, within: Option<&[u32]>) -> Result<Hits, Interrupted> {
        if within.is_some_and(<[u32]>::is_empty) {
            return Ok(Vec::new());
        }
        match plan {
            Plan::Term(term) => self.term(term, within),
            Plan::Everything(index) => {
                self.budget.spend(within.map_or(index.document_count(), <[u32]>::len))?;
                let hit = |id| (id, 0.0);
                Ok(match within {
                    Some(ids) => ids
                        .iter()
                        .copied()
                        .filter(|&id| index.documents.contains(id))
                        .map(hit)
                        .collect(),
                    None => index.documents.iter().map(hit).collect(),
                })
            }
            Plan::Phrase { field, words, slop, candidates } => {
                self.phrase(field, words, *slop, self.run(candidates, within)?)
            }
            Plan::Constant(inner) => {
                Ok(self.run(inner, within)?.into_iter().map(|(id, _)| (id, 1.0)).collect())
            }
            Plan::Weighted(weight, inner) => {
                let mut hits = self.run(inner, within)?;
                hits.iter_mut().for_each(|(_, score)| *score *= weight);
                Ok(hits)
            }
            Plan::Any(plans) => self.union(plans, within, |sum, score| sum + score),
            Plan::Best(plans) => self.union(plans, within, f32::max),
            Plan::All { required, excluded, optional } => {
                let mut hits = self.run(&required[0], within)?;
                for plan in &required[1..] {
                    self.refine(&mut hits, plan, |score, more| Some(score + more?))?;
                }
                for plan in excluded {
                    self.refine(&mut hits, plan, |score, more| more.is_none().then_some(score))?;
                }
                for plan in optional {
                    self.refine(&mut hits, plan, |score, more| Some(score + more.unwrap_or(0.0)))?;
                }
                Ok(hits)
            }
        }
    }

    fn union(
        &self,
        plans: &[Plan],
        within: Option<&[u32]>,
        combine: impl Fn(f32, f32) -> f32 + Copy,
    ) -> Result<Hits, Interrupted> {
        let mut union = Union::default();
        for plan in plans {
            union.add(self.run(plan, within)?, combine);
        }
        Ok(union.finish(combine))
    }

    fn phrase(
        &self,
        field: &Field,
        words: &[Text],
        slop: usize,
        candidates: Hits,
    ) -> Result<Hits, Interrupted> {
        let analyzer = &*field.index.analyzer;
        let mut exact = Phrase::new(words);
        let general =
            (slop > 0 || analyzer.is_lucene()).then(|| Proximity::new(words, slop, analyzer));
        let mut is_in = |text: &str| match &general {
            Some(general) => general.is_in(text, self.budget),
            None => {
                self.budget.spend((1 + text.len() / 32) * words.len())?;
                Ok(exact.is_in(text))
            }
        };
        let ids: Vec<u32> = candidates.iter().map(|hit| hit.0).collect();
        let texts = (self.texts_of)(field.key, &ids);
        let mut hits = Vec::new();
        for (at, hit) in candidates.into_iter().enumerate() {
            if let Some(Some(ahead)) = texts.get(at + LOOKAHEAD) {
                prefetch(ahead.as_bytes());
            }
            let mut is_found = false;
            if let Some(text) = texts[at] {
                is_found = is_in(text)?;
            } else {
                let value = (self.value_of)(field.key, hit.0);
                for text in indexed_values(&value, analyzer).iter().filter_map(Value::as_str) {
                    is_found = is_found || is_in(text)?;
                }
            }
            if is_found {
                hits.push(hit);
            }
        }
        Ok(hits)
    }

    /// Rescores or drops each hit, given its score under `plan` if it matches that too.
    fn refine(
        &self,
        hits: &mut Hits,
        plan: &Plan,
        combine: impl Fn(f32, Option<f32>) -> Option<f32>,
    ) -> Result<(), Interrupted> {
        self.budget.spend(1 + hits.len() / 4)?;
        let ids: Vec<u32> = hits.iter().map(|(id, _)| *id).collect();
        let mut matches = self.run(plan, Some(&ids))?.into_iter().peekable();
        hits.retain_mut(|(id, score)| {
            let more = matches.next_if(|(other, _)| other == id).map(|(_, more)| more);
            combine(*score, more).inspect(|combined| *score = *combined).is_some()
        });
        Ok(())
    }

    /// All the words of a term count as one, so their frequencies add before they are scored.
    fn term(&self, term: &Term, within: Option<&[u32]>) -> Result<Hits, Interrupted> {
        let add = |(sum, length), (frequency, _)| (sum + frequency, length);
        let mut union = Union::<(f32, u32)>::default();
        for List { postings, share } in &term.lists {
            let count = |packed| {
                let Occurrence { frequency, length } = Occurrence::unpack(packed);
                (frequency as f32 * share, length)
            };
            let mut found = Vec::with_capacity(within.map_or(postings.len(), |_| 0));
            match within {
                Some(ids) if ids.len() * PROBE_COST < postings.len() => {
                    self.budget.spend(4 * ids.len())?;
                    found.extend(
                        ids.iter().filter_map(|&id| Some((id, count(postings.flushed_in(id)?)))),
                    );
                }
                Some(mut ids) => {
                    self.budget.spend(postings.len() / 4)?;
                    for (id, packed) in postings.flushed().flatten() {
                        if ids.first().is_some_and(|&next| next < id) {
                            ids = &ids[gallop(ids, id)..];
                        }
                        if ids.first() == Some(&id) {
                            found.push((id, count(packed)));
                        }
                    }
                }
                None => {
                    self.budget.spend(postings.len() / 2)?;
                    for leaf in postings.flushed() {
                        found.extend(leaf.map(|(id, packed)| (id, count(packed))));
                    }
                }
            }
            let recent: Vec<_> = (postings.recent.iter())
                .filter(|it| within.is_none_or(|ids| ids.binary_search(&it.document).is_ok()))
                .map(|it| (it.document, count(it.occurrence)))
                .collect();
            // One list for each word, so that sums do not depend on where its postings are.
            union.add(if recent.is_empty() { found } else { merge(&found, &recent, add) }, add);
        }
        let mean = term.index.total_length as f32 / term.index.document_count() as f32;
        let (fixed, per_word) = (K1 * (1.0 - B), K1 * B / mean);
        let scale = term.importance * (K1 + 1.0);
        let score = |(id, (frequency, length)): (u32, (f32, u32))| {
            (id, scale * frequency / (frequency + fixed + per_word * length as f32))
        };
        Ok(union.finish(add).into_iter().map(score).collect())
    }
}

/// Merges many sorted lists, always two of like length, as a merge sort would.
#[derive(Default)]
struct Union<T> {
    /// Each is less than half as long as the one before.
    stack: Vec<Vec<(u32, T)>>,
}

impl<T: Copy> Union<T> {
    fn add(&mut self, mut list: Vec<(u32, T)>, combine: impl Fn(T, T) -> T + Copy) {
        if list.is_empty() {
            return;
        }
        while let Some(top) = self.stack.pop_if(|top| top.len() <= 2 * list.len()) {
            list = merge(&top, &list, combine);
        }
        self.stack.push(list);
    }

    fn finish(self, combine: impl Fn(T, T) -> T + Copy) -> Vec<(u32, T)> {
        let lists = self.stack.into_iter().rev();
        lists.reduce(|short, long| merge(&long, &short, combine)).unwrap_or_default()
    }
}

fn merge<T: Copy>(
    mut left: &[(u32, T)],
    mut right: &[(u32, T)],
    combine: impl Fn(T, T) -> T,
) -> Vec<(u32, T)> {
    let mut merged = Vec::with_capacity(left.len() + right.len());
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        let lower = std::hint::select_unpredictable(a.0 < b.0, a, b);
        merged.push(if a.0 == b.0 { (a.0, combine(a.1, b.1)) } else { lower });
        // Steps past the lower id, or past both if they are equal, without a branch.
        left = &left[usize::from(a.0 <= b.0)..];
        right = &right[usize::from(b.0 <= a.0)..];
    }
    merged.extend_from_slice(left);
    merged.extend_from_slice(right);
    merged
}

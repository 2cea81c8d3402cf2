//! Turns a query into a plan that scores as Lucene does: each property has its own document
//! frequency, BM25 lacks the constant factor `k1 + 1`, and a pattern's match scores 1.

use std::ops::Bound;

use super::syntax::{Clause, Leaf, Occur, Piece, Query};
use crate::budget::{Budget, Interrupted};
use crate::index::IndexError;
use crate::index::text::analyzer::Analyzer;
use crate::index::text::dictionary::Words;
use crate::index::text::evaluate::K1;
use crate::index::text::fuzzy::Matcher;
use crate::index::text::plan::{Plan, Term, all, rarity};
use crate::index::text::words::{are_unspaced, composed};
use crate::index::text::{Field, TextIndex};
use crate::value::{Pattern, Text, ValueError};

/// `None` if the query asks for nothing, being made of stopwords and punctuation.
type Planned<'a> = Result<Option<Plan<'a>>, IndexError>;

pub struct Planner<'a> {
    /// Not empty.
    pub fields: &'a [Field<'a>],
    /// Cuts the query into words, in place of each field's own.
    pub analyzer: Option<&'a Analyzer>,
    pub budget: &'a Budget,
}

/// One property, with its index under each label.
struct Property<'a> {
    fields: Vec<&'a Field<'a>>,
    analyzer: &'a Analyzer,
    budget: &'a Budget,
}

impl<'a> Planner<'a> {
    /// `only` names the property that the query is confined to.
    pub fn plan(&self, query: &Query, only: Option<&str>) -> Planned<'a> {
        Ok(match query {
            Query::Leaf(leaf) => self.leaf(leaf, only)?,
            Query::Group(clauses) => self.group(clauses, only)?,
            Query::InField(name, inner) => self.plan(inner, Some(name))?,
            Query::Boosted(boost, inner) => {
                self.plan(inner, only)?.map(|plan| Plan::Weighted(*boost, plan.into()))
            }
        })
    }

    fn group(&self, clauses: &[Clause], only: Option<&str>) -> Planned<'a> {
        let mut members: Vec<(Occur, Plan)> = Vec::new();
        for clause in clauses {
            let mut occur = clause.occur;
            if clause.follows_and {
                if let Some((previous @ Occur::Optional, _)) = members.last_mut() {
                    *previous = Occur::Required;
                }
                if occur == Occur::Optional {
                    occur = Occur::Required;
                }
            }
            members.extend(self.plan(&clause.query, only)?.map(|plan| (occur, plan)));
        }
        if members.is_empty() {
            return Ok(None);
        }
        let (mut required, mut excluded, mut optional) = (Vec::new(), Vec::new(), Vec::new());
        for (occur, plan) in members {
            match occur {
                Occur::Required => required.push(plan),
                Occur::Excluded => excluded.push(plan),
                Occur::Optional => optional.push(plan),
            }
        }
        if required.is_empty() {
            required.push(Plan::Any(std::mem::take(&mut optional)));
        }
        Ok(Some(all(required, excluded, optional)))
    }

    fn leaf(&self, leaf: &Leaf, only: Option<&str>) -> Planned<'a> {
        let is_chosen = |field: &&Field| only.is_none_or(|name| name == field.name);
        let mut fields: Vec<&Field> = self.fields.iter().filter(is_chosen).collect();
        self.budget.spend(self.fields.len())?;
        if fields.is_empty() {
            return Ok(Some(Plan::Any(Vec::new())));
        }
        fields.sort_by_key(|field| field.key);
        let mut plans = Vec::new();
        for fields in fields.chunk_by(|a, b| a.key == b.key) {
            let analyzer = self.analyzer.unwrap_or(&fields[0].index.analyzer);
            let property = Property { fields: fields.to_vec(), analyzer, budget: self.budget };
            plans.extend(property.plan(leaf)?);
        }
        Ok(if plans.is_empty() { None } else { Some(Plan::Any(plans)) })
    }
}

impl<'a> Property<'a> {
    fn plan(&self, leaf: &Leaf) -> Planned<'a> {
        let budget = self.budget;
        Ok(match leaf {
            Leaf::Term(text) => {
                let mut words = self.analyzer.words(text);
                if are_unspaced(&words) {
                    return self.phrase(words, 0);
                }
                words.retain(|word| !self.analyzer.is_stopword(word));
                let plans = words.iter().map(|word| self.scored(|index| index.alike(word, budget)));
                let plans: Vec<_> = plans.collect::<Result<_, _>>()?;
                if plans.is_empty() { None } else { Some(Plan::Any(plans)) }
            }
            Leaf::Phrase { text, slop } => self.phrase(self.analyzer.words(text), *slop)?,
            Leaf::Fuzzy { word, edits } => {
                let word = self.analyzer.normalize(word);
                Some(self.scored(|index| {
                    index.near(&word, Matcher::with_transpositions(&word, *edits), budget)
                })?)
            }
            Leaf::Wildcard(pieces) => Some(self.wildcard(pieces)?),
            Leaf::Regex(source) => {
                let flags = if self.analyzer.keeps_case() { "" } else { "i" };
                Some(self.matching("", &format!("(?{flags}s:{})", composed(source)))?)
            }
            Leaf::Range(low, high) => {
                let normal =
                    |end: &Bound<Text>| end.as_ref().map(|end| self.analyzer.normalize(end));
                let (low, high) = (normal(low), normal(high));
                Some(self.constant(|index| Ok(index.between(&low, &high, budget)?))?)
            }
        })
    }

    fn phrase(&self, words: Vec<Text>, slop: usize) -> Planned<'a> {
        let mut terms_by_field: Vec<Vec<Plan>> = self.fields.iter().map(|_| Vec::new()).collect();
        for word in words.iter().filter(|word| !self.analyzer.is_stopword(word)) {
            let terms = self.terms(|index| index.in_phrase(word, self.budget))?;
            terms_by_field.iter_mut().zip(terms).for_each(|(terms, term)| terms.push(term));
        }
        if terms_by_field[0].is_empty() {
            return Ok(None);
        }
        let phrases = self.fields.iter().zip(terms_by_field);
        let phrases = phrases.map(|(field, terms)| Plan::phrase(field, &words, slop, terms));
        Ok(Some(Plan::Best(phrases.collect())))
    }

    fn wildcard(&self, pieces: &[Piece]) -> Result<Plan<'a>, IndexError> {
        let start = match pieces.first() {
            Some(Piece::Literal(start)) => self.analyzer.normalize(start),
            _ => Text::new(),
        };
        match pieces {
            [Piece::Many] => {
                let all = self.fields.iter().map(|field| Plan::Everything(field.index));
                Ok(Plan::Constant(Plan::Any(all.collect()).into()))
            }
            [Piece::Literal(_), Piece::Many] => {
                self.constant(|index| Ok(index.starting_with(&start, self.budget, |_| true)?))
            }
            _ => {
                let parts = pieces.iter().map(|piece| match piece {
                    Piece::Literal(text) => regex::escape(&self.analyzer.normalize(text)),
                    Piece::One => ".".to_owned(),
                    Piece::Many => ".*".to_owned(),
                });
                self.matching(&start, &format!("(?s:{})", parts.collect::<String>()))
            }
        }
    }

    /// The words that the expression matches whole, all of which have that `start`.
    fn matching(&self, start: &str, expression: &str) -> Result<Plan<'a>, IndexError> {
        let refuse = |error| match error {
            ValueError::Interrupted(reason) => IndexError::Interrupted(reason),
            other => IndexError::LucenePattern(other.to_string().into()),
        };
        let whole = format!("\\A{expression}\\z").into();
        let pattern = Pattern::unanchored(&whole, self.budget).map_err(refuse)?;
        self.constant(|index| {
            let mut failure = None;
            let words = index.starting_with(start, self.budget, |word| {
                let Ok(word) = str::from_utf8(word) else { return false };
                pattern.is_match(word, self.budget).unwrap_or_else(|error| {
                    failure = Some(error);
                    false
                })
            })?;
            failure.map_or(Ok(words), |error| Err(refuse(error)))
        })
    }

    fn constant(
        &self,
        words_in: impl Fn(&TextIndex) -> Result<Words, IndexError>,
    ) -> Result<Plan<'a>, IndexError> {
        let mut terms = Vec::new();
        for field in &self.fields {
            terms.push(Plan::Term(Term::new(field.index, words_in(field.index)?, self.budget)?));
        }
        Ok(Plan::Constant(Plan::Any(terms).into()))
    }

    /// An entity with two of the labels counts once.
    fn scored(
        &self,
        words_in: impl Fn(&TextIndex) -> Result<Words, Interrupted>,
    ) -> Result<Plan<'a>, Interrupted> {
        Ok(Plan::Best(self.terms(words_in)?))
    }

    /// A term for each label.
    fn terms(
        &self,
        words_in: impl Fn(&TextIndex) -> Result<Words, Interrupted>,
    ) -> Result<Vec<Plan<'a>>, Interrupted> {
        let mut terms = Vec::new();
        for field in &self.fields {
            terms.push(Term::new(field.index, words_in(field.index)?, self.budget)?);
        }
        let documents = terms.iter().map(|term| term.index.document_count()).sum();
        let rarity = rarity(terms.iter().map(Term::posting_count).sum(), documents);
        Ok(terms.into_iter().map(|term| term.weighed(rarity / f64::from(K1 + 1.0))).collect())
    }
}

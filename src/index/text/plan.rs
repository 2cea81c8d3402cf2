//! Resolves a query's words to lists of postings, whose lengths then decide the order of work.

use super::dictionary::Words;
use super::fuzzy::Matcher;
use super::postings::WordPostings;
use super::syntax::{Form, Pattern, Query, analyze};
use super::{Field, TextIndex};
use crate::budget::{Budget, Interrupted};
use crate::value::Text;

pub enum Plan<'a> {
    /// One word or pattern in one field.
    Term(Term<'a>),
    /// The documents of `candidates` in whose field these words follow one another.
    Phrase {
        field: &'a Field<'a>,
        words: Vec<Text>,
        /// How many moves the words may be from that.
        slop: usize,
        candidates: Box<Plan<'a>>,
    },
    Everything(&'a TextIndex),
    /// `required` is not empty, and has the rarest first.
    All {
        required: Vec<Plan<'a>>,
        excluded: Vec<Plan<'a>>,
        optional: Vec<Plan<'a>>,
    },
    Any(Vec<Plan<'a>>),
    /// As `Any`, with the highest score in place of the sum.
    Best(Vec<Plan<'a>>),
    /// Every match scores 1.
    Constant(Box<Plan<'a>>),
    Weighted(f32, Box<Plan<'a>>),
}

pub struct Term<'a> {
    pub index: &'a TextIndex,
    pub lists: Vec<List<'a>>,
    /// The field's weight times the inverse document frequency.
    pub importance: f32,
}

/// The postings of one word.
pub struct List<'a> {
    pub postings: WordPostings<'a>,
    /// What each occurrence adds to the term's frequency.
    pub share: f32,
}

impl<'a> Term<'a> {
    pub fn new(index: &'a TextIndex, words: Words, budget: &Budget) -> Result<Self, Interrupted> {
        budget.spend(32 + 8 * words.len())?;
        let list = |(number, share)| List { postings: index.postings.of(number), share };
        Ok(Self { index, lists: words.into_iter().map(list).collect(), importance: 0.0 })
    }

    pub fn weighed(self, rarity: f64) -> Plan<'a> {
        Plan::Term(Self { importance: (rarity * self.index.options().weight) as f32, ..self })
    }

    pub fn posting_count(&self) -> usize {
        self.lists.iter().map(|list| list.postings.len()).sum()
    }
}

impl<'a> Plan<'a> {
    /// `terms` has one for each of the words that is no stopword.
    pub fn phrase(field: &'a Field<'a>, words: &[Text], slop: usize, mut terms: Vec<Self>) -> Self {
        let candidates = match terms.len() {
            1 if words.len() == 1 => return terms.remove(0),
            0 if field.index.analyzer.is_lucene() => return Self::Any(Vec::new()),
            0 => Self::Everything(field.index),
            _ => all(terms, Vec::new(), Vec::new()),
        };
        Self::Phrase { field, words: words.to_vec(), slop, candidates: candidates.into() }
    }

    /// No more documents than this can match.
    fn bound(&self) -> usize {
        match self {
            Self::Term(term) => term.posting_count(),
            Self::Everything(index) => index.document_count(),
            Self::All { required, .. } => required[0].bound(),
            Self::Any(plans) | Self::Best(plans) => plans.iter().map(Self::bound).sum(),
            Self::Phrase { candidates: plan, .. }
            | Self::Weighted(_, plan)
            | Self::Constant(plan) => plan.bound(),
        }
    }
}

pub struct Planner<'a> {
    /// Not empty.
    pub all_fields: &'a [Field<'a>],
    pub budget: &'a Budget,
}

type Fields<'s, 'a> = &'s [&'a Field<'a>];

impl<'a> Planner<'a> {
    /// `None` if the query asks for nothing, being made of stopwords and punctuation.
    pub fn plan(
        &self,
        query: &Query,
        fields: Fields<'_, 'a>,
    ) -> Result<Option<Plan<'a>>, Interrupted> {
        Ok(match query {
            Query::Text { text, form } => self.text(text, *form, fields)?,
            Query::Word(word) if self.is_stopword(word, fields) => None,
            Query::Word(word) => {
                across(fields, self.terms(fields, |index| index.alike(word, self.budget))?)
            }
            Query::Pattern(pattern) => {
                across(fields, self.terms(fields, |index| fitting(index, pattern, self.budget))?)
            }
            Query::Phrase(words) => across(fields, self.phrases(words, fields)?),
            Query::Everything => any(everything(fields.iter().copied())),
            Query::All(members) => self.all(members, fields)?,
            Query::Not(_) | Query::Optional(_) => self.all(std::slice::from_ref(query), fields)?,
            Query::Any(members) => {
                let plans =
                    members.iter().filter_map(|member| self.plan(member, fields).transpose());
                let plans: Vec<_> = plans.collect::<Result<_, _>>()?;
                if plans.is_empty() { None } else { any(plans) }
            }
            Query::InFields(names, inner) => {
                let named =
                    fields.iter().filter(|field| names.iter().any(|name| name == field.name));
                self.plan(inner, &named.copied().collect::<Vec<_>>())?
            }
            Query::Weighted(weight, inner) => {
                self.plan(inner, fields)?.map(|plan| Plan::Weighted(*weight, plan.into()))
            }
        })
    }

    fn text(
        &self,
        text: &str,
        form: Form,
        fields: Fields<'_, 'a>,
    ) -> Result<Option<Plan<'a>>, Interrupted> {
        let analyzer_name = |field: &&'a Field<'a>| &field.index.options().analyzer;
        let mut fields = fields.to_vec();
        fields.sort_by_key(analyzer_name);
        if fields.is_empty() {
            return self.plan(&analyze(text, form, &self.all_fields[0].index.analyzer), &[]);
        }
        let mut plans = Vec::new();
        for alike in fields.chunk_by(|a, b| analyzer_name(a) == analyzer_name(b)) {
            plans.extend(self.plan(&analyze(text, form, &alike[0].index.analyzer), alike)?);
        }
        Ok(if plans.is_empty() { None } else { any(plans) })
    }

    fn all(
        &self,
        members: &[Query],
        fields: Fields<'_, 'a>,
    ) -> Result<Option<Plan<'a>>, Interrupted> {
        let (mut required, mut excluded, mut optional) = (Vec::new(), Vec::new(), Vec::new());
        for member in members {
            match member {
                Query::Not(inner) => excluded.extend(self.plan(inner, fields)?),
                Query::Optional(inner) => optional.extend(self.plan(inner, fields)?),
                _ => required.extend(self.plan(member, fields)?),
            }
        }
        if required.is_empty() {
            if excluded.is_empty() && optional.is_empty() {
                return Ok(None);
            }
            required.extend(any(everything(self.all_fields.iter())));
        }
        Ok(Some(all(required, excluded, optional)))
    }

    /// A phrase lies within one field. Its stopwords have no postings, but must be in the text.
    fn phrases(
        &self,
        words: &[Text],
        fields: Fields<'_, 'a>,
    ) -> Result<Vec<Plan<'a>>, Interrupted> {
        let mut terms_by_field: Vec<Vec<Plan>> = fields.iter().map(|_| Vec::new()).collect();
        for word in words.iter().filter(|word| !self.is_stopword(word, fields)) {
            let terms = self.terms(fields, |index| index.in_phrase(word, self.budget))?;
            terms_by_field.iter_mut().zip(terms).for_each(|(terms, term)| terms.push(term));
        }
        let phrases = fields.iter().zip(terms_by_field);
        Ok(phrases.map(|(field, terms)| Plan::phrase(field, words, 0, terms)).collect())
    }

    /// A term for each field. They share one document frequency, or else a word would score
    /// highest in the field where it least belongs, whatever the weights.
    fn terms(
        &self,
        fields: Fields<'_, 'a>,
        words_in: impl Fn(&TextIndex) -> Result<Words, Interrupted>,
    ) -> Result<Vec<Plan<'a>>, Interrupted> {
        let mut terms = Vec::with_capacity(fields.len());
        for &&Field { index, .. } in fields {
            terms.push(Term::new(index, words_in(index)?, self.budget)?);
        }
        let documents = terms.iter().map(|term| term.index.document_count()).max().unwrap_or(0);
        let rarity = rarity(terms.iter().map(Term::posting_count).max().unwrap_or(0), documents);
        Ok(terms.into_iter().map(|term| term.weighed(rarity)).collect())
    }

    fn is_stopword(&self, word: &str, fields: Fields<'_, 'a>) -> bool {
        fields.first().unwrap_or(&&self.all_fields[0]).index.analyzer.is_stopword(word)
    }
}

/// The inverse document frequency.
pub fn rarity(matching: usize, documents: usize) -> f64 {
    let matching = matching.min(documents);
    (((documents - matching) as f64 + 0.5) / (matching as f64 + 0.5)).ln_1p()
}

/// Joins a plan for each field. Neighbours with one key are one property under several labels,
/// and an entity that has two of them counts once.
fn across<'a>(fields: Fields<'_, 'a>, plans: Vec<Plan<'a>>) -> Option<Plan<'a>> {
    let mut plans = plans.into_iter();
    let properties = fields.chunk_by(|a, b| a.key == b.key);
    any(properties.map(|same| Plan::Best(plans.by_ref().take(same.len()).collect())).collect())
}

fn any(mut plans: Vec<Plan>) -> Option<Plan> {
    if plans.len() == 1 { plans.pop() } else { Some(Plan::Any(plans)) }
}

pub fn all<'a>(
    mut required: Vec<Plan<'a>>,
    excluded: Vec<Plan<'a>>,
    optional: Vec<Plan<'a>>,
) -> Plan<'a> {
    required.sort_by_cached_key(Plan::bound);
    Plan::All { required, excluded, optional }
}

fn everything<'a>(fields: impl Iterator<Item = &'a Field<'a>>) -> Vec<Plan<'a>> {
    fields.map(|field| Plan::Everything(field.index)).collect()
}

fn fitting(index: &TextIndex, pattern: &Pattern, budget: &Budget) -> Result<Words, Interrupted> {
    match pattern {
        Pattern::Prefix(start) => index.starting_with(start, budget, |_| true),
        Pattern::Suffix(end) => {
            index.starting_with("", budget, |word| word.ends_with(end.as_bytes()))
        }
        Pattern::Infix(part) => {
            let finder = memchr::memmem::Finder::new(part.as_bytes());
            index.starting_with("", budget, |word| finder.find(word).is_some())
        }
        Pattern::Fuzzy { word, edits } => index.near(word, Matcher::new(word, *edits), budget),
    }
}

//! Resolves a query's words to lists of postings, whose lengths then decide the order of work.

use super::analyzer::Likeness;
use super::postings::WordPostings;
use super::syntax::{Pattern, Query};
use super::{Field, TextIndex};
use crate::budget::{Budget, Interrupted};
use crate::value::Text;

/// What an occurrence counts for when it is not the word as written.
const SAME_STEM: f32 = 0.5;
const SIMILAR: f32 = 0.25;

pub enum Plan<'a> {
    /// One word or pattern in one field.
    Term(Term<'a>),
    /// The documents of `candidates` in whose field these words follow one another.
    Phrase {
        field: &'a Field<'a>,
        words: &'a [Text],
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

impl Term<'_> {
    pub fn posting_count(&self) -> usize {
        self.lists.iter().map(|list| list.postings.len()).sum()
    }
}

impl Plan<'_> {
    /// No more documents than this can match.
    fn bound(&self) -> usize {
        match self {
            Self::Term(term) => term.posting_count(),
            Self::Everything(index) => index.document_count(),
            Self::All { required, .. } => required[0].bound(),
            Self::Any(plans) => plans.iter().map(Self::bound).sum(),
            Self::Phrase { candidates: plan, .. } | Self::Weighted(_, plan) => plan.bound(),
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
        query: &'a Query,
        fields: Fields<'_, 'a>,
    ) -> Result<Option<Plan<'a>>, Interrupted> {
        Ok(match query {
            Query::Word(word) if self.is_stopword(word) => None,
            Query::Word(word) => any(self.terms(fields, |index| Ok(alike(index, word)))?),
            Query::Pattern(pattern) => {
                any(self.terms(fields, |index| fitting(index, pattern, self.budget))?)
            }
            Query::Phrase(words) if words.is_empty() => None,
            Query::Phrase(words) => any(self.phrases(words, fields)?),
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

    fn all(
        &self,
        members: &'a [Query],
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
        words: &'a [Text],
        fields: Fields<'_, 'a>,
    ) -> Result<Vec<Plan<'a>>, Interrupted> {
        let mut terms_by_field: Vec<Vec<Plan>> = fields.iter().map(|_| Vec::new()).collect();
        for word in words.iter().filter(|word| !self.is_stopword(word)) {
            let terms = self.terms(fields, |index| Ok(exactly(index, word).collect()))?;
            terms_by_field.iter_mut().zip(terms).for_each(|(terms, term)| terms.push(term));
        }
        let phrases = fields.iter().zip(terms_by_field).map(|(&field, mut terms)| {
            let candidates = match terms.len() {
                1 if words.len() == 1 => return terms.remove(0),
                0 => Plan::Everything(field.index),
                _ => all(terms, Vec::new(), Vec::new()),
            };
            Plan::Phrase { field, words, candidates: candidates.into() }
        });
        Ok(phrases.collect())
    }

    /// A term for each field. They share one document frequency, or else a word would score
    /// highest in the field where it least belongs, whatever the weights.
    fn terms(
        &self,
        fields: Fields<'_, 'a>,
        words_in: impl Fn(&TextIndex) -> Result<Vec<(u32, f32)>, Interrupted>,
    ) -> Result<Vec<Plan<'a>>, Interrupted> {
        let mut terms = Vec::with_capacity(fields.len());
        for &&Field { index, .. } in fields {
            let words = words_in(index)?;
            self.budget.spend(32 + 8 * words.len())?;
            let list = |(number, share)| List { postings: index.postings.of(number), share };
            terms.push(Term {
                index,
                lists: words.into_iter().map(list).collect(),
                importance: 0.0,
            });
        }
        let documents = terms.iter().map(|term| term.index.document_count()).max().unwrap_or(0);
        let matching = terms.iter().map(Term::posting_count).max().unwrap_or(0).min(documents);
        let rarity = (((documents - matching) as f64 + 0.5) / (matching as f64 + 0.5)).ln_1p();
        let weigh = |term: Term<'a>| {
            Plan::Term(Term { importance: (rarity * term.index.options().weight) as f32, ..term })
        };
        Ok(terms.into_iter().map(weigh).collect())
    }

    fn is_stopword(&self, word: &str) -> bool {
        self.all_fields[0].index.analyzer.is_stopword(word)
    }
}

fn any(mut plans: Vec<Plan>) -> Option<Plan> {
    if plans.len() == 1 { plans.pop() } else { Some(Plan::Any(plans)) }
}

fn all<'a>(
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

/// This function and the next two give the numbers of words, each with its share.
fn exactly(index: &TextIndex, word: &str) -> impl Iterator<Item = (u32, f32)> {
    index.dictionary.first_id_of(word.as_bytes()).map(|number| (number, 1.0)).into_iter()
}

fn alike(index: &TextIndex, word: &str) -> Vec<(u32, f32)> {
    let mut words: Vec<_> = exactly(index, word).collect();
    let mut numbers = Vec::new();
    for (likeness, key) in index.analyzer.likeness_keys(word) {
        let share = match likeness {
            Likeness::Stem => SAME_STEM,
            Likeness::Sound => SIMILAR,
        };
        index.likenesses.append_ids_of(&key, &mut numbers);
        words.extend(numbers.drain(..).map(|number| (number, share)));
    }
    // The sort is stable, so each word keeps its closest likeness.
    words.sort_by_key(|(number, _)| *number);
    words.dedup_by_key(|(number, _)| *number);
    words
}

fn fitting(
    index: &TextIndex,
    pattern: &Pattern,
    budget: &Budget,
) -> Result<Vec<(u32, f32)>, Interrupted> {
    let dictionary = &index.dictionary;
    let select = |ranks, typed: &Text, share, fits: &mut dyn FnMut(&[u8]) -> bool| {
        let mut words = Vec::new();
        for run in dictionary.runs(ranks) {
            budget.spend(run.positions.len())?;
            let share_of = |word| if word == typed.as_bytes() { 1.0 } else { share };
            let fitting = run.pairs().filter(|(word, _)| fits(word));
            words.extend(fitting.map(|(word, number)| (number, share_of(word))));
        }
        Ok(words)
    };
    let whole = 0..dictionary.len();
    match pattern {
        Pattern::Prefix(start) => {
            let ranks =
                dictionary.ranks(|word| word[..word.len().min(start.len())].cmp(start.as_bytes()));
            select(ranks, start, 1.0, &mut |_| true)
        }
        Pattern::Suffix(end) => select(whole, end, 1.0, &mut |word| word.ends_with(end.as_bytes())),
        Pattern::Infix(part) => {
            let finder = memchr::memmem::Finder::new(part.as_bytes());
            select(whole, part, 1.0, &mut |word| finder.find(word).is_some())
        }
        Pattern::Fuzzy { word, edits } => {
            let mut matcher = super::fuzzy::Matcher::new(word, *edits);
            select(whole, word, SIMILAR, &mut |other| matcher.accepts(other))
        }
    }
}

//! Finds the words of an index that a query's word or pattern stands for.

use std::ops::{Bound, Range};

use super::analyzer::Likeness;
use super::fuzzy::Matcher;
use super::{TextIndex, korean};
use crate::budget::{Budget, Interrupted};
use crate::value::Text;

/// What an occurrence counts for when it is not the word as written.
const SAME_STEM: f32 = 0.5;
const SIMILAR: f32 = 0.25;

/// The numbers of words, each with what one occurrence adds to a term's frequency.
pub type Words = Vec<(u32, f32)>;

impl TextIndex {
    /// The word itself, and those with its stem or its sound.
    pub(super) fn alike(&self, word: &str, budget: &Budget) -> Result<Words, Interrupted> {
        let mut words = self.exactly(word);
        let mut numbers = Vec::new();
        for (likeness, key) in self.analyzer.likeness_keys(word) {
            let share = match likeness {
                Likeness::Stem if self.analyzer.is_lucene() => 1.0,
                Likeness::Stem => SAME_STEM,
                Likeness::Sound => SIMILAR,
            };
            self.likenesses.append_ids_of(&key, &mut numbers);
            words.extend(numbers.drain(..).map(|number| (number, share)));
        }
        if !self.analyzer.is_lucene() && !self.options().nostem {
            words.extend(self.with_particles(word, budget)?);
        }
        // The sort is stable, so each word keeps its closest likeness.
        words.sort_by_key(|(number, _)| *number);
        words.dedup_by_key(|(number, _)| *number);
        Ok(words)
    }

    /// What may stand for the word in a phrase. Only Lucene's analyzers stem there.
    pub(super) fn in_phrase(&self, word: &str, budget: &Budget) -> Result<Words, Interrupted> {
        if self.analyzer.is_lucene() { self.alike(word, budget) } else { Ok(self.exactly(word)) }
    }

    pub(super) fn starting_with(
        &self,
        start: &str,
        budget: &Budget,
        mut fits: impl FnMut(&[u8]) -> bool,
    ) -> Result<Words, Interrupted> {
        let place = |word: &[u8]| word[..word.len().min(start.len())].cmp(start.as_bytes());
        self.select(self.dictionary.ranks(place), budget, |word| fits(word).then_some(1.0))
    }

    pub(super) fn near(
        &self,
        typed: &str,
        mut matcher: Matcher,
        budget: &Budget,
    ) -> Result<Words, Interrupted> {
        self.select(0..self.dictionary.len(), budget, |word| {
            matcher.accepts(word).then(|| if word == typed.as_bytes() { 1.0 } else { SIMILAR })
        })
    }

    pub(super) fn between(
        &self,
        low: &Bound<Text>,
        high: &Bound<Text>,
        budget: &Budget,
    ) -> Result<Words, Interrupted> {
        let below = |end: &Text| self.dictionary.rank(|word| word < end.as_bytes());
        let through = |end: &Text| self.dictionary.rank(|word| word <= end.as_bytes());
        let start = match low {
            Bound::Included(low) => below(low),
            Bound::Excluded(low) => through(low),
            Bound::Unbounded => 0,
        };
        let end = match high {
            Bound::Included(high) => through(high),
            Bound::Excluded(high) => below(high),
            Bound::Unbounded => self.dictionary.len(),
        };
        self.select(start..end.max(start), budget, |_| Some(1.0))
    }

    fn exactly(&self, word: &str) -> Words {
        Vec::from_iter(self.dictionary.first_id_of(word.as_bytes()).map(|number| (number, 1.0)))
    }

    fn with_particles(&self, noun: &str, budget: &Budget) -> Result<Words, Interrupted> {
        let rank_of = |syllable: char| {
            let mut first = Text::from(noun);
            first.push(syllable);
            self.dictionary.rank(|word| word < first.as_bytes())
        };
        // These two enclose the Hangul syllables.
        self.select(rank_of('\u{ac00}')..rank_of('\u{d7a4}'), budget, |word| {
            let ending = str::from_utf8(&word[noun.len()..]).ok()?;
            korean::are_particles(noun, ending).then_some(SAME_STEM)
        })
    }

    fn select(
        &self,
        ranks: Range<usize>,
        budget: &Budget,
        mut share_of: impl FnMut(&[u8]) -> Option<f32>,
    ) -> Result<Words, Interrupted> {
        let mut words = Vec::new();
        for run in self.dictionary.runs(ranks) {
            budget.spend(run.positions.len())?;
            words.extend(run.pairs().filter_map(|(word, number)| Some((number, share_of(word)?))));
        }
        Ok(words)
    }
}

//! The full-text index of one property: an inverted index.
//!
//! Postings are kept for words as written, and a query widens a word to those that share its stem
//! or its sound. So a word is stemmed when it first enters the dictionary, not at each use.
//! Positions are not kept: a phrase is checked against the property itself.
//!
//! Invariant: a word is in the dictionary exactly when it has postings.

mod analyzer;
mod dictionary;
mod evaluate;
mod fuzzy;
mod korean;
mod lucene;
mod phrase;
mod plan;
mod postings;
mod proximity;
mod search;
mod syntax;
#[cfg(test)]
mod tests;
mod tokenizer;
mod words;

use std::sync::Arc;

use hashbrown::HashMap;
use kernels::blocks::Bitmap;

use self::analyzer::Analyzer;
pub use self::analyzer::is_language;
use self::postings::{Posting, Postings};
pub use self::search::{Search, Syntax, search};
pub use self::tokenizer::{DEFAULT_ANALYZER, analyzer_names, analyzer_stopwords, is_analyzer};
use super::tree::{ByteKeys, Tree};
use super::{FullTextOptions, IndexError};
use crate::budget::Budget;
use crate::value::{Text, Value};

#[derive(Clone)]
pub struct TextIndex {
    analyzer: Arc<Analyzer>,
    /// Each word with its number.
    dictionary: Tree<ByteKeys>,
    /// Each stem and sound with the numbers of the words that have it.
    likenesses: Tree<ByteKeys>,
    postings: Postings,
    /// The entities whose property is indexed.
    documents: Bitmap,
    total_length: u64,
    next_number: u32,
}

/// One of the indexes that a search covers.
pub struct Field<'a> {
    pub key: u32,
    pub name: &'a str,
    pub index: &'a TextIndex,
}

/// All that scoring needs to know of a word in a document.
#[derive(Clone, Copy)]
struct Occurrence {
    frequency: u32,
    /// The number of words in the document.
    length: u32,
}

impl Occurrence {
    const LENGTH_BITS: u32 = 20;
    const MAX_LENGTH: u32 = (1 << Self::LENGTH_BITS) - 1;

    fn pack(self) -> u32 {
        let frequency = self.frequency.min(u32::MAX >> Self::LENGTH_BITS);
        frequency << Self::LENGTH_BITS | self.length.min(Self::MAX_LENGTH)
    }

    fn unpack(packed: u32) -> Self {
        Self { frequency: packed >> Self::LENGTH_BITS, length: packed & Self::MAX_LENGTH }
    }
}

impl TextIndex {
    pub(super) fn build(
        options: &FullTextOptions,
        entries: &mut dyn Iterator<Item = (u32, Value)>,
        budget: &Budget,
    ) -> Result<Self, IndexError> {
        let analyzer = Arc::new(Analyzer::new(options)?);
        let (mut documents, mut total_length) = (Bitmap::default(), 0);
        let mut numbers: HashMap<Text, u32> = HashMap::new();
        // By word number: documents, each with a packed occurrence.
        let mut lists: Vec<Vec<(u32, u32)>> = Vec::new();
        let (mut frequencies, mut present) = (Vec::new(), Vec::new());
        for (id, value) in entries {
            budget.spend(8 * value.size())?;
            let texts = indexed_values(&value, &analyzer);
            if texts.is_empty() {
                continue;
            }
            let length = for_each_indexed(texts, &analyzer, |word| {
                let number = *numbers.entry_ref(word).or_insert_with(|| {
                    lists.push(Vec::new());
                    frequencies.push(0);
                    lists.len() as u32 - 1
                }) as usize;
                if frequencies[number] == 0 {
                    present.push(number);
                }
                frequencies[number] += 1;
            });
            for number in present.drain(..) {
                let frequency = std::mem::take(&mut frequencies[number]);
                lists[number].push((id, Occurrence { frequency, length }.pack()));
            }
            documents.insert(id);
            total_length += u64::from(length);
        }

        let mut words: Vec<(Text, u32)> = numbers.into_iter().collect();
        words.sort_unstable();
        let mut likenesses = Vec::new();
        for (word, number) in &words {
            budget.spend(16)?;
            likenesses
                .extend(analyzer.likeness_keys(word).into_iter().map(|(_, key)| (key, *number)));
        }
        likenesses.sort_unstable();
        let next_number = lists.len() as u32;
        let postings = lists.into_iter().zip(0..).flat_map(|(list, word)| {
            list.into_iter().map(move |(document, occurrence)| Posting {
                word,
                document,
                occurrence,
            })
        });
        Ok(Self {
            analyzer,
            dictionary: Tree::from_sorted(words.iter().map(|(word, n)| (word.as_bytes(), *n))),
            likenesses: Tree::from_sorted(likenesses),
            postings: Postings::from_sorted(postings),
            documents,
            total_length,
            next_number,
        })
    }

    pub fn options(&self) -> &FullTextOptions {
        &self.analyzer.options
    }

    pub(super) fn document_count(&self) -> usize {
        self.documents.len()
    }

    pub(super) fn memory_usage(&self) -> usize {
        let words = self.dictionary.memory_usage() + self.likenesses.memory_usage();
        words + self.postings.memory_usage() + self.documents.heap_bytes()
    }

    #[inline]
    pub(super) fn is_untidy(&self) -> bool {
        self.postings.is_untidy()
    }

    pub(super) fn tidy(&mut self) {
        self.postings.tidy();
    }

    pub(super) fn update(&mut self, id: u32, old: &Value, new: &Value) {
        let (old, new) = (indexed_values(old, &self.analyzer), indexed_values(new, &self.analyzer));
        if old == new {
            return;
        }
        if !old.is_empty() {
            self.remove(id, old);
        }
        if !new.is_empty() {
            self.insert(id, new);
        }
    }

    fn insert(&mut self, id: u32, texts: &[Value]) {
        let (frequencies, length) = self.count_words(texts);
        let mut postings = Vec::with_capacity(frequencies.len());
        for (word, frequency) in frequencies {
            let known = self.dictionary.first_id_of(word.as_bytes());
            let word = known.unwrap_or_else(|| self.add_word(&word));
            let occurrence = Occurrence { frequency, length }.pack();
            postings.push(Posting { word, document: id, occurrence });
        }
        self.postings.insert(postings);
        self.documents.insert(id);
        self.total_length += u64::from(length);
    }

    fn remove(&mut self, id: u32, texts: &[Value]) {
        let (frequencies, length) = self.count_words(texts);
        for (word, frequency) in frequencies {
            let Some(number) = self.dictionary.first_id_of(word.as_bytes()) else { continue };
            let occurrence = Occurrence { frequency, length }.pack();
            self.postings.remove(Posting { word: number, document: id, occurrence });
            if self.postings.of(number).is_empty() {
                self.dictionary.remove(word.as_bytes(), number);
                for (_, key) in self.analyzer.likeness_keys(&word) {
                    self.likenesses.remove(&key, number);
                }
            }
        }
        self.documents.remove(id);
        self.total_length = self.total_length.saturating_sub(length.into());
    }

    fn add_word(&mut self, word: &str) -> u32 {
        // The counter may have gone all the way round.
        while !self.postings.of(self.next_number).is_empty() {
            self.next_number = self.next_number.wrapping_add(1);
        }
        let number = self.next_number;
        self.next_number = number.wrapping_add(1);
        self.dictionary.insert(word.as_bytes(), number);
        for (_, key) in self.analyzer.likeness_keys(word) {
            self.likenesses.insert(&key, number);
        }
        number
    }

    fn count_words(&self, texts: &[Value]) -> (HashMap<Text, u32>, u32) {
        let bytes: usize = texts.iter().filter_map(Value::as_str).map(str::len).sum();
        let mut frequencies = HashMap::with_capacity((bytes / 6).min(256));
        let count = |word: &str| *frequencies.entry_ref(word).or_default() += 1;
        let length = for_each_indexed(texts, &self.analyzer, count);
        (frequencies, length)
    }
}

/// A string alone, the elements of a list that has strings, or nothing.
fn indexed_values<'a>(value: &'a Value, analyzer: &Analyzer) -> &'a [Value] {
    match value {
        Value::String(_) => std::slice::from_ref(value),
        Value::List(list)
            if analyzer.is_lucene() && list.iter().any(|it| it.as_str().is_some()) =>
        {
            list
        }
        _ => &[],
    }
}

/// Visits what some texts are indexed under, and returns their length in words.
fn for_each_indexed(texts: &[Value], analyzer: &Analyzer, mut visit: impl FnMut(&str)) -> u32 {
    let mut length = 0;
    for text in texts.iter().filter_map(Value::as_str) {
        analyzer.for_each_word(text, |word| {
            let mut forms = word.forms().filter(|form| !analyzer.is_stopword(form)).peekable();
            length += u32::from(forms.peek().is_some());
            forms.for_each(&mut visit);
        });
    }
    length
}

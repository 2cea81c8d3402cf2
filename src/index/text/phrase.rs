//! Tells whether a text has some words one after the other.

use memchr::memmem::Finder;

use super::words::{MAX_WORD_BYTES, composed, for_each_word_while};
use crate::value::Text;

pub struct Phrase<'a> {
    /// Folded, and at least one.
    words: &'a [Text],
    first: Finder<'a>,
    lowercase: String,
}

impl<'a> Phrase<'a> {
    pub fn new(words: &'a [Text]) -> Self {
        Self { words, first: Finder::new(words[0].as_bytes()), lowercase: String::new() }
    }

    /// In ASCII text the first word is found by a byte search, and only what follows it is split.
    pub fn is_in(&mut self, text: &str) -> bool {
        // Without an early exit, this compiles to vector instructions.
        let (mut bits, mut has_capitals) = (0, false);
        for byte in text.bytes() {
            bits |= byte;
            has_capitals |= byte.is_ascii_uppercase();
        }
        if !u8::is_ascii(&bits) || self.words.iter().any(|word| word.len() > MAX_WORD_BYTES) {
            return self.is_among_words_of(text);
        }
        let text = if has_capitals {
            text.clone_into(&mut self.lowercase);
            self.lowercase.make_ascii_lowercase();
            &self.lowercase
        } else {
            text
        };
        let is_of_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        self.first.find_iter(text.as_bytes()).any(|start| {
            let (before, rest) = text.as_bytes().split_at(start);
            let next = rest[self.words[0].len()..].iter().skip_while(|byte| !is_of_word(byte));
            // Most places fail on the first bytes of the second word.
            self.words.get(1).is_none_or(|second| next.zip(second.bytes()).all(|(a, b)| *a == b))
                && !before.last().is_some_and(is_of_word)
                && self.starts(&text[start..])
        })
    }

    fn starts(&self, text: &str) -> bool {
        let mut matched = 0;
        for_each_word_while(text, |word| {
            let fits = word.forms().any(|form| form == self.words[matched]);
            matched += usize::from(fits);
            fits && matched < self.words.len()
        });
        matched == self.words.len()
    }

    fn is_among_words_of(&self, text: &str) -> bool {
        // How much each attempt that is still alive has matched, the oldest first.
        let mut attempts: Vec<usize> = Vec::new();
        for_each_word_while(&composed(text), |word| {
            attempts.push(0);
            attempts.retain_mut(|matched| {
                *matched += 1;
                word.forms().any(|form| form == self.words[*matched - 1])
            });
            attempts.first() != Some(&self.words.len())
        });
        attempts.first() == Some(&self.words.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_byte_search_agrees_with_splitting_everything() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut found = 0;
        for _ in 0..5000 {
            let text: String = (0..12)
                .filter_map(|_| random.choice("aAb_+  ".as_bytes()))
                .map(|&b| b as char)
                .collect();
            let words: Vec<Text> = (0..random.usize(1..4))
                .filter_map(|_| random.choice(["a", "a", "aa", "b", "a+", "a++"]).map(Text::from))
                .collect();
            let mut phrase = Phrase::new(&words);
            assert_eq!(phrase.is_in(&text), phrase.is_among_words_of(&text), "{text:?} {words:?}");
            found += usize::from(phrase.is_in(&text));
        }
        assert!(found > 100);
    }
}

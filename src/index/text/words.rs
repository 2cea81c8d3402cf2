//! Splits text into case-folded words, the same way for documents and for queries.
//!
//! Words end at whitespace and punctuation other than `_`. Chinese and Japanese are written
//! without spaces, so each of their characters is a word, and a query finds them as a phrase. So
//! are Thai, Lao, Khmer and Burmese, where a letter takes its marks along.

use std::borrow::Cow;
use std::hash::BuildHasher;

use unicase::UniCase;
use unicode_normalization::char::is_combining_mark;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use crate::value::Text;

/// A longer word is cut, and ends in a hash of the whole. It leaves room in a key for a stem.
pub const MAX_WORD_BYTES: usize = 128;

#[derive(Clone, Copy)]
pub struct Word<'a> {
    /// With the signs that end names such as `c++` and `f#`.
    pub marked: &'a str,
    pub bare: &'a str,
}

impl<'a> Word<'a> {
    /// What a document is indexed under: `C++` is found by `C++` and by `C`.
    pub fn forms(self) -> impl Iterator<Item = &'a str> {
        [self.bare, self.marked].into_iter().take(1 + usize::from(self.marked != self.bare))
    }
}

pub fn for_each_word(text: &str, mut visit: impl FnMut(Word)) {
    for_each_word_while(&composed(text), |word| {
        visit(word);
        true
    });
}

/// Unicode's form NFC, in which a letter and its accent are one character.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.nfc().collect())
    }
}

/// Whether these are the letters of one word, in a script that is indexed letter by letter.
pub fn are_unspaced(words: &[Text]) -> bool {
    words.len() > 1 && words.iter().all(|word| word.starts_with(is_unspaced))
}

/// Stops when `visit` returns false. The text must be [`composed`].
pub fn for_each_word_while(text: &str, mut visit: impl FnMut(Word) -> bool) {
    let mut folded = String::new();
    let mut rest = text;
    while let Some(start) = rest.find(|c| !is_separator(c)) {
        let (word, after) = rest[start..].split_at(word_length(&rest[start..]));
        let marks = marks(after);
        let is_folded = |byte: u8| byte.is_ascii() && !byte.is_ascii_uppercase();
        let marked = if word.len() <= MAX_WORD_BYTES && word.bytes().all(is_folded) {
            &rest[start..start + word.len() + marks.len()]
        } else {
            fold_into(word, &mut folded);
            folded.push_str(marks);
            &folded
        };
        if !visit(Word { marked, bare: &marked[..marked.len() - marks.len()] }) {
            return;
        }
        rest = after;
    }
}

pub fn fold(word: &str) -> String {
    let mut folded = String::new();
    fold_into(&composed(word), &mut folded);
    folded
}

pub fn fold_into(word: &str, folded: &mut String) {
    if word.is_ascii() {
        word.clone_into(folded);
        folded.make_ascii_lowercase();
    } else {
        // Folding leaves a second dot on the Turkish İ, which nobody types.
        *folded = UniCase::unicode(word).to_folded_case().replace("i\u{307}", "i");
    }
    shorten(folded);
}

pub fn shorten(word: &mut String) {
    if word.len() > MAX_WORD_BYTES {
        let hash = foldhash::quality::FixedState::default().hash_one(&*word);
        let cut = (0..=MAX_WORD_BYTES).rfind(|&at| word.is_char_boundary(at)).unwrap_or(0);
        word.replace_range(cut.., &format!("{hash:016x}"));
    }
}

/// The length of the word with which `text` starts.
fn word_length(text: &str) -> usize {
    let ascii =
        text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
    let mut rest = text[ascii..].char_indices();
    match rest.find(|&(_, c)| is_separator(c) || is_ideographic(c) || is_unspaced(c)) {
        Some((0, c)) if ascii == 0 && is_unspaced(c) => {
            rest.find(|&(_, c)| !is_combining_mark(c)).map_or(text.len(), |(at, _)| at)
        }
        Some((0, c)) if ascii == 0 => c.len_utf8(),
        Some((at, _)) => ascii + at,
        None => text.len(),
    }
}

/// The `+`, `++` or `#` with which `after` starts, unless it joins two words as in `a+b`.
fn marks(after: &str) -> &str {
    match after.as_bytes() {
        [b'+', b'+', ..] => "++",
        [b'+' | b'#', ..] if after[1..].chars().next().is_none_or(is_separator) => &after[..1],
        _ => "",
    }
}

#[inline]
fn is_separator(c: char) -> bool {
    if c.is_ascii() {
        return !c.is_ascii_alphanumeric() && c != '_';
    }
    // Combining marks are not alphanumeric and yet belong to words, so list the punctuation.
    let may_be_punctuation = matches!(c,
        '\u{80}'..='\u{bf}' | '×' | '÷' | '\u{60c}' | '\u{61b}' | '\u{61f}' | '\u{6d4}'
        | '\u{964}' | '\u{965}' | '\u{2000}'..='\u{200b}' | '\u{200e}'..='\u{20cf}'
        | '\u{2100}'..='\u{25ff}' | '\u{2e00}'..='\u{2e7f}' | '\u{3000}'..='\u{303f}' | '\u{30fb}'
        | '\u{fe00}'..='\u{fe1f}' | '\u{fe30}'..='\u{fe6f}' | '\u{feff}'..='\u{ff65}');
    c.is_whitespace() || (may_be_punctuation && !c.is_alphanumeric())
}

/// Thai, Lao, Burmese and Khmer.
fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
}

/// Kana, ideographs and pictographs.
pub fn is_ideographic(c: char) -> bool {
    matches!(c,
        '\u{2600}'..='\u{27bf}' | '\u{3040}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}'
        | '\u{f900}'..='\u{faff}' | '\u{1f300}'..='\u{1faff}' | '\u{20000}'..='\u{3ffff}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_and_folds() {
        for (text, expected) in [
            ("An e-mail, to_me!", "an e mail to_me"),
            ("C++, F# and a+b", "c++ f# and a b"),
            ("ÉCLAIR «Straße» İzmir—ΟΔΌΣ", "éclair strasse izmir οδόσ"),
            ("图数据库db。हिन्दी", "图 数 据 库 db हिन्दी"),
            (" \t-- ", ""),
        ] {
            let mut words = Vec::new();
            for_each_word(text, |word| words.push(word.marked.to_owned()));
            assert_eq!(words.join(" "), expected);
        }
    }

    #[test]
    fn long_words_stay_distinct() {
        let long = "é".repeat(500);
        assert_ne!(fold(&format!("{long}a")), fold(&format!("{long}b")));
        assert!(fold(&long).len() <= MAX_WORD_BYTES + 16);
    }
}

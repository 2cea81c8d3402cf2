//! The analyzers that Neo4j's `fulltext.analyzer` names, and how each cuts a text into words.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_segmentation::UnicodeSegmentation;

use super::analyzer::{is_language, languages};
use super::words::{composed, fold_into, is_ideographic, shorten};

pub const DEFAULT_ANALYZER: &str = "standard-no-stop-words";

pub const ENGLISH_STOPWORDS: [&str; 33] = [
    "a", "an", "and", "are", "as", "at", "be", "but", "by", "for", "if", "in", "into", "is", "it",
    "no", "not", "of", "on", "or", "such", "that", "the", "their", "then", "there", "these",
    "they", "this", "to", "was", "will", "with",
];

/// The analyzers that are not simply a language: each with its tokenizer, and whether it leaves
/// out the English stopwords.
const ANALYZERS: &[(&str, Tokenizer, bool)] = &[
    (DEFAULT_ANALYZER, Tokenizer::Unicode, false),
    ("standard", Tokenizer::Unicode, true),
    ("standard-folding", Tokenizer::WithoutAccents, true),
    ("simple", Tokenizer::Letters, false),
    ("stop", Tokenizer::Letters, true),
    ("whitespace", Tokenizer::Whitespace, false),
    ("unicode_whitespace", Tokenizer::Whitespace, false),
    ("keyword", Tokenizer::Whole, false),
    ("cjk", Tokenizer::Bigrams, true),
    ("thai", Tokenizer::Unicode, false),
    ("english", Tokenizer::WithoutPossessive, true),
    ("french", Tokenizer::WithoutElision, false),
    ("italian", Tokenizer::WithoutElision, false),
    ("catalan", Tokenizer::WithoutElision, false),
];

/// All fold the case, but for `Whitespace` and `Whole`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tokenizer {
    /// At the word boundaries of Unicode's annex 29. So are the next four.
    Unicode,
    WithoutAccents,
    /// `Ann's` is `ann`.
    WithoutPossessive,
    /// `l'avion` is `avion`.
    WithoutElision,
    /// Chinese, Japanese and Korean become overlapping pairs of characters.
    Bigrams,
    Letters,
    Whitespace,
    Whole,
}

pub fn is_analyzer(name: &str) -> bool {
    of_analyzer(name).is_some()
}

pub fn analyzer_stopwords(name: &str) -> &'static [&'static str] {
    if of_analyzer(name).is_some_and(|(_, has_stopwords)| has_stopwords) {
        &ENGLISH_STOPWORDS
    } else {
        &[]
    }
}

/// Sorted.
pub fn analyzer_names() -> Vec<&'static str> {
    let special = ANALYZERS.iter().map(|(name, ..)| *name);
    let mut names: Vec<_> = special.chain(languages().filter(|&name| name != "none")).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// The tokenizer of an analyzer, and whether it has stopwords.
pub fn of_analyzer(name: &str) -> Option<(Tokenizer, bool)> {
    match ANALYZERS.iter().find(|(known, ..)| *known == name) {
        Some(&(_, tokenizer, has_stopwords)) => Some((tokenizer, has_stopwords)),
        None if name != "none" && is_language(name) => Some((Tokenizer::Unicode, false)),
        None => None,
    }
}

impl Tokenizer {
    pub fn for_each_word(self, text: &str, visit: &mut dyn FnMut(&str)) {
        let text = composed(text);
        let mut normal = String::new();
        let mut emit = |word: &str| {
            self.normalize(word, &mut normal);
            if !normal.is_empty() {
                visit(&normal);
            }
        };
        match self {
            Self::Unicode | Self::WithoutAccents => text.unicode_words().for_each(emit),
            Self::WithoutPossessive => text.unicode_words().map(without_possessive).for_each(emit),
            Self::WithoutElision => text.unicode_words().map(without_elision).for_each(emit),
            Self::Bigrams => for_each_bigram_or_word(&text, &mut emit),
            Self::Letters => {
                text.split(|c: char| !c.is_alphabetic() && !is_combining_mark(c)).for_each(emit);
            }
            Self::Whitespace => text.split_whitespace().for_each(emit),
            Self::Whole => emit(&text),
        }
    }

    /// Spells one composed word as the index does.
    pub fn normalize(self, word: &str, normal: &mut String) {
        match self {
            Self::Whitespace | Self::Whole => {
                word.clone_into(normal);
                shorten(normal);
            }
            Self::WithoutAccents if !word.is_ascii() => fold_into(&without_accents(word), normal),
            _ => fold_into(word, normal),
        }
    }
}

fn without_possessive(word: &str) -> &str {
    let stem = word.strip_suffix(['s', 'S']).and_then(|rest| rest.strip_suffix(['\'', '’']));
    stem.unwrap_or(word)
}

fn without_elision(word: &str) -> &str {
    const ELIDED: &str =
        "c d j l m n s t v qu un all dall dell nell sull coll jusqu lorsqu puisqu quoiqu";
    match word.split_once(['\'', '’']) {
        Some((head, rest)) if ELIDED.split(' ').any(|it| it.eq_ignore_ascii_case(head)) => rest,
        _ => word,
    }
}

fn without_accents(word: &str) -> String {
    let mut plain = String::with_capacity(word.len());
    // The marks of other scripts are vowels and voicing, not accents.
    let unmarked = word.nfkd().filter(|c| !('\u{300}'..='\u{36f}').contains(c));
    for letter in unmarked.nfc().flat_map(char::to_lowercase) {
        // Unicode does not decompose these.
        match letter {
            'æ' => plain.push_str("ae"),
            'œ' => plain.push_str("oe"),
            'þ' => plain.push_str("th"),
            'đ' | 'ð' => plain.push('d'),
            'ħ' => plain.push('h'),
            'ı' => plain.push('i'),
            'ł' => plain.push('l'),
            'ø' => plain.push('o'),
            '’' => plain.push('\''),
            other => plain.push(other),
        }
    }
    plain
}

fn for_each_bigram_or_word(text: &str, emit: &mut impl FnMut(&str)) {
    let is_paired =
        |c: char| c.is_alphanumeric() && (is_ideographic(c) || ('가'..='힣').contains(&c));
    // Full-width Latin and half-width kana take their usual forms.
    let text: String = text.nfkc().collect();
    let mut rest = &*text;
    while !rest.is_empty() {
        let (other, after) = rest.split_at(rest.find(is_paired).unwrap_or(rest.len()));
        other.unicode_words().for_each(&mut *emit);
        let (run, after) = after.split_at(after.find(|c| !is_paired(c)).unwrap_or(after.len()));
        let starts = run.char_indices().map(|(start, _)| start);
        let ends = run.char_indices().map(|(start, c)| start + c.len_utf8());
        if run.chars().nth(1).is_none() {
            emit(run);
        }
        starts.zip(ends.skip(1)).for_each(|(start, end)| emit(&run[start..end]));
        rest = after;
    }
}

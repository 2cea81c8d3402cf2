//! What a field's options mean for a text: its words, which are indexed, and which are alike.

use std::borrow::Cow;

use hashbrown::HashSet;
use rphonetic::DoubleMetaphone;
use rust_stemmers::{Algorithm, Stemmer};

use super::tokenizer::{self, ENGLISH_STOPWORDS, Tokenizer};
use super::words::{self, Word, composed, fold};
use crate::index::{FullTextOptions, IndexError};
use crate::value::Text;

/// Nothing longer is a word of any language.
const MAX_NATURAL_BYTES: usize = 64;

const LANGUAGES: &[(&str, Option<Algorithm>)] = &[
    ("arabic", Some(Algorithm::Arabic)),
    ("armenian", None),
    ("basque", None),
    ("catalan", None),
    ("chinese", None),
    ("danish", Some(Algorithm::Danish)),
    ("dutch", Some(Algorithm::Dutch)),
    ("english", Some(Algorithm::English)),
    ("finnish", Some(Algorithm::Finnish)),
    ("french", Some(Algorithm::French)),
    ("german", Some(Algorithm::German)),
    ("greek", Some(Algorithm::Greek)),
    ("hindi", None),
    ("hungarian", Some(Algorithm::Hungarian)),
    ("indonesian", None),
    ("irish", None),
    ("italian", Some(Algorithm::Italian)),
    ("lithuanian", None),
    ("nepali", None),
    ("none", None),
    ("norwegian", Some(Algorithm::Norwegian)),
    ("portuguese", Some(Algorithm::Portuguese)),
    ("romanian", Some(Algorithm::Romanian)),
    ("russian", Some(Algorithm::Russian)),
    ("serbian", None),
    ("spanish", Some(Algorithm::Spanish)),
    ("swedish", Some(Algorithm::Swedish)),
    ("tamil", Some(Algorithm::Tamil)),
    ("turkish", Some(Algorithm::Turkish)),
    ("yiddish", None),
];

pub fn is_language(name: &str) -> bool {
    languages().any(|language| language == name)
}

pub fn languages() -> impl Iterator<Item = &'static str> {
    LANGUAGES.iter().map(|(language, _)| *language)
}

/// How two words can be alike. It is the first byte of a likeness key.
#[derive(Clone, Copy)]
pub enum Likeness {
    Stem,
    Sound,
}

pub struct Analyzer {
    pub options: FullTextOptions,
    /// `None` unless the options name an analyzer.
    tokenizer: Option<Tokenizer>,
    stemmer: Option<Stemmer>,
    stopwords: HashSet<String>,
}

impl Analyzer {
    /// An unknown language has no stemmer, so that a dump that names one still loads.
    pub fn new(options: &FullTextOptions) -> Result<Self, IndexError> {
        if !(0.0..=1e9).contains(&options.weight) {
            return Err(IndexError::InvalidWeight);
        }
        let language = options.analyzer.as_ref().unwrap_or(&options.language);
        let language = LANGUAGES.iter().find(|(name, _)| name.eq_ignore_ascii_case(language));
        let algorithm =
            if options.nostem { None } else { language.and_then(|(_, algorithm)| *algorithm) };
        let mut stopwords: HashSet<_> = options.stopwords.iter().map(|word| fold(word)).collect();
        let mut tokenizer = None;
        if let Some(name) = &options.analyzer {
            let (own, has_stopwords) = tokenizer::of_analyzer(name)
                .ok_or_else(|| IndexError::UnknownAnalyzer(name.clone()))?;
            tokenizer = Some(own);
            if has_stopwords {
                stopwords.extend(ENGLISH_STOPWORDS.map(String::from));
            }
        }
        let stemmer = algorithm.map(Stemmer::create);
        Ok(Self { options: options.clone(), tokenizer, stemmer, stopwords })
    }

    pub fn is_lucene(&self) -> bool {
        self.tokenizer.is_some()
    }

    pub fn keeps_case(&self) -> bool {
        matches!(self.tokenizer, Some(Tokenizer::Whitespace | Tokenizer::Whole))
    }

    /// Stopwords included.
    pub fn for_each_word(&self, text: &str, mut visit: impl FnMut(Word)) {
        match self.tokenizer {
            None => words::for_each_word(text, visit),
            Some(tokenizer) => {
                tokenizer.for_each_word(text, &mut |word| visit(Word { marked: word, bare: word }));
            }
        }
    }

    /// The words of a query, stopwords included.
    pub fn words(&self, text: &str) -> Vec<Text> {
        let mut words = Vec::new();
        self.for_each_word(text, |word| words.push(word.marked.into()));
        words
    }

    /// Spells a part of a pattern as the index does, without cutting it into words.
    pub fn normalize(&self, part: &str) -> Text {
        let mut normal = String::new();
        self.tokenizer.unwrap_or(Tokenizer::Unicode).normalize(&composed(part), &mut normal);
        normal.into()
    }

    /// What the words of a phrase are compared by. Only Lucene's analyzers stem there.
    pub fn in_phrase<'a>(&self, word: &'a str) -> Cow<'a, str> {
        match &self.stemmer {
            Some(stemmer) if self.is_lucene() && is_natural(word) => stemmer.stem(word),
            _ => Cow::Borrowed(word),
        }
    }

    pub fn is_stopword(&self, word: &str) -> bool {
        self.stopwords.contains(word)
    }

    /// Keys that the word shares with the words like it, the closest likeness first.
    pub fn likeness_keys(&self, word: &str) -> Vec<(Likeness, Vec<u8>)> {
        let mut keys = Vec::new();
        if !is_natural(word) {
            return keys;
        }
        let mut add = |likeness, text: &str| {
            keys.push((likeness, [&[likeness as u8], text.as_bytes()].concat()));
        };
        if let Some(stemmer) = &self.stemmer {
            add(Likeness::Stem, &stemmer.stem(word));
        }
        // The encoder knows English spelling only, and slices its input by bytes.
        if self.options.phonetic && word.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            let codes = DoubleMetaphone::default().double_metaphone(word);
            let mut codes = vec![codes.primary(), codes.alternate()];
            codes.dedup();
            codes
                .iter()
                .filter(|code| !code.is_empty())
                .for_each(|code| add(Likeness::Sound, code));
        }
        keys
    }
}

fn is_natural(word: &str) -> bool {
    word.len() <= MAX_NATURAL_BYTES && !word.bytes().any(|byte| byte.is_ascii_digit())
}

//! What a field's options mean for a word: whether it is indexed, and which words are like it.

use hashbrown::HashSet;
use rphonetic::DoubleMetaphone;
use rust_stemmers::{Algorithm, Stemmer};

use super::words::fold;
use crate::index::{FullTextOptions, IndexError};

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
    LANGUAGES.iter().any(|(language, _)| *language == name)
}

/// How two words can be alike. It is the first byte of a likeness key.
#[derive(Clone, Copy)]
pub enum Likeness {
    Stem,
    Sound,
}

pub struct Analyzer {
    pub options: FullTextOptions,
    stemmer: Option<Stemmer>,
    stopwords: HashSet<String>,
}

impl Analyzer {
    /// An unknown language has no stemmer, so that a dump that names one still loads.
    pub fn new(options: &FullTextOptions) -> Result<Self, IndexError> {
        if !(0.0..=1e9).contains(&options.weight) {
            return Err(IndexError::InvalidWeight);
        }
        let language =
            LANGUAGES.iter().find(|(name, _)| name.eq_ignore_ascii_case(&options.language));
        let algorithm =
            if options.nostem { None } else { language.and_then(|(_, algorithm)| *algorithm) };
        let stopwords = options.stopwords.iter().map(|word| fold(word)).collect();
        Ok(Self { options: options.clone(), stemmer: algorithm.map(Stemmer::create), stopwords })
    }

    pub fn is_stopword(&self, word: &str) -> bool {
        self.stopwords.contains(word)
    }

    /// Keys that the word shares with the words like it, the closest likeness first.
    pub fn likeness_keys(&self, word: &str) -> Vec<(Likeness, Vec<u8>)> {
        let mut keys = Vec::new();
        if word.len() > MAX_NATURAL_BYTES || word.bytes().any(|byte| byte.is_ascii_digit()) {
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

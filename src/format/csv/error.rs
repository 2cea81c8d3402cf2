//! Why a CSV file cannot be read. Each message gives the cause and, where there is one, the cure.

use std::io;

use super::{MAX_COLUMNS, MAX_RECORD_BYTES};
use crate::budget::Interrupted;
use crate::value::Text;

#[derive(Debug, thiserror::Error)]
pub enum CsvError {
    #[error("Unsupported URI")]
    UnsupportedUri,
    #[error("Error opening CSV URI: {uri} ({cause})")]
    Open { uri: String, cause: String },
    #[error("Error reading CSV: {0}")]
    Read(#[from] io::Error),
    #[error("Error reading CSV: the file is {0}; save it as CSV in UTF-8")]
    NotText(&'static str),
    #[error(
        "CSV field terminator must be one ASCII character other than a quote or a line break, \
         not {0:?}"
    )]
    Delimiter(char),
    #[error(
        "Unknown LOAD CSV option '{0}': there are encoding, ragged, skip, comment, quote and escape"
    )]
    UnknownOption(Text),
    #[error("The LOAD CSV option '{key}' must be {expected}")]
    BadOption { key: Text, expected: &'static str },
    #[error("Error reading CSV at line {line}: {fault}")]
    Line { line: u64, fault: Fault },
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}

/// What is wrong with one line.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error(
        "a quote is opened and never closed; if quotes are plain text, add OPTIONS {{quote: ''}}"
    )]
    OpenQuote,
    #[error(
        "a quoted field has text after its closing quote; close any open quote, and write a \
         quote inside a field as \"\"; if quotes are plain text, add OPTIONS {{quote: ''}}"
    )]
    TextAfterQuote,
    #[error(
        r#"a quoted field has \" in it; if that stands for a quote, add OPTIONS {{escape: '\\'}}"#
    )]
    EscapedQuote,
    #[error(
        "the row has another length than the others; if it is a comment, add OPTIONS {{comment: '#'}}"
    )]
    Comment,
    #[error("the row is longer than {} MB; is a quote left open?", MAX_RECORD_BYTES >> 20)]
    TooLong,
    #[error("the row has more than {MAX_COLUMNS} fields")]
    TooWide,
    #[error(
        "CSV row of unexpected length: it has {found} field(s), but line {first_line} has \
         {expected}; OPTIONS {{ragged: true}} allows that, and {{skip: n}} passes over n title lines"
    )]
    Ragged { found: usize, first_line: u64, expected: usize },
    #[error(
        "the row has 1 field, but line {next_line} has {found} separated by {delimiter:?}; if \
         it is a title add OPTIONS {{skip: {}}}; else give the right FIELDTERMINATOR, or OPTIONS \
         {{ragged: true}}",
        .next_line - 1
    )]
    Title { next_line: u64, found: usize, delimiter: char },
    #[error("the column name '{0}' is repeated")]
    RepeatedName(Text),
    #[error(
        "column {column} has a value, but no name in line {header_line}; name it, or if that \
         line is a title add OPTIONS {{skip: {header_line}}}"
    )]
    UnnamedColumn { column: usize, header_line: u64 },
    #[error("fields could be separated by {0:?} or by {1:?}; give a FIELDTERMINATOR")]
    AmbiguousDelimiter(char, char),
    #[error(
        "the file mixes UTF-8 with another encoding, or is damaged; save it as UTF-8, or if it has \
         one encoding name that in OPTIONS {{encoding: '..'}}"
    )]
    MixedEncodings,
    #[error(
        "the text is not in Windows-1252, as earlier lines seemed to be; name its encoding in \
         OPTIONS {{encoding: '..'}}, or save the file as UTF-8"
    )]
    UnknownEncoding,
    #[error(
        "the text is not UTF-8, and does not show its encoding beyond doubt; name it, as in OPTIONS \
         {{encoding: '{0}'}}, which is the likeliest, or save the file as UTF-8"
    )]
    UnsureEncoding(&'static str),
    #[error(
        "the text is not valid {0}; the file is damaged, or needs another OPTIONS {{encoding: '..'}}"
    )]
    NotInEncoding(&'static str),
    #[error("there is a NUL byte, so this is not a text file")]
    Nul,
}

impl Fault {
    pub(super) fn at(self, line: u64) -> CsvError {
        CsvError::Line { line, fault: self }
    }
}

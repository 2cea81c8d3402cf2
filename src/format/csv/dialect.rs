//! Which byte separates the fields, when the query does not say.
//!
//! Each candidate is tried on the first rows. One *fits* if it cuts all of them into the same
//! number of fields, more than one. If exactly one fits, there is no doubt; if two do, it is an
//! error. If none does, the file has one column or is broken, and the likeliest candidate is
//! taken so that the error, when it comes, is about the right line.

use super::record::{Record, Split};
use super::{CsvError, Fault};

const SAMPLE_ROWS: usize = 200;

pub(super) fn usable(delimiter: char) -> Option<u8> {
    (delimiter.is_ascii() && !matches!(delimiter, '"' | '\r' | '\n' | '\0'))
        .then_some(delimiter as u8)
}

/// Excel's first line `sep=;`: the separator, and the length of the line.
pub(super) fn declared_delimiter(window: &[u8]) -> Option<(u8, usize)> {
    let end = memchr::memchr2(b'\r', b'\n', window).unwrap_or(window.len());
    let line = &window[..end];
    let (prefix, rest) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (&delimiter, padding) = rest.split_first()?;
    let is_declaration = prefix.eq_ignore_ascii_case(b"sep=")
        && !delimiter.is_ascii_alphanumeric()
        && padding.iter().all(|&byte| byte == delimiter || matches!(byte, b'"' | b' '));
    if !is_declaration {
        return None;
    }
    let line_break = if window[end..].starts_with(b"\r\n") { 2 } else { 1 };
    let delimiter = usable(char::from(delimiter))?;
    Some((delimiter, window.len().min(end + line_break)))
}

pub(super) fn detect(window: &[u8], at_end: bool, headers: bool) -> Result<u8, CsvError> {
    // A bar is common inside values, but not inside a column's name.
    let candidates: &[u8] = if headers { b",;\t|" } else { b",;\t" };
    let trials: Vec<_> = candidates.iter().map(|&byte| Trial::run(window, at_end, byte)).collect();
    let mut fitting = trials.iter().filter(|trial| trial.fits());
    match (fitting.next(), fitting.next()) {
        (Some(only), None) => Ok(only.delimiter),
        (Some(one), Some(other)) => {
            let fault = Fault::AmbiguousDelimiter(one.delimiter.into(), other.delimiter.into());
            Err(fault.at(one.first_line))
        }
        // Reversed, since the last of equals wins and that should be the comma.
        _ => Ok(trials.iter().rev().max_by_key(|t| t.likelihood()).map_or(b',', |t| t.delimiter)),
    }
}

/// The first rows as one candidate cuts them.
struct Trial {
    delimiter: u8,
    widths: Vec<usize>,
    first_line: u64,
    broken: bool,
}

impl Trial {
    fn run(mut window: &[u8], at_end: bool, delimiter: u8) -> Self {
        let mut trial = Self { delimiter, widths: Vec::new(), first_line: 1, broken: false };
        let mut record = Record::default();
        while trial.widths.len() < SAMPLE_ROWS {
            match record.split(window, at_end, delimiter) {
                Split::Complete if !record.is_blank(window) => trial.widths.push(record.width()),
                Split::Complete if trial.widths.is_empty() => trial.first_line += record.lines(),
                Split::Complete => {}
                // A first row longer than the window is all that there is to go by.
                Split::NeedsMore if trial.widths.is_empty() => {
                    trial.widths.push(record.width());
                    break;
                }
                Split::NeedsMore | Split::End => break,
                Split::Broken { .. } => {
                    trial.broken = true;
                    break;
                }
            }
            window = &window[record.length()..];
        }
        trial
    }

    fn fits(&self) -> bool {
        !self.broken && !self.widths.is_empty() && self.agreeing_rows() == self.widths.len()
    }

    /// The size of the largest group of rows with the same width, above one.
    fn agreeing_rows(&self) -> usize {
        let mut widths: Vec<_> = self.widths.iter().filter(|&&width| width > 1).collect();
        widths.sort_unstable();
        widths.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(0)
    }

    /// First whether the first row is cut at all, or failing that most rows alike; then how many.
    fn likelihood(&self) -> (bool, usize) {
        let agreeing = self.agreeing_rows();
        let plausible = self.widths.first().is_some_and(|&width| width > 1)
            || (agreeing >= 2 && agreeing * 2 > self.widths.len());
        (plausible, if plausible { agreeing } else { 0 })
    }
}

//! Which byte separates the fields, when the query does not say.
//!
//! Each candidate is tried on the first rows. One *fits* if it cuts all of them into the same
//! number of fields, more than one. If exactly one fits, there is no doubt; if two do, it is an
//! error, but for the comma in a file without headers. If none does, the file has one column, is
//! ragged or is broken, and the likeliest candidate is taken so that any error is about the right
//! line.

use super::record::{Record, Split};
use super::{CsvError, Fault, Layout};

const SAMPLE_ROWS: usize = 200;

pub(super) fn usable(delimiter: char, layout: &Layout) -> Option<u8> {
    let byte = u8::try_from(delimiter).ok().filter(u8::is_ascii)?;
    (!matches!(byte, b'\r' | b'\n' | 0) && Some(byte) != layout.quote).then_some(byte)
}

/// The separator in Excel's first line `sep=;`.
pub(super) fn declared_delimiter(window: &[u8]) -> Option<u8> {
    let end = memchr::memchr2(b'\r', b'\n', window).unwrap_or(window.len());
    let line = &window[..end];
    let (prefix, rest) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (&delimiter, padding) = rest.split_first()?;
    let is_declaration = prefix.eq_ignore_ascii_case(b"sep=")
        && !delimiter.is_ascii_alphanumeric()
        && padding.iter().all(|&byte| byte == delimiter || matches!(byte, b'"' | b' '));
    if is_declaration { usable(char::from(delimiter), &Layout::default()) } else { None }
}

pub(super) struct Detected {
    pub delimiter: u8,
    /// What a query that expected otherwise may have meant.
    pub alternative: Option<u8>,
}

/// `line` is that of the start of the window.
pub(super) fn detect(
    window: &[u8],
    at_end: bool,
    line: u64,
    headers: bool,
    layout: &Layout,
) -> Result<Detected, CsvError> {
    // A bar is common inside values, but not inside a column's name.
    let candidates: &[u8] = if headers { b",;\t|" } else { b",;\t" };
    let candidates =
        candidates.iter().filter(|&&byte| ![layout.quote, layout.escape].contains(&Some(byte)));
    let try_all = |layout: &Layout| -> Vec<_> {
        candidates.clone().map(|&byte| Trial::run(window, at_end, byte, layout)).collect()
    };
    let mut trials = try_all(layout);
    // Comments could make a table pass for one column. Cut right, it is refused with the cure.
    let with_comments = Layout { comment: Some("#".into()), ..layout.clone() };
    if layout.comment.is_none() && window.starts_with(b"#") && !trials.iter().any(Trial::fits) {
        trials = try_all(&with_comments);
    }
    let mut fitting = trials.iter().filter(|trial| trial.fits());
    let delimiter = match (fitting.next(), fitting.next()) {
        (Some(only), None) => only.delimiter,
        (Some(one), Some(other)) if one.delimiter == b',' && !headers => {
            return Ok(Detected { delimiter: b',', alternative: Some(other.delimiter) });
        }
        (Some(one), Some(other)) => {
            let fault = Fault::AmbiguousDelimiter(one.delimiter.into(), other.delimiter.into());
            return Err(fault.at(line + one.blank_lines));
        }
        // Reversed, since the last of equals wins and that should be the comma.
        _ => trials.iter().rev().max_by_key(|t| t.likelihood()).map_or(b',', |t| t.delimiter),
    };
    Ok(Detected { delimiter, alternative: (delimiter != b',').then_some(b',') })
}

/// The first rows as one candidate cuts them.
struct Trial {
    delimiter: u8,
    widths: Vec<usize>,
    /// Before the first row.
    blank_lines: u64,
    broken: bool,
}

impl Trial {
    fn run(mut window: &[u8], at_end: bool, delimiter: u8, layout: &Layout) -> Self {
        let mut trial = Self { delimiter, widths: Vec::new(), blank_lines: 0, broken: false };
        let mut record = Record::default();
        while trial.widths.len() < SAMPLE_ROWS {
            match record.split(window, at_end, delimiter, layout) {
                Split::Complete if !record.is_blank(window) => trial.widths.push(record.width()),
                Split::Complete if trial.widths.is_empty() => trial.blank_lines += record.lines(),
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

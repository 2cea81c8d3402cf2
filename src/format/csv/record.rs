//! Cuts one record into fields, as RFC 4180 has it, with any of CRLF, LF and CR as a line break.
//!
//! A quote is special only at the start of a field. Spaces and tabs around a field, outside its
//! quotes, are padding, as in FalkorDB. Fields are offsets into the caller's window, so nothing is copied.

use super::charset::{Charset, Checked};
use super::{Fault, Layout, MAX_COLUMNS};

/// DOS programs end a text file with this byte.
const END_OF_FILE_MARK: u8 = 0x1a;

pub(super) enum Split {
    Complete,
    /// The window ends inside the record.
    NeedsMore,
    /// The file has no more records.
    End,
    Broken {
        lines_in: u64,
        fault: Fault,
    },
}

struct Field {
    start: usize,
    end: usize,
    /// Whether it holds a doubled quote, an escape or a carriage return.
    needs_rewriting: bool,
}

#[derive(Default)]
pub(super) struct Record {
    fields: Vec<Field>,
    length: usize,
    lines: u64,
    /// The break that ended this record, or else the one before.
    line_break: &'static str,
}

impl Record {
    /// Takes the line at the start of `window`, whatever it holds, as a record without fields.
    pub fn pass_line(&mut self, window: &[u8], at_end: bool) -> Split {
        *self = Self { line_break: self.line_break, ..Self::default() };
        let end = memchr::memchr2(b'\r', b'\n', window).unwrap_or(window.len());
        self.length = match window[end..] {
            [] | [b'\r'] if !at_end => return Split::NeedsMore,
            [] if end == 0 => return Split::End,
            [] => end,
            [b'\r', b'\n', ..] => end + 2,
            _ => end + 1,
        };
        self.lines = 1;
        Split::Complete
    }

    /// Reads the record at the start of `window`.
    pub fn split(&mut self, window: &[u8], at_end: bool, delimiter: u8, layout: &Layout) -> Split {
        if layout.comment.as_ref().is_some_and(|mark| window.starts_with(mark.as_bytes())) {
            return self.pass_line(window, at_end);
        }
        self.fields.clear();
        self.length = 0;
        self.lines = 0;
        let window = if at_end {
            window.strip_suffix(&[END_OF_FILE_MARK]).unwrap_or(window)
        } else {
            window
        };
        if window.is_empty() && at_end {
            return Split::End;
        }
        let is_padding = |byte: &&u8| matches!(**byte, b' ' | b'\t') && **byte != delimiter;
        let skip_padding =
            |from: usize| from + window[from..].iter().take_while(is_padding).count();
        let (mut position, mut lines_in) = (0, 0);
        loop {
            if self.fields.len() == MAX_COLUMNS {
                return Split::Broken { lines_in: 0, fault: Fault::TooWide };
            }
            let field_line = lines_in;
            let start = skip_padding(position);
            let broken = |fault| Split::Broken {
                lines_in: field_line,
                fault: if needs_escape(&window[start..], layout) {
                    Fault::EscapedQuote
                } else {
                    fault
                },
            };
            if let Some(quote) = layout.quote.filter(|quote| window.get(start) == Some(quote)) {
                let Some(field) =
                    quoted_field(window, start + 1, quote, layout.escape, &mut lines_in)
                else {
                    return if at_end { broken(Fault::OpenQuote) } else { Split::NeedsMore };
                };
                position = skip_padding(field.end + 1);
                self.fields.push(field);
            } else {
                let text = &window[start..start + unquoted_length(&window[start..], delimiter)];
                position = start + text.len();
                let end = position - text.iter().rev().take_while(is_padding).count();
                self.fields.push(Field { start, end, needs_rewriting: false });
            }
            let line_break = match window[position..] {
                [byte, ..] if byte == delimiter => {
                    position += 1;
                    continue;
                }
                [] | [b'\r'] if !at_end => return Split::NeedsMore,
                [] => "",
                [b'\r', b'\n', ..] => "\r\n",
                [b'\r', ..] => "\r",
                [b'\n', ..] => "\n",
                _ => return broken(Fault::TextAfterQuote),
            };
            if !line_break.is_empty() {
                self.line_break = line_break;
            }
            self.length = position + line_break.len();
            self.lines = lines_in + 1;
            return Split::Complete;
        }
    }

    /// In bytes, with its line break.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Its length and its lines, which are then zero: the record is behind the reader.
    pub fn take_extent(&mut self) -> (usize, u64) {
        (std::mem::take(&mut self.length), std::mem::take(&mut self.lines))
    }

    pub fn lines(&self) -> u64 {
        self.lines
    }

    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// Spreadsheets write an empty row as a line of separators.
    pub fn is_blank(&self, window: &[u8]) -> bool {
        self.fields.iter().all(|field| window[field.start..field.end].trim_ascii().is_empty())
    }

    /// Appends the contents to `text`, and where each field lies in it to `fields`.
    pub fn append_to(
        &self,
        text: &mut String,
        fields: &mut Vec<(u32, u32)>,
        window: &[u8],
        charset: Charset,
        layout: &Layout,
    ) -> Result<(), Fault> {
        let record = charset.check(&window[..self.length])?;
        let base = text.len();
        // Most fields then need no copy of their own.
        if let Checked::Utf8(whole) = record {
            text.push_str(whole);
        }
        fields.extend(self.fields.iter().map(|field| {
            if matches!(record, Checked::Utf8(_)) && !field.needs_rewriting {
                return ((base + field.start) as u32, (base + field.end) as u32);
            }
            let (start, raw) = (text.len(), record.text(field.start, field.end));
            text.push_str(&if field.needs_rewriting {
                self.unescaped(&raw, layout).into()
            } else {
                raw
            });
            (start as u32, text.len() as u32)
        }));
        Ok(())
    }

    /// A quoted line break of the file's own kind becomes LF, so that the rows do not depend on
    /// the system that saved them.
    fn unescaped(&self, raw: &str, layout: &Layout) -> String {
        let (quote, escape) = (layout.quote.map(char::from), layout.escape.map(char::from));
        let is_mark = |character: &char| [quote, escape].contains(&Some(*character));
        let mut text = String::with_capacity(raw.len());
        let mut characters = raw.chars().peekable();
        while let Some(character) = characters.next() {
            // A quote in here is always the first of two.
            let escaped = if is_mark(&character) { characters.next_if(is_mark) } else { None };
            text.push(escaped.unwrap_or(character));
        }
        match self.line_break {
            "\r\n" => text.replace("\r\n", "\n"),
            "\r" => text.replace("\r\n", "\n").replace('\r', "\n"),
            _ => text,
        }
    }
}

/// The number of bytes before the first separator or line break. Fields are too short for `memchr`
/// to pay, so this tests eight bytes at a time in a register.
#[inline]
fn unquoted_length(bytes: &[u8], delimiter: u8) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        // The lowest bit that is set marks the first equal byte. Higher ones may be wrong.
        let equal = |byte: u8| {
            let difference = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let ends = equal(delimiter) | equal(b'\n') | equal(b'\r');
        if ends != 0 {
            return 8 * index + ends.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len()
        + rest.iter().take_while(|byte| ![delimiter, b'\n', b'\r'].contains(byte)).count()
}

/// The field from `start` to its closing quote, if the window holds that.
fn quoted_field(
    window: &[u8],
    start: usize,
    quote: u8,
    escape: Option<u8>,
    lines: &mut u64,
) -> Option<Field> {
    let mut needs_rewriting = false;
    let mut position = start;
    loop {
        position += memchr::memchr3(quote, b'\n', b'\r', &window[position..])?;
        // Escapes pair off, so an odd number leaves one for the quote.
        let escapes =
            window[start..position].iter().rev().take_while(|&&byte| Some(byte) == escape);
        match window[position..] {
            [b'\r', b'\n', ..] => {}
            [b'\r' | b'\n', ..] => *lines += 1,
            _ if escapes.count() % 2 == 1 => {}
            [_, next, ..] if next == quote => position += 1,
            _ => {
                needs_rewriting |=
                    escape.is_some_and(|escape| window[start..position].contains(&escape));
                return Some(Field { start, end: position, needs_rewriting });
            }
        }
        needs_rewriting |= window[position] != b'\n';
        position += 1;
    }
}

/// Whether the rest of a broken line has `\"`, and was read without that escape.
fn needs_escape(rest: &[u8], layout: &Layout) -> bool {
    let line = &rest[..memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len())];
    layout.escape.is_none() && memchr::memmem::find(line, b"\\\"").is_some()
}

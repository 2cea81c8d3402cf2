//! Cuts one record into fields, as RFC 4180 has it, with any of CRLF, LF and CR as a line break.
//!
//! A quote is special only at the start of a field. Spaces and tabs around a field, outside its
//! quotes, are padding, as in FalkorDB. Fields are offsets into the caller's window, so nothing is copied.

use super::Fault;
use super::charset::Charset;
use crate::value::{Text, text};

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
    /// Whether it holds a doubled quote or a carriage return.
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
    /// Reads the record at the start of `window`.
    pub fn split(&mut self, window: &[u8], at_end: bool, delimiter: u8) -> Split {
        self.fields.clear();
        (self.length, self.lines) = (0, 0);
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
            let field_line = lines_in;
            let start = skip_padding(position);
            if window.get(start) == Some(&b'"') {
                let Some(field) = quoted_field(window, start + 1, &mut lines_in) else {
                    let broken = Split::Broken { lines_in: field_line, fault: Fault::OpenQuote };
                    return if at_end { broken } else { Split::NeedsMore };
                };
                position = skip_padding(field.end + 1);
                self.fields.push(field);
            } else {
                let ends_field = |&byte: &u8| byte == delimiter || byte == b'\n' || byte == b'\r';
                let rest = &window[start..];
                let text = &rest[..rest.iter().position(ends_field).unwrap_or(rest.len())];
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
                _ => return Split::Broken { lines_in: field_line, fault: Fault::TextAfterQuote },
            };
            if !line_break.is_empty() {
                self.line_break = line_break;
            }
            (self.length, self.lines) = (position + line_break.len(), lines_in + 1);
            return Split::Complete;
        }
    }

    /// In bytes, with its line break.
    pub fn length(&self) -> usize {
        self.length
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

    /// The fields' contents. A quoted line break of the file's own kind becomes LF, so that the
    /// rows do not depend on the system that saved them.
    pub fn texts<'a>(
        &'a self,
        window: &'a [u8],
        charset: &mut Charset,
    ) -> Result<impl Iterator<Item = Text> + use<'a>, Fault> {
        let record = charset.check(&window[..self.length])?;
        Ok(self.fields.iter().map(move |field| {
            let text = record.text(field.start, field.end);
            if !field.needs_rewriting {
                return text::copy(&text);
            }
            let text = text.replace("\"\"", "\"");
            match self.line_break {
                "\r\n" => text.replace("\r\n", "\n").into(),
                "\r" => text.replace("\r\n", "\n").replace('\r', "\n").into(),
                _ => text.into(),
            }
        }))
    }
}

/// The field from `start` to its closing quote, if the window holds that.
fn quoted_field(window: &[u8], start: usize, lines: &mut u64) -> Option<Field> {
    let mut needs_rewriting = false;
    let mut position = start;
    loop {
        position += memchr::memchr3(b'"', b'\n', b'\r', &window[position..])?;
        match window[position..] {
            [b'"', b'"', ..] => position += 1,
            [b'"', ..] => return Some(Field { start, end: position, needs_rewriting }),
            [b'\r', b'\n', ..] => {}
            _ => *lines += 1,
        }
        needs_rewriting |= window[position] != b'\n';
        position += 1;
    }
}

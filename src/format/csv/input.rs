//! A sliding window over a file's bytes, with gzip and UTF-16 undone and no byte-order mark.
//! Quotes, separators and line breaks are then single ASCII bytes, whatever the encoding.

use std::io::{self, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use super::CsvError;
use crate::budget::Budget;

const BLOCK_BYTES: usize = 64 << 10;

/// The first bytes of files that are often taken for CSV.
const OTHER_FORMATS: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a ZIP archive or a spreadsheet workbook"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet workbook"),
    (b"\x1f\x8b", "compressed twice"),
    (b"\xff\xfe\0\0", "in UTF-32"),
    (b"\0\0\xfe\xff", "in UTF-32"),
];

pub(super) struct Input {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// Where the window starts in `buffer`.
    start: usize,
    at_end: bool,
    marked_unicode: bool,
}

impl Input {
    pub fn open(source: Box<dyn Read + Send>, budget: &Budget) -> Result<Self, CsvError> {
        let mut input = Self::filled(source, budget)?;
        if input.window().starts_with(b"\x1f\x8b") {
            input = Self::filled(Box::new(MultiGzDecoder::new(input.into_reader())), budget)?;
        }
        if let Some((_, name)) = OTHER_FORMATS.iter().find(|f| input.window().starts_with(f.0)) {
            return Err(CsvError::NotText(name));
        }
        let marked = Encoding::for_bom(input.window()).or_else(|| unmarked_utf16(input.window()));
        if let Some((encoding, mark_length)) = marked {
            input.consume(mark_length);
            if encoding != UTF_8 {
                input = Self::filled(Box::new(Utf16::new(input.into_reader(), encoding)), budget)?;
            }
            // A tool that does not know the mark keeps it as text, and the next one adds another.
            while input.window().starts_with(b"\xef\xbb\xbf") {
                input.consume(3);
            }
            input.marked_unicode = true;
        }
        Ok(input)
    }

    fn filled(source: Box<dyn Read + Send>, budget: &Budget) -> Result<Self, CsvError> {
        let mut input =
            Self { source, buffer: Vec::new(), start: 0, at_end: false, marked_unicode: false };
        input.extend(budget)?;
        Ok(input)
    }

    fn into_reader(mut self) -> impl Read + Send {
        Cursor::new(self.buffer.split_off(self.start)).chain(self.source)
    }

    pub fn window(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether the window reaches to the end of the file.
    pub fn at_end(&self) -> bool {
        self.at_end
    }

    pub fn is_marked_unicode(&self) -> bool {
        self.marked_unicode
    }

    pub fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// At least doubles the window, so that rescanning a long record takes linear time in all.
    pub fn extend(&mut self, budget: &Budget) -> Result<(), CsvError> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let mut filled = self.buffer.len();
        let more = filled.max(BLOCK_BYTES);
        budget.reserve(more)?;
        self.buffer.resize(filled + more, 0);
        while filled < self.buffer.len() && !self.at_end {
            match self.source.read(&mut self.buffer[filled..]) {
                Ok(0) => self.at_end = true,
                Ok(length) => filled += length,
                Err(e) if matches!(e.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Err(error) => return Err(error.into()),
            }
            budget.check()?;
        }
        self.buffer.truncate(filled);
        Ok(())
    }
}

/// Separators and line breaks are ASCII, so UTF-16 has NUL bytes, and mostly on one side.
fn unmarked_utf16(window: &[u8]) -> Option<(&'static Encoding, usize)> {
    let units = window[..window.len().min(1024)].as_chunks::<2>().0;
    let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let dominates = |most: usize, few: usize| most > 4 * few && most * 8 > units.len();
    match (zeros(0), zeros(1)) {
        (first, second) if dominates(second, first) => Some((UTF_16LE, 0)),
        (first, second) if dominates(first, second) => Some((UTF_16BE, 0)),
        _ => None,
    }
}

/// UTF-16 read as UTF-8. A broken code unit ends the text with a byte that UTF-8 forbids, so
/// that the error is raised where the line is known.
struct Utf16<R> {
    source: R,
    /// `None` after the end.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl<R: Read> Utf16<R> {
    fn new(source: R, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        Self { source, decoder, decoded: Cursor::default() }
    }
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.decoded.read(buffer)?;
            let (0, Some(decoder)) = (length, &mut self.decoder) else { return Ok(length) };
            let mut raw = [0; 8192];
            let length = self.source.read(&mut raw)?;
            // Two bytes give at most three, and a few may be left over from the last call.
            let mut text = vec![0; 2 * length + 16];
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(&raw[..length], &mut text, length == 0);
            text.truncate(written);
            if result != DecoderResult::InputEmpty {
                text.push(0xff);
            }
            if result != DecoderResult::InputEmpty || length == 0 {
                self.decoder = None;
            }
            self.decoded = Cursor::new(text);
        }
    }
}

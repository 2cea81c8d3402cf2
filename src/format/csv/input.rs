//! A sliding window over a file's bytes, with gzip undone, no byte-order mark, and any encoding but
//! Windows-1252 turned into UTF-8. Quotes, separators and line breaks are then single ASCII bytes.

use std::io::{self, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::CsvError;
use super::charset::Charset;
use super::guess::{Guess, guess};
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
    charset: Charset,
    /// The encoding, if it had to be guessed.
    pub guessed: Option<&'static Encoding>,
}

impl Input {
    /// A byte-order mark counts for more than the `named` encoding.
    pub fn open(
        source: Box<dyn Read + Send>,
        named: Option<&'static Encoding>,
        budget: &Budget,
    ) -> Result<Self, CsvError> {
        let charset = Charset::Undecided;
        let mut input =
            Self { source, buffer: Vec::new(), start: 0, at_end: false, charset, guessed: None };
        input.read_more(budget)?;
        if input.window().starts_with(b"\x1f\x8b") {
            input.filter(|raw| Box::new(MultiGzDecoder::new(raw)), budget)?;
        }
        if let Some((_, name)) = OTHER_FORMATS.iter().find(|f| input.window().starts_with(f.0)) {
            return Err(CsvError::NotText(name));
        }
        let known = Encoding::for_bom(input.window())
            .or(named.map(|encoding| (encoding, 0)))
            .or_else(|| unmarked_utf16(input.window()));
        let Some((encoding, mark_length)) = known else {
            input.settle_charset(budget)?;
            return Ok(input);
        };
        input.consume(mark_length);
        input.decode(encoding, budget)?;
        // A tool that does not know the mark keeps it as text, and the next one adds another.
        while input.window().starts_with(b"\xef\xbb\xbf") {
            input.consume(3);
        }
        Ok(input)
    }

    /// From the start of the window on, reads the file through another reader.
    fn filter(
        &mut self,
        wrap: impl FnOnce(Box<dyn Read + Send>) -> Box<dyn Read + Send>,
        budget: &Budget,
    ) -> Result<(), CsvError> {
        let unread = Cursor::new(self.buffer.split_off(self.start));
        let source = std::mem::replace(&mut self.source, Box::new(io::empty()));
        self.source = wrap(Box::new(unread.chain(source)));
        self.at_end = false;
        self.read_more(budget)
    }

    fn decode(&mut self, encoding: &'static Encoding, budget: &Budget) -> Result<(), CsvError> {
        self.charset = Charset::Decoded(encoding);
        if encoding == UTF_8 {
            return Ok(());
        }
        self.filter(|raw| Box::new(Decoding::new(raw, encoding)), budget)
    }

    /// Decides on the encoding once the window has a byte that is not ASCII.
    fn settle_charset(&mut self, budget: &Budget) -> Result<(), CsvError> {
        if self.charset != Charset::Undecided || self.window().is_ascii() {
            return Ok(());
        }
        let first = Encoding::ascii_valid_up_to(self.window());
        if self.window().len() - first < BLOCK_BYTES / 2 {
            self.read_more(budget)?;
        }
        // The window may end inside a character, and a line break is inside none.
        let window = self.window();
        let last_break =
            memchr::memrchr2(b'\n', b'\r', window).filter(|&at| at > first && !self.at_end);
        let sample = &window[..last_break.unwrap_or(window.len()).min(first + BLOCK_BYTES)];
        let first_line = sample[first..].split(|byte| b"\r\n".contains(byte)).next();
        let is_utf8 = |line| match str::from_utf8(line) {
            Ok(_) => true,
            Err(error) => error.error_len().is_none() && line.len() >= BLOCK_BYTES / 4,
        };
        if first_line.is_some_and(is_utf8) {
            self.charset = Charset::Utf8;
            return Ok(());
        }
        match guess(sample) {
            Guess::Western => {
                self.guessed = Some(WINDOWS_1252);
                self.charset = Charset::Windows1252;
            }
            // The record that contradicts this gets the error.
            Guess::Mixed => self.charset = Charset::Windows1252,
            Guess::Unsure(likeliest) => self.charset = Charset::Unsure(likeliest),
            Guess::Sure(encoding) => {
                self.guessed = Some(encoding);
                self.decode(encoding, budget)?;
            }
        }
        Ok(())
    }

    pub fn window(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether the window reaches to the end of the file.
    pub fn at_end(&self) -> bool {
        self.at_end
    }

    pub fn charset(&self) -> Charset {
        self.charset
    }

    pub fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// At least doubles the window, so that rescanning a long record takes linear time in all.
    pub fn extend(&mut self, budget: &Budget) -> Result<(), CsvError> {
        self.read_more(budget)?;
        self.settle_charset(budget)
    }

    fn read_more(&mut self, budget: &Budget) -> Result<(), CsvError> {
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

/// Text read as UTF-8. A broken character ends the text with a byte that UTF-8 forbids, so
/// that the error is raised where the line is known.
struct Decoding<R> {
    source: R,
    /// `None` after the end.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl<R: Read> Decoding<R> {
    fn new(source: R, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        Self { source, decoder, decoded: Cursor::default() }
    }
}

impl<R: Read> Read for Decoding<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.decoded.read(buffer)?;
            let (0, Some(decoder)) = (length, &mut self.decoder) else { return Ok(length) };
            let mut raw = [0; 8192];
            let length = self.source.read(&mut raw)?;
            // A byte gives at most three, and a few may be left over from the last call.
            let mut text = vec![0; 3 * length + 16];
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

//! What is known of the encoding of the bytes in the window, and the check of each record by that.
//!
//! UTF-8 and Windows-1252 are read as they stand, so that a later record that contradicts the
//! choice is noticed. Any other encoding has been turned into UTF-8 by then.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::Fault;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Charset {
    /// All has been ASCII so far.
    Undecided,
    Utf8,
    Windows1252,
    /// UTF-8 that was made from this encoding.
    Decoded(&'static Encoding),
    /// Only ASCII can be read. This is the likeliest encoding of the rest.
    Unsure(&'static Encoding),
}

/// A record whose encoding has been checked.
#[derive(Clone, Copy)]
pub(super) enum Checked<'a> {
    Utf8(&'a str),
    Windows1252(&'a [u8]),
}

impl Charset {
    pub fn check(self, record: &[u8]) -> Result<Checked<'_>, Fault> {
        if memchr::memchr(0, record).is_some() {
            return Err(Fault::Nul);
        }
        match (str::from_utf8(record), self) {
            (Ok(text), Self::Undecided | Self::Utf8 | Self::Decoded(_)) => Ok(Checked::Utf8(text)),
            (Ok(text), _) if text.is_ascii() => Ok(Checked::Utf8(text)),
            (_, Self::Unsure(likeliest)) => Err(Fault::UnsureEncoding(likeliest.name())),
            (Err(_), Self::Decoded(encoding)) => Err(Fault::NotInEncoding(encoding.name())),
            (Ok(_), _) | (Err(_), Self::Undecided | Self::Utf8) => Err(Fault::MixedEncodings),
            (Err(_), _) if has_utf8_latin_letter(record) => Err(Fault::MixedEncodings),
            (Err(_), _) if !could_be_windows_1252(record) => Err(Fault::UnknownEncoding),
            (Err(_), _) => Ok(Checked::Windows1252(record)),
        }
    }
}

impl<'a> Checked<'a> {
    /// The text between two offsets, each of which is next to an ASCII byte or an end.
    #[inline]
    pub fn text(self, start: usize, end: usize) -> Cow<'a, str> {
        match self {
            Self::Utf8(text) => Cow::Borrowed(&text[start..end]),
            Self::Windows1252(bytes) => {
                WINDOWS_1252.decode_without_bom_handling(&bytes[start..end]).0
            }
        }
    }
}

/// Pairs such as `Ã©`, which nobody means.
fn has_utf8_latin_letter(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|pair| matches!(pair, [0xc3, 0xa0..=0xbf]))
}

/// Five bytes are unassigned. Western words have an accent here and there, whereas in Cyrillic,
/// Greek or East Asian code pages whole words lie in the range of the accented letters.
fn could_be_windows_1252(bytes: &[u8]) -> bool {
    !bytes.iter().any(|byte| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d))
        && !bytes.windows(5).any(|run| run.iter().all(|&byte| byte >= 0xc0))
}

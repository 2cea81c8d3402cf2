//! What a query may say about a file in `OPTIONS`, where the file cannot say it for itself.

use encoding_rs::Encoding;

use super::CsvError;
use crate::value::{Map, Text, Value};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// Without one, the file decides.
    pub encoding: Option<&'static Encoding>,
    /// Whether rows may differ in their number of fields.
    pub ragged: bool,
    /// How many lines at the start are no part of the table.
    pub skip: u64,
    /// A line that starts with this is no row.
    pub comment: Option<Text>,
    pub quote: Option<u8>,
    /// Inside quotes, it makes text of a quote or of itself.
    pub escape: Option<u8>,
}

/// RFC 4180.
impl Default for Layout {
    fn default() -> Self {
        Self {
            encoding: None,
            ragged: false,
            skip: 0,
            comment: None,
            quote: Some(b'"'),
            escape: None,
        }
    }
}

impl Layout {
    /// Keys ignore case. Null or `''` switches off a `comment`, `quote` or `escape`.
    pub fn with_options(mut self, options: &Map) -> Result<Self, CsvError> {
        for (key, value) in options {
            let bad = |expected| CsvError::BadOption { key: key.clone(), expected };
            let mark = || match value {
                Value::Null => Ok(None),
                Value::String(text) if text.is_empty() => Ok(None),
                Value::String(text)
                    if text.len() == 1 && text.as_bytes()[0].is_ascii_punctuation() =>
                {
                    Ok(Some(text.as_bytes()[0]))
                }
                _ => Err(bad("one ASCII punctuation mark, or '' for none")),
            };
            match (key.to_ascii_lowercase().as_str(), value) {
                ("encoding" | "ragged" | "skip" | "comment", Value::Null) => {}
                ("encoding", _) => {
                    let expected = "the name of an encoding, such as 'UTF-8', 'windows-1250', \
                        'ISO-8859-15', 'GBK', 'Big5', 'Shift_JIS' or 'EUC-KR'";
                    self.encoding =
                        Some(value.as_str().and_then(encoding_named).ok_or_else(|| bad(expected))?);
                }
                ("ragged", _) => {
                    self.ragged = value.as_bool().ok_or_else(|| bad("true or false"))?
                }
                ("skip", _) => {
                    let lines = value.as_int().and_then(|lines| lines.try_into().ok());
                    self.skip = lines.ok_or_else(|| bad("a number of lines"))?;
                }
                ("comment", _) => {
                    let is_mark = |text: &&str| text.bytes().all(|byte| byte.is_ascii_graphic());
                    let text = value
                        .as_str()
                        .filter(is_mark)
                        .ok_or_else(|| bad("ASCII text such as '#'"))?;
                    self.comment = (!text.is_empty()).then(|| text.into());
                }
                ("quote", _) => self.quote = mark()?,
                ("escape", _) => self.escape = mark()?,
                _ => return Err(CsvError::UnknownOption(key.clone())),
            }
        }
        // A doubled quote is always read as one.
        if self.escape == self.quote {
            self.escape = None;
        }
        Ok(self)
    }
}

/// By its name on the web, or by the one that Windows and Python use.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let name = name.to_ascii_lowercase();
    let label = match name.replace(['-', '_'], "").as_str() {
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" | "uhc" | "euckr" => "euc-kr",
        "cp950" => "big5",
        "eucjp" => "euc-jp",
        "latin1" => "latin1",
        "macroman" => "macintosh",
        "utf8sig" => "utf-8",
        "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        _ => &name,
    };
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    known(label).or_else(|| known(&label.replace('_', "-")))
}

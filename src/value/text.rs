//! Values as text. Every form of a float reads back as the same float.
//!
//! | Form | 1.0 | 1e20 | Used by |
//! |---|---|---|---|
//! | [`FloatText`] | `1` | `1e+20` | a float that is a cell of a reply |
//! | [`float_to_text`] | `1.0` | `1e20` | `toString` and `+` |
//! | `Display` | `1.000000` | `100000000000000000000.000000` | lists and maps in verbose replies |

use std::fmt::{self, Display, Write};
use std::str::FromStr;

use super::{MAX_STRING_BYTES, Point, Position, Text, Value, ValueError};

/// A float laid out as C's `%.15g` does, but with as many digits as it takes to read it back.
pub struct FloatText {
    bytes: [u8; 32],
    length: usize,
}

impl FloatText {
    pub fn new(value: f64) -> Self {
        let mut text = Self { bytes: [0; 32], length: 0 };
        if !value.is_finite() {
            text.push(non_finite(value));
            return text;
        }
        let mut buffer = ryu::Buffer::new();
        let shortest = buffer.format_finite(value);
        if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
            // ryu uses no exponent in this range either.
            text.push(shortest.strip_suffix(".0").unwrap_or(shortest));
            return text;
        }
        let scientific = format!("{value:e}");
        let (digits, exponent) = scientific.split_once('e').expect("asked for an exponent");
        let magnitude = exponent.trim_start_matches('-');
        text.push(digits);
        text.push(if exponent.starts_with('-') { "e-" } else { "e+" });
        text.push(if magnitude.len() < 2 { "0" } else { "" });
        text.push(magnitude);
        text
    }

    pub fn as_str(&self) -> &str {
        std::str::from_utf8(self.as_bytes()).expect("only whole strings are pushed")
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    fn push(&mut self, piece: &str) {
        self.bytes[self.length..][..piece.len()].copy_from_slice(piece.as_bytes());
        self.length += piece.len();
    }
}

fn non_finite(value: f64) -> &'static str {
    match value {
        f64::INFINITY => "inf",
        f64::NEG_INFINITY => "-inf",
        _ => "nan",
    }
}

/// A float as Cypher spells it.
pub fn float_to_text(value: f64) -> Text {
    match value {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => ryu::Buffer::new().format(value).into(),
    }
}

/// A float as C's `%f` prints it, unless six decimals would change it.
pub struct Fixed<F>(pub F);

impl<F: ryu::Float + Display + FromStr + PartialEq + Into<f64>> Display for Fixed<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wide: f64 = self.0.into();
        if !wide.is_finite() {
            return f.write_str(non_finite(wide));
        }
        let rounded = format!("{:.6}", self.0);
        if rounded.parse().is_ok_and(|read: F| read == self.0) {
            f.write_str(&rounded)
        } else {
            f.write_str(ryu::Buffer::new().format_finite(self.0))
        }
    }
}

/// Appends the one-string form that verbose replies give to lists, maps and paths.
pub fn write_verbose(value: &Value, out: &mut String) {
    write!(out, "{value}").expect("a String takes any text");
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => Fixed(*value).fmt(f),
            Self::String(text) => f.write_str(text),
            Self::List(list) => write_joined(f, ["[", "]"], list, |f, item| item.fmt(f)),
            Self::Map(map) => {
                write_joined(f, ["{", "}"], map, |f, (key, value)| write!(f, "{key}: {value}"))
            }
            Self::Node(id) => write!(f, "({})", id.0),
            Self::Edge(id) => write!(f, "[{}]", id.0),
            Self::Path(path) => write_joined(f, ["[", "]"], path.elements(), |f, item| item.fmt(f)),
            Self::Point(point) => point.fmt(f),
            Self::Position(position) => position.fmt(f),
            Self::Bytes(bytes) => write_joined(f, ["[", "]"], &**bytes, |f, byte| byte.fmt(f)),
            Self::Vector(vector) => write_joined(f, ["<", ">"], &**vector, |f, x| Fixed(*x).fmt(f)),
            Self::TypedVector(vector) => vector.to_list().fmt(f),
            Self::Temporal(temporal) => temporal.fmt(f),
            Self::Duration(duration) => duration.fmt(f),
            Self::Sparse(sparse) => sparse.fmt(f),
        }
    }
}

/// `{:#}` leaves out the spaces after the colons, as a point that is a whole verbose cell does.
impl Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let space = if f.alternate() { "" } else { " " };
        let (latitude, longitude) = (Fixed(self.latitude as f32), Fixed(self.longitude as f32));
        write!(f, "point({{latitude:{space}{latitude}, longitude:{space}{longitude}}})")
    }
}

/// The call that makes it, with every digit.
impl Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("point({")?;
        for (axis, coordinate) in self.crs().axes().iter().zip(self.coordinates()) {
            write!(f, "{axis}: {}, ", ryu::Buffer::new().format_finite(*coordinate))?;
        }
        write!(f, "crs: '{}'}})", self.crs().name())
    }
}

/// Writes items between brackets, with commas.
fn write_joined<T>(
    f: &mut fmt::Formatter<'_>,
    [open, close]: [&str; 2],
    items: impl IntoIterator<Item = T>,
    mut write_item: impl FnMut(&mut fmt::Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    f.write_str(open)?;
    for (position, item) in items.into_iter().enumerate() {
        f.write_str(if position == 0 { "" } else { ", " })?;
        write_item(f, item)?;
    }
    f.write_str(close)
}

/// `Text::from`, by `memcpy`. The library's own conversion, and its copy of a shared string
/// before a change, go a byte at a time.
#[inline]
pub fn copy(source: &str) -> Text {
    let mut text = Text::with_capacity(source.len());
    text.push_str(source);
    text
}

/// A new string with no spare capacity, unless it would pass [`MAX_STRING_BYTES`].
pub(super) fn concatenate(front: &str, back: &str) -> Result<Text, ValueError> {
    let mut text = Text::with_capacity(checked_length(front, back)?);
    text.push_str(front);
    text.push_str(back);
    Ok(text)
}

#[inline]
fn checked_length(front: &str, back: &str) -> Result<usize, ValueError> {
    let length = front.len() + back.len();
    if length > MAX_STRING_BYTES { Err(ValueError::TooLarge) } else { Ok(length) }
}

/// Appends to a string that is being built, unless it would pass [`MAX_STRING_BYTES`].
#[inline]
pub fn append(text: &mut Text, more: &str) -> Result<(), ValueError> {
    checked_length(text, more)?;
    text.push_str(more);
    Ok(())
}

/// A target for `write!` that fails at [`MAX_STRING_BYTES`].
pub(super) struct BoundedText(Text);

impl BoundedText {
    pub fn build(write: impl FnOnce(&mut Self) -> fmt::Result) -> Result<Text, ValueError> {
        let mut text = Self(Text::new());
        write(&mut text).map_err(|_| ValueError::TooLarge)?;
        Ok(text.0)
    }
}

impl Write for BoundedText {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        append(&mut self.0, more).map_err(|_| fmt::Error)
    }
}

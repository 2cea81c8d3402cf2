//! GraphBLAS matrices, in the two forms that dumps hold: *containers* (version 18 on) and
//! serialized *blobs* (version 17, and bundles of parallel edges).
//!
//! Both come down to five arrays, named as GraphBLAS names them: `p` cuts `i` (columns) and `x`
//! (values) into slices, `h` gives each slice's row if empty rows are left out, and `b` marks the
//! positions present in a dense layout.

use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::stream::Stream;
use crate::format::FormatError;
use crate::format::bytes::{Reader, narrow};

const HYPERSPARSE: u32 = 1;
const SPARSE: u32 = 2;
const BITMAP: u32 = 4;
const FULL: u32 = 8;

/// A full matrix of one value takes no space, so its size needs a bound of its own.
const MAX_FULL_ENTRIES: u64 = 1 << 20;
const UNCOMPRESSED: i32 = -1;
const ZSTANDARD: std::ops::Range<i32> = 3000..4000;

const DAMAGED: FormatError = FormatError::Malformed("the arrays of a matrix do not fit together");

/// Unsigned integers of one width.
#[derive(Default)]
struct Array {
    bytes: Vec<u8>,
    width: usize,
}

impl Array {
    fn len(&self) -> u64 {
        self.bytes.len().checked_div(self.width).unwrap_or(0) as u64
    }

    #[inline]
    fn get(&self, index: u64) -> Result<u64, FormatError> {
        let start = usize::try_from(index).ok().and_then(|index| index.checked_mul(self.width));
        let mut element = Reader::new(start.and_then(|at| self.bytes.get(at..)).ok_or(DAMAGED)?);
        match self.width {
            1 => element.u8().map(u64::from),
            4 => element.u32().map(u64::from),
            8 => element.u64(),
            _ => Err(DAMAGED),
        }
    }
}

pub(super) struct Matrix {
    layout: u32,
    by_column: bool,
    /// Whether `x` has a single value, for all entries.
    iso: bool,
    /// The number of rows and their length; of columns, if `by_column`.
    shape: (u64, u64),
    slices: u64,
    p: Array,
    h: Array,
    b: Array,
    i: Array,
    x: Array,
}

impl Matrix {
    pub fn read_container(stream: &mut Stream) -> Result<Self, FormatError> {
        let header = stream.bytes(|_| false)?;
        let field = |offset: usize| Reader::new(header.get(offset..).unwrap_or_default());
        let (rows, columns) = (field(0).u64()?, field(8).u64()?);
        let (layout, by_column) = (field(128).u32()?, field(132).u32()? == 1);
        let iso = field(448).u8()? != 0;
        let mut array = || read_container_array(stream);
        let (x, h, p, i, b) = (array()?, array()?, array()?, array()?, array()?);
        let shape = if by_column { (columns, rows) } else { (rows, columns) };
        let slices = p.len().saturating_sub(1);
        Ok(Self { layout, by_column, iso, shape, slices, p, h, b, i, x })
    }

    /// No array may unpack to more than `max_array_bytes`.
    pub fn from_blob(blob: &[u8], max_array_bytes: usize) -> Result<Self, FormatError> {
        let mut reader = Reader::new(blob);
        let (_size, encoding, _library_version) = (reader.u64()?, reader.u32()?, reader.u32()?);
        let [row_length, rows, slices, _, _, value_width] = words(&mut reader)?;
        let sizes: [u64; 5] = words(&mut reader)?;
        reader.take(12)?;
        let flags = reader.u32()?;
        // Each is a number of blocks in the low half and a method in the high one.
        let packings: [u64; 5] = words(&mut reader)?;
        let mut block_ends = Vec::new();
        for packing in packings {
            block_ends.push(reader.take(packing as u32 as usize * 8)?);
        }
        let index_width = |bit: u32| if encoding >> bit & 1 == 1 { 4 } else { 8 };
        let widths = [index_width(12), index_width(8), 1, index_width(4), narrow(value_width)?];
        let mut arrays: [Array; 5] = Default::default();
        for (n, array) in arrays.iter_mut().enumerate() {
            if sizes[n] > max_array_bytes as u64 {
                return Err(FormatError::Malformed("a matrix is larger than its graph"));
            }
            let method = (packings[n] >> 32) as i32;
            let bytes = unpack(&mut reader, block_ends[n], method, sizes[n] as usize)?;
            *array = Array { bytes, width: widths[n] };
        }
        let [p, h, b, i, x] = arrays;
        let (layout, iso, by_column) = (flags >> 2, flags & 2 != 0, flags & 1 != 0);
        Ok(Self { layout, by_column, iso, shape: (rows, row_length), slices, p, h, b, i, x })
    }

    /// Calls `visit(row, column, value)` for each entry.
    pub fn for_each(
        &self,
        mut visit: impl FnMut(u64, u64, u64) -> Result<(), FormatError>,
    ) -> Result<(), FormatError> {
        let mut entry = |major: u64, minor: u64, position: u64| {
            let value = self.x.get(if self.iso { 0 } else { position })?;
            if self.by_column { visit(minor, major, value) } else { visit(major, minor, value) }
        };
        match self.layout {
            SPARSE | HYPERSPARSE => {
                for slice in 0..self.slices {
                    let (start, end) = (self.p.get(slice)?, self.p.get(slice + 1)?);
                    if start > end {
                        return Err(DAMAGED);
                    }
                    for position in start..end {
                        let major =
                            if self.layout == SPARSE { slice } else { self.h.get(slice)? };
                        entry(major, self.i.get(position)?, position)?;
                    }
                }
            }
            BITMAP | FULL => {
                let positions = self.shape.0.checked_mul(self.shape.1).ok_or(DAMAGED)?;
                if self.layout == FULL && self.iso && positions > MAX_FULL_ENTRIES {
                    return Err(DAMAGED);
                }
                for position in 0..positions {
                    if self.layout == FULL || self.b.get(position)? != 0 {
                        entry(position / self.shape.1, position % self.shape.1, position)?;
                    }
                }
            }
            other => return Err(FormatError::unknown("matrix layout", other)),
        }
        Ok(())
    }
}

fn words<const N: usize>(reader: &mut Reader) -> Result<[u64; N], FormatError> {
    let mut words = [0; N];
    for word in &mut words {
        *word = reader.u64()?;
    }
    Ok(words)
}

fn read_container_array(stream: &mut Stream) -> Result<Array, FormatError> {
    let mut bytes = stream.bytes(is_bare_array)?.to_vec();
    let width = match stream.raw_text()? {
        name if name.ends_with(b"64") => 8,
        name if name.ends_with(b"32") => 4,
        name if name.ends_with(b"16") => 2,
        _ => 1,
    };
    let (elements, _bytes, _handling) = (stream.unsigned()?, stream.unsigned()?, stream.signed()?);
    // The writer saves its whole allocation, rubbish included.
    bytes.truncate(narrow::<usize>(elements)?.saturating_mul(width));
    Ok(Array { bytes, width })
}

/// An inline array either fills its chunk or is followed by the name of its type.
fn is_bare_array(chunk: &[u8]) -> bool {
    let mut reader = Reader::new(chunk);
    let mut is_inline = || {
        let length = narrow(reader.u64()?)?;
        reader.take(length)?;
        Ok::<_, FormatError>(reader.is_empty() || reader.take(12)?.ends_with(b"GrB_"))
    };
    !is_inline().unwrap_or(false)
}

/// Reads the blocks of one array and joins their contents, which must come to `size` bytes.
fn unpack(
    reader: &mut Reader,
    block_ends: &[u8],
    method: i32,
    size: usize,
) -> Result<Vec<u8>, FormatError> {
    let mut array = Vec::new();
    let mut start = 0;
    for &end in block_ends.as_chunks().0 {
        let end = u64::from_le_bytes(end);
        let block = reader.take(narrow(end.checked_sub(start).ok_or(DAMAGED)?)?)?;
        start = end;
        let room = size.checked_sub(array.len()).ok_or(DAMAGED)?;
        match method {
            UNCOMPRESSED => array.extend_from_slice(block),
            _ if ZSTANDARD.contains(&method) => array.extend(
                decompress(block, room)
                    .ok_or(FormatError::Malformed("a compressed matrix does not unpack"))?,
            ),
            _ => return Err(FormatError::unknown("matrix compression", method as u32)),
        }
    }
    if array.len() == size { Ok(array) } else { Err(DAMAGED) }
}

/// One Zstandard frame. Decoding stops soon after `room` bytes, whatever the frame claims.
fn decompress(mut frame: &[u8], room: usize) -> Option<Vec<u8>> {
    let mut decoder = FrameDecoder::new();
    decoder.init(&mut frame).ok()?;
    let finished = decoder.decode_blocks(frame, BlockDecodingStrategy::UptoBytes(room + 1)).ok()?;
    if finished { decoder.collect() } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sample dumps have only the sparse layouts.
    #[test]
    fn dense_layouts_give_their_entries() {
        let entries = |layout, by_column| {
            let bytes = |bytes: [u8; 6]| Array { bytes: bytes.into(), width: 1 };
            let (b, x) = (bytes([0, 1, 0, 0, 0, 1]), bytes([10, 11, 12, 13, 14, 15]));
            let (p, h, i) = Default::default();
            let (shape, mut entries) = ((2, 3), Vec::new());
            Matrix { layout, by_column, iso: false, shape, slices: 0, p, h, b, i, x }
                .for_each(|row, column, value| {
                    entries.push((row, column, value));
                    Ok(())
                })
                .unwrap();
            entries
        };
        assert_eq!(entries(BITMAP, false), [(0, 1, 11), (1, 2, 15)]);
        assert_eq!(entries(BITMAP, true), [(1, 0, 11), (2, 1, 15)]);
        assert_eq!(entries(FULL, false)[2..4], [(0, 2, 12), (1, 0, 13)]);
    }
}

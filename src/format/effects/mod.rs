//! Effects as bytes: what replicas and the AOF get in place of queries. A saved graph is the same
//! thing, starting from nothing, so there is one format and one decoder.
//!
//! The effects of a transaction become a stream of records, and the stream is cut into pieces of
//! bounded size. The [`Receiver`] yields a graph only with the last piece, so a stream applies
//! whole or not at all.

mod columns;
mod definitions;
mod numbers;
mod piece;
mod record;
mod snapshot;
#[cfg(test)]
mod tests;
mod values;

use super::FormatError;
use super::apply::Applier;
use crate::budget::Limits;
use crate::graph::{Effect, Graph};
use piece::{Contents, Piece, PieceWriter, take_record};

/// Emits the pieces of one transaction.
pub fn encode(effects: &[Effect], emit: &mut dyn FnMut(&[u8])) {
    Encoder::new(emit).finish(effects);
}

/// Emits the pieces of one transaction whose effects come a few at a time.
pub(super) struct Encoder<'a>(PieceWriter<'a>);

impl<'a> Encoder<'a> {
    pub fn new(emit: &'a mut dyn FnMut(&[u8])) -> Self {
        Self(PieceWriter::new(Contents::Changes, emit))
    }

    pub fn add(&mut self, effects: &[Effect]) {
        effects.iter().for_each(|effect| record::write(&mut self.0, effect));
    }

    pub fn finish(mut self, last: &[Effect]) {
        self.add(last);
        self.0.finish();
    }
}

/// Emits pieces, one at least, that replace any graph with this one.
pub fn encode_graph(graph: &Graph, emit: &mut dyn FnMut(&[u8])) {
    writer_of(graph, emit).finish();
}

/// As [`encode_graph`], for what the graph would be after the streams whose pieces are `later`.
/// Nothing is applied: their records follow the graph's own.
#[cfg(any(test, feature = "redis"))]
pub(crate) fn encode_graph_after(
    graph: &Graph,
    later: &[&[u8]],
    emit: &mut dyn FnMut(&[u8]),
) -> Result<(), FormatError> {
    let later = later.iter().map(|piece| Piece::parse(piece)).collect::<Result<Vec<_>, _>>()?;
    let replaces_graph = |it: &Piece| it.number == 0 && it.contents == Contents::WholeGraph;
    let (mut writer, later) = match later.iter().rposition(replaces_graph) {
        Some(start) => (PieceWriter::new(Contents::WholeGraph, emit), &later[start..]),
        None => (writer_of(graph, emit), &later[..]),
    };
    later.iter().for_each(|piece| writer.append(piece.body));
    writer.finish();
    Ok(())
}

fn writer_of<'a>(graph: &Graph, emit: &'a mut dyn FnMut(&[u8])) -> PieceWriter<'a> {
    let mut writer = PieceWriter::new(Contents::WholeGraph, emit);
    snapshot::for_each_effect(graph, |effect| record::write(&mut writer, &effect));
    writer
}

/// Where a piece stands in its stream.
#[cfg(feature = "redis")]
pub(crate) struct Place {
    pub is_first: bool,
    pub is_last: bool,
}

/// Checks a piece, which must start a stream or follow the `arrived` pieces of one.
#[cfg(feature = "redis")]
pub(crate) fn place_of(piece: &[u8], arrived: usize) -> Result<Place, FormatError> {
    let Piece { number, is_last, .. } = Piece::parse(piece)?;
    if number != 0 && number as usize != arrived {
        return Err(OUT_OF_ORDER);
    }
    Ok(Place { is_first: number == 0, is_last })
}

/// Puts the pieces for one graph together.
#[derive(Default)]
pub struct Receiver {
    unfinished: Option<Box<Stream>>,
    limits: Limits,
}

struct Stream {
    contents: Contents,
    next_piece: u32,
    unapplied: Vec<u8>,
    /// A whole graph that is not limited by its size is built as it arrives. Changes wait for
    /// their last piece, and so apply to the graph as it is then.
    applier: Option<Applier>,
}

impl Receiver {
    /// From now on a stream may spend what is in proportion to its size, and `limits` besides. By
    /// default there is no limit: what a primary has committed, or a file holds, cannot be refused.
    pub fn limit(&mut self, limits: Limits) -> &mut Self {
        self.limits = limits;
        self
    }

    /// Returns the next version of `base` once `piece` ends its stream. An error, or the first
    /// piece of another stream, discards the pieces so far.
    pub fn receive(&mut self, base: &Graph, piece: &[u8]) -> Result<Option<Graph>, FormatError> {
        let unfinished = self.unfinished.take();
        self.add(unfinished, base, Piece::parse(piece)?)
    }

    /// As [`Self::receive`], where only a whole graph will do.
    pub(super) fn receive_saved(&mut self, piece: &[u8]) -> Result<Option<Graph>, FormatError> {
        let unfinished = self.unfinished.take();
        match Piece::parse(piece) {
            Ok(piece) if piece.contents == Contents::WholeGraph => {
                let expected = unfinished.as_ref().map_or(0, |stream| stream.next_piece);
                if piece.number != expected {
                    return Err(OUT_OF_ORDER);
                }
                self.add(unfinished, &Graph::default(), piece)
            }
            Ok(_) | Err(FormatError::ForeignEffect) => {
                Err(FormatError::Malformed("this is not a saved graph"))
            }
            Err(error) => Err(error),
        }
    }

    fn add(
        &mut self,
        unfinished: Option<Box<Stream>>,
        base: &Graph,
        piece: Piece,
    ) -> Result<Option<Graph>, FormatError> {
        let is_whole_graph = piece.contents == Contents::WholeGraph;
        let new_applier = || match is_whole_graph {
            true => Applier::new(&Graph::default(), self.limits.clone()),
            false => Applier::new(base, self.limits.clone()),
        };
        let mut stream = match unfinished {
            _ if piece.number == 0 => Stream {
                contents: piece.contents,
                next_piece: 0,
                unapplied: Vec::new(),
                applier: (is_whole_graph && self.limits.deadline.is_none()).then(new_applier),
            },
            Some(stream) => *stream,
            None => return Err(OUT_OF_ORDER),
        };
        if (piece.number, piece.contents) != (stream.next_piece, stream.contents) {
            return Err(OUT_OF_ORDER);
        }
        stream.unapplied.extend_from_slice(piece.body);
        if piece.is_last {
            let mut applier = stream.applier.unwrap_or_else(new_applier);
            applier.earn(stream.unapplied.len());
            apply_complete_records(&mut applier, &mut stream.unapplied)?;
            if !stream.unapplied.is_empty() {
                return Err(FormatError::Truncated);
            }
            return applier.finish().map(Some);
        }
        if let Some(applier) = &mut stream.applier {
            apply_complete_records(applier, &mut stream.unapplied)?;
        }
        stream.next_piece = stream.next_piece.wrapping_add(1);
        self.unfinished = Some(Box::new(stream));
        Ok(None)
    }
}

const OUT_OF_ORDER: FormatError = FormatError::Malformed("a piece is missing or out of order");

/// Leaves in `bytes` only a record whose end has not arrived.
fn apply_complete_records(applier: &mut Applier, bytes: &mut Vec<u8>) -> Result<(), FormatError> {
    let mut rest = &bytes[..];
    while let Some(record) = take_record(&mut rest)? {
        applier.apply(record::read(record)?)?;
    }
    let applied = bytes.len() - rest.len();
    bytes.drain(..applied);
    Ok(())
}

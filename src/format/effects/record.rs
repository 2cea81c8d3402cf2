//! One effect as one or more records: a tag, then its fields.
//!
//! A record names at most [`MAX_IDS`] entities. Ids travel as runs, so without that bound a few
//! bytes could ask for billions of nodes at once.

use std::ops::Range;

use super::columns;
use super::definitions::{self, CONSTRAINT_KINDS, ENTITY_KINDS, INDEX_KINDS};
use super::numbers::{self, MIN_PACKED};
use super::piece::PieceWriter;
use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer, read_items};
use crate::graph::{Effect, IdRuns, KeyId, LabelId, NameSpace, PropertyValues, TypeId};
use crate::value::{NodeId, Value};

pub(super) const MAX_IDS: usize = 1 << 16;
/// A record of values ends once their [`Value::size`] has reached this: a few megabytes.
const FULL_SIZE: usize = 1 << 17;

mod tag {
    pub const ADD_NAME: u8 = 1;
    pub const CREATE_NODES: u8 = 2;
    pub const CREATE_EDGES: u8 = 3;
    pub const ADD_LABEL: u8 = 4;
    pub const REMOVE_LABEL: u8 = 5;
    pub const SET_PROPERTIES: u8 = 6;
    pub const DELETE_EDGES: u8 = 7;
    pub const DELETE_NODES: u8 = 8;
    pub const CREATE_INDEX: u8 = 9;
    pub const DROP_INDEX: u8 = 10;
    pub const CREATE_CONSTRAINT: u8 = 11;
    pub const DROP_CONSTRAINT: u8 = 12;
    pub const VECTOR_LINKS: u8 = 13;
    pub const DECLARE: u8 = 14;
    pub const RETRACT: u8 = 15;
    pub const CREATE_PACKED_EDGES: u8 = 16;
}

const NAME_SPACES: [NameSpace; 3] = [NameSpace::Label, NameSpace::Type, NameSpace::Key];

pub(super) fn write(writer: &mut PieceWriter, effect: &Effect) {
    match effect {
        Effect::AddName { space, id, name } => writer.record(tag::ADD_NAME, |out| {
            out.code(&NAME_SPACES, *space);
            out.id(*id);
            out.text(name);
        }),
        Effect::CreateNodes { ids, labels } => {
            write_cut(writer, tag::CREATE_NODES, ids, |out, _| {
                out.count(labels.len());
                labels.iter().for_each(|label| out.id(label.0));
            })
        }
        Effect::CreateEdges { type_id, ids, ends } if ends.len() >= MIN_PACKED => {
            write_cut(writer, tag::CREATE_PACKED_EDGES, ids, |out, part| {
                out.id(type_id.0);
                numbers::write(out, &ends[part.clone()], |(source, _)| source.0.into());
                numbers::write(out, &ends[part], |(_, target)| target.0.into());
            })
        }
        Effect::CreateEdges { type_id, ids, ends } => {
            write_cut(writer, tag::CREATE_EDGES, ids, |out, part| {
                out.id(type_id.0);
                write_ends(out, &ends[part]);
            })
        }
        Effect::AddLabel { label, ids } => {
            write_cut(writer, tag::ADD_LABEL, ids, |out, _| out.id(label.0))
        }
        Effect::RemoveLabel { label, ids } => {
            write_cut(writer, tag::REMOVE_LABEL, ids, |out, _| out.id(label.0))
        }
        Effect::SetProperties { kind, key, ids, values } => {
            let length_from = |start: usize| match values {
                PropertyValues::Mixed(values) => until_full(&values[start..]),
                PropertyValues::Strings(_) => MAX_IDS / 4,
                _ => MAX_IDS,
            };
            write_cut_by(writer, tag::SET_PROPERTIES, ids, length_from, |out, part| {
                out.code(&ENTITY_KINDS, *kind);
                out.id(key.0);
                columns::write(out, values, part);
            })
        }
        Effect::DeleteEdges(ids) => write_cut(writer, tag::DELETE_EDGES, ids, |_, _| {}),
        Effect::DeleteNodes(ids) => write_cut(writer, tag::DELETE_NODES, ids, |_, _| {}),
        Effect::CreateIndex(index) => {
            writer.record(tag::CREATE_INDEX, |out| definitions::write_index(out, index))
        }
        Effect::DropIndex { scope, key, kind } => writer.record(tag::DROP_INDEX, |out| {
            definitions::write_scope(out, *scope);
            out.id(*key);
            out.code(&INDEX_KINDS, *kind);
        }),
        Effect::CreateConstraint(constraint) => writer
            .record(tag::CREATE_CONSTRAINT, |out| definitions::write_constraint(out, constraint)),
        Effect::DropConstraint { kind, scope, keys } => {
            writer.record(tag::DROP_CONSTRAINT, |out| {
                out.code(&CONSTRAINT_KINDS, *kind);
                definitions::write_scope(out, *scope);
                definitions::write_keys(out, keys);
            })
        }
        Effect::VectorLinks { scope, key, links } => writer.record(tag::VECTOR_LINKS, |out| {
            definitions::write_scope(out, *scope);
            out.id(*key);
            out.bytes(links);
        }),
        Effect::Declare(declaration) => {
            writer.record(tag::DECLARE, |out| definitions::write_declaration(out, declaration))
        }
        Effect::Retract(name) => writer.record(tag::RETRACT, |out| out.text(name)),
    }
}

pub(super) fn read(record: &[u8]) -> Result<Effect, FormatError> {
    let mut reader = Reader::new(record);
    let effect = read_effect(&mut reader)?;
    if reader.is_empty() { Ok(effect) } else { Err(FormatError::Malformed("a record is too long")) }
}

fn read_effect(reader: &mut Reader) -> Result<Effect, FormatError> {
    Ok(match reader.u8()? {
        tag::ADD_NAME => Effect::AddName {
            space: reader.code(&NAME_SPACES, "kind of name")?,
            id: reader.narrow()?,
            name: reader.text()?.into(),
        },
        tag::CREATE_NODES => {
            let ids = read_ids(reader)?;
            let mut labels = reader.list(|reader| reader.narrow().map(LabelId))?;
            // Each repeat would cost a pass over the ids.
            labels.sort_unstable();
            labels.dedup();
            Effect::CreateNodes { ids, labels }
        }
        tag::CREATE_EDGES => {
            let (ids, type_id) = (read_ids(reader)?, TypeId(reader.narrow()?));
            Effect::CreateEdges { type_id, ends: read_ends(reader, ids.len())?, ids }
        }
        tag::CREATE_PACKED_EDGES => {
            let (ids, type_id) = (read_ids(reader)?, TypeId(reader.narrow()?));
            Effect::CreateEdges { type_id, ends: read_packed_ends(reader, ids.len())?, ids }
        }
        tag::ADD_LABEL => {
            Effect::AddLabel { ids: read_ids(reader)?, label: LabelId(reader.narrow()?) }
        }
        tag::REMOVE_LABEL => {
            Effect::RemoveLabel { ids: read_ids(reader)?, label: LabelId(reader.narrow()?) }
        }
        tag::SET_PROPERTIES => {
            let ids = read_ids(reader)?;
            Effect::SetProperties {
                kind: reader.code(&ENTITY_KINDS, "kind of entity")?,
                key: KeyId(reader.narrow()?),
                values: columns::read(reader, ids.len())?,
                ids,
            }
        }
        tag::DELETE_EDGES => Effect::DeleteEdges(read_ids(reader)?),
        tag::DELETE_NODES => Effect::DeleteNodes(read_ids(reader)?),
        tag::CREATE_INDEX => Effect::CreateIndex(definitions::read_index(reader)?.into()),
        tag::DROP_INDEX => Effect::DropIndex {
            scope: definitions::read_scope(reader)?,
            key: reader.narrow()?,
            kind: reader.code(&INDEX_KINDS, "kind of index")?,
        },
        tag::CREATE_CONSTRAINT => {
            Effect::CreateConstraint(definitions::read_constraint(reader)?.into())
        }
        tag::DROP_CONSTRAINT => Effect::DropConstraint {
            kind: reader.code(&CONSTRAINT_KINDS, "kind of constraint")?,
            scope: definitions::read_scope(reader)?,
            keys: reader.list(Reader::narrow)?,
        },
        tag::VECTOR_LINKS => Effect::VectorLinks {
            scope: definitions::read_scope(reader)?,
            key: reader.narrow()?,
            links: reader.bytes()?.to_vec(),
        },
        tag::DECLARE => Effect::Declare(definitions::read_declaration(reader)?.into()),
        tag::RETRACT => Effect::Retract(reader.text()?.into()),
        other => return Err(FormatError::unknown("record", other)),
    })
}

/// How many of `values` go into one record.
fn until_full(values: &[Value]) -> usize {
    let mut size = 0;
    let has_room = |value: &&Value| {
        let had_room = size < FULL_SIZE;
        size += value.size();
        had_room
    };
    values.iter().take(MAX_IDS).take_while(has_room).count()
}

fn write_cut(
    writer: &mut PieceWriter,
    tag: u8,
    ids: &IdRuns,
    fields: impl Fn(&mut Vec<u8>, Range<usize>),
) {
    write_cut_by(writer, tag, ids, |_| MAX_IDS, fields);
}

/// Writes a record for each part of `ids`: its runs, then what `fields` adds for those positions.
/// `length_from` gives the most ids for the part that starts at a position.
fn write_cut_by(
    writer: &mut PieceWriter,
    tag: u8,
    ids: &IdRuns,
    length_from: impl Fn(usize) -> usize,
    fields: impl Fn(&mut Vec<u8>, Range<usize>),
) {
    let mut runs = ids.runs().iter().cloned();
    let mut run = 0..0;
    let (mut start, total) = (0, ids.len());
    while start < total {
        let length = length_from(start).min(total - start);
        writer.record(tag, |out| {
            out.count(length);
            let (mut left, mut previous_end) = (length as u32, 0);
            while left > 0 {
                if run.is_empty() {
                    run = runs.next().expect("the runs hold as many ids as they say");
                }
                let taken = left.min(run.end - run.start);
                // The lowest bit says whether a length follows, as scattered ids need none.
                let step = i64::from(run.start) - i64::from(previous_end);
                out.signed(step << 1 | i64::from(taken != 1));
                if taken != 1 {
                    out.id(taken);
                }
                run.start += taken;
                left -= taken;
                previous_end = run.start;
            }
            fields(out, start..start + length);
        });
        start += length;
    }
}

fn read_ids(reader: &mut Reader) -> Result<IdRuns, FormatError> {
    const BAD_RUN: FormatError = FormatError::Malformed("a run of ids is out of range");
    let mut left: u32 = reader.narrow()?;
    if left as usize > MAX_IDS {
        return Err(FormatError::TooLarge(left.into()));
    }
    let (mut ids, mut end) = (IdRuns::default(), 0u32);
    while left > 0 {
        let step = reader.signed()?;
        let length = if step & 1 == 0 { 1 } else { reader.narrow()? };
        if length == 0 || length > left {
            return Err(BAD_RUN);
        }
        left -= length;
        let start = u32::try_from(i64::from(end) + (step >> 1)).map_err(|_| BAD_RUN)?;
        end = start.checked_add(length).ok_or(BAD_RUN)?;
        ids.push_run(start..end);
    }
    Ok(ids)
}

/// Each end is a step from the same end of the edge before, which is short in sorted input.
fn write_ends(out: &mut Vec<u8>, ends: &[(NodeId, NodeId)]) {
    let mut previous = [0; 2];
    for (source, target) in ends {
        for (node, previous) in [source.0, target.0].into_iter().zip(&mut previous) {
            out.signed((node.wrapping_sub(*previous) as i32).into());
            *previous = node;
        }
    }
}

fn read_packed_ends(
    reader: &mut Reader,
    count: usize,
) -> Result<Vec<(NodeId, NodeId)>, FormatError> {
    let (sources, targets) = (numbers::read(reader, count)?, numbers::read(reader, count)?);
    let ends = sources.iter().zip(&targets);
    if ends.clone().fold(0, |bits, (source, target)| bits | source | target) >> u32::BITS != 0 {
        return Err(FormatError::Malformed("an end of a relationship is out of range"));
    }
    Ok(ends.map(|(&source, &target)| (NodeId(source as u32), NodeId(target as u32))).collect())
}

fn read_ends(reader: &mut Reader, count: usize) -> Result<Vec<(NodeId, NodeId)>, FormatError> {
    let (mut source, mut target) = (0u32, 0u32);
    read_items(count as u64, || {
        source = source.wrapping_add(reader.signed()? as u32);
        target = target.wrapping_add(reader.signed()? as u32);
        Ok((NodeId(source), NodeId(target)))
    })
}

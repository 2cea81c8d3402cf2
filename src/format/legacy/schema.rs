//! The names, indexes and constraints of a legacy graph, as the effects that create them.

use hashbrown::HashMap;

use super::stream::Stream;
use crate::format::FormatError;
use crate::format::bytes::read_items;
use crate::graph::{Effect, NameSpace};
use crate::index::{
    Constraint, ConstraintKind, ConstraintStatus, EntityKind, FullTextOptions, IndexDefinition,
    IndexOptions, Scope, Similarity, VectorOptions,
};
use crate::value::Text;

/// What a field is indexed for, from version 14 on.
mod flag {
    pub const FULL_TEXT: u64 = 1;
    pub const RANGE: u64 = 2 | 4 | 8;
    pub const VECTOR: u64 = 16;
}

/// Each field gets a copy of its label's stopwords, so their product needs a bound.
const MAX_STOPWORD_COPIES: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct Schema {
    /// To be applied before the entities.
    pub names: Vec<Effect>,
    /// To be applied after them.
    pub definitions: Vec<Effect>,
    key_ids: HashMap<Text, u32>,
}

impl Schema {
    pub fn read(stream: &mut Stream) -> Result<Self, FormatError> {
        let mut schema = Self::default();
        for (id, name) in (0..).zip(stream.list(Stream::text)?) {
            if schema.key_id(name) != id {
                return Err(FormatError::Malformed("a property name is listed twice"));
            }
        }
        for (space, entity) in
            [(NameSpace::Label, EntityKind::Node), (NameSpace::Type, EntityKind::Edge)]
        {
            for _ in 0..stream.unsigned()? {
                let (id, name) = (stream.id()?, stream.text()?);
                schema.names.push(Effect::AddName { space, id, name });
                schema.read_definitions(stream, Scope { entity, id })?;
            }
        }
        Ok(schema)
    }

    /// Indexes name their fields by text, and may name one that no entity has had.
    fn key_id(&mut self, name: Text) -> u32 {
        let id = self.key_ids.len() as u32;
        *self.key_ids.entry(name).or_insert_with_key(|name| {
            self.names.push(Effect::AddName { space: NameSpace::Key, id, name: name.clone() });
            id
        })
    }

    fn read_definitions(&mut self, stream: &mut Stream, scope: Scope) -> Result<(), FormatError> {
        for _ in 0..stream.unsigned()? {
            for (field, options) in read_index(stream)? {
                let index = IndexDefinition { scope, key: self.key_id(field), name: None, options };
                self.definitions.push(Effect::CreateIndex(index.into()));
            }
        }
        if stream.version >= 13 {
            let constraints = stream.list(|stream| read_constraint(stream, scope).map(Box::new))?;
            self.definitions.extend(constraints.into_iter().map(Effect::CreateConstraint));
        }
        Ok(())
    }
}

/// Their index has several fields, and ours is one for each field and kind.
fn read_index(stream: &mut Stream) -> Result<Vec<(Text, IndexOptions)>, FormatError> {
    if stream.version >= 14 {
        return Ok(read_fields(stream, read_field)?.concat());
    }
    match (stream.unsigned()?, stream.version) {
        (1, ..=10) => Ok(vec![(stream.text()?, IndexOptions::Range)]),
        (2, ..=10) => Ok(vec![(stream.text()?, IndexOptions::FullText(Default::default()))]),
        (1, _) => stream.list(|stream| Ok((stream.text()?, IndexOptions::Range))),
        (2, _) => read_fields(stream, |stream, shared| {
            Ok((stream.text()?, read_full_text(stream, shared)?))
        }),
        (other, _) => Err(FormatError::unknown("kind of index", other)),
    }
}

fn read_field(
    stream: &mut Stream,
    shared: &FullTextOptions,
) -> Result<Vec<(Text, IndexOptions)>, FormatError> {
    let (name, flags) = (stream.text()?, stream.unsigned()?);
    if flags & !(flag::FULL_TEXT | flag::RANGE | flag::VECTOR) != 0 {
        return Err(FormatError::unknown("index flags", flags));
    }
    let full_text = read_full_text(stream, shared)?;
    let has_vector_options = stream.version == 14 || flags & flag::VECTOR != 0;
    let vector = has_vector_options.then(|| read_vector(stream)).transpose()?;
    let kinds = [
        (flag::RANGE, Some(IndexOptions::Range)),
        (flag::FULL_TEXT, Some(full_text)),
        (flag::VECTOR, vector),
    ];
    let flagged = kinds.into_iter().filter(|(flag, _)| flags & flag != 0);
    Ok(flagged.filter_map(|(_, options)| Some((name.clone(), options?))).collect())
}

/// Reads the options that all full-text fields of a label share, then the fields.
fn read_fields<T>(
    stream: &mut Stream,
    field: impl Fn(&mut Stream, &FullTextOptions) -> Result<T, FormatError>,
) -> Result<Vec<T>, FormatError> {
    let (language, stopwords) = (stream.text()?.to_lowercase(), stream.list(Stream::text)?);
    let shared = FullTextOptions { language, stopwords, ..Default::default() };
    let count = stream.unsigned()?;
    if count.saturating_mul(shared.stopwords.len() as u64) > MAX_STOPWORD_COPIES {
        return Err(FormatError::Malformed("an index has too many fields and stopwords"));
    }
    read_items(count, || field(stream, &shared))
}

fn read_full_text(
    stream: &mut Stream,
    shared: &FullTextOptions,
) -> Result<IndexOptions, FormatError> {
    Ok(IndexOptions::FullText(FullTextOptions {
        weight: stream.double()?,
        nostem: stream.unsigned()? != 0,
        phonetic: !matches!(stream.raw_text()?, b"no" | b""),
        ..shared.clone()
    }))
}

fn read_vector(stream: &mut Stream) -> Result<IndexOptions, FormatError> {
    // Version 14 saves only the dimension, and means these.
    let mut options = VectorOptions {
        dimension: stream.id()?,
        similarity: Similarity::Euclidean,
        m: 16,
        ef_construction: 200,
        ef_runtime: 10,
    };
    if stream.version >= 15 {
        options.m = stream.id()?;
        options.ef_construction = stream.id()?;
        options.ef_runtime = stream.id()?;
        options.similarity = match stream.unsigned()? {
            0 => Similarity::Euclidean,
            2 => Similarity::Cosine,
            other => return Err(FormatError::unknown("similarity function", other)),
        };
    }
    Ok(IndexOptions::Vector(options))
}

fn read_constraint(stream: &mut Stream, scope: Scope) -> Result<Constraint, FormatError> {
    let kind = match stream.unsigned()? {
        0 => ConstraintKind::Unique,
        1 => ConstraintKind::Mandatory,
        other => return Err(FormatError::unknown("kind of constraint", other)),
    };
    let keys = stream.list(Stream::id)?;
    Ok(Constraint { kind, scope, keys, name: None, status: ConstraintStatus::Operational })
}

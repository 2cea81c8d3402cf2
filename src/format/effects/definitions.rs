//! The definitions of indexes and constraints. Creating them is what checks their contents.
//!
//! In each table of choices the position is the code in the format, so the orders are fixed.

use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer};
use crate::index::{
    Constraint, ConstraintKind, ConstraintStatus, EntityKind, FullTextOptions, IndexDefinition,
    IndexKind, IndexOptions, Scope, Similarity, VectorOptions,
};
use crate::value::Text;

pub(super) const ENTITY_KINDS: [EntityKind; 2] = [EntityKind::Node, EntityKind::Edge];
pub(super) const INDEX_KINDS: [IndexKind; 3] =
    [IndexKind::Range, IndexKind::FullText, IndexKind::Vector];
pub(super) const CONSTRAINT_KINDS: [ConstraintKind; 2] =
    [ConstraintKind::Unique, ConstraintKind::Mandatory];
const STATUSES: [ConstraintStatus; 2] = [ConstraintStatus::Operational, ConstraintStatus::Failed];
const SIMILARITIES: [Similarity; 2] = [Similarity::Euclidean, Similarity::Cosine];

pub(super) fn write_index(out: &mut Vec<u8>, index: &IndexDefinition) {
    write_scope(out, index.scope);
    out.id(index.key);
    write_name(out, index.name.as_deref());
    out.code(&INDEX_KINDS, index.options.kind());
    match &index.options {
        IndexOptions::Range => {}
        IndexOptions::FullText(options) => {
            out.text(&options.language);
            out.count(options.stopwords.len());
            options.stopwords.iter().for_each(|word| out.text(word));
            out.f64(options.weight);
            out.extend([options.nostem, options.phonetic].map(u8::from));
        }
        IndexOptions::Vector(options) => {
            out.code(&SIMILARITIES, options.similarity);
            for number in
                [options.dimension, options.m, options.ef_construction, options.ef_runtime]
            {
                out.varint(number.into());
            }
        }
    }
}

pub(super) fn read_index(reader: &mut Reader) -> Result<IndexDefinition, FormatError> {
    let (scope, key, name) = (read_scope(reader)?, reader.narrow()?, read_name(reader)?);
    let options = match reader.code(&INDEX_KINDS, "kind of index")? {
        IndexKind::Range => IndexOptions::Range,
        IndexKind::FullText => IndexOptions::FullText(FullTextOptions {
            language: reader.text()?.into(),
            stopwords: reader.list(|reader| reader.text().map(Text::from))?,
            weight: reader.f64()?,
            nostem: reader.flag()?,
            phonetic: reader.flag()?,
        }),
        IndexKind::Vector => IndexOptions::Vector(VectorOptions {
            similarity: reader.code(&SIMILARITIES, "similarity function")?,
            dimension: reader.narrow()?,
            m: reader.narrow()?,
            ef_construction: reader.narrow()?,
            ef_runtime: reader.narrow()?,
        }),
    };
    Ok(IndexDefinition { scope, key, name, options })
}

pub(super) fn write_constraint(out: &mut Vec<u8>, constraint: &Constraint) {
    out.code(&CONSTRAINT_KINDS, constraint.kind);
    write_scope(out, constraint.scope);
    write_keys(out, &constraint.keys);
    write_name(out, constraint.name.as_deref());
    out.code(&STATUSES, constraint.status);
}

pub(super) fn read_constraint(reader: &mut Reader) -> Result<Constraint, FormatError> {
    Ok(Constraint {
        kind: reader.code(&CONSTRAINT_KINDS, "kind of constraint")?,
        scope: read_scope(reader)?,
        keys: reader.list(Reader::narrow)?,
        name: read_name(reader)?,
        status: reader.code(&STATUSES, "constraint status")?,
    })
}

pub(super) fn write_scope(out: &mut Vec<u8>, scope: Scope) {
    out.code(&ENTITY_KINDS, scope.entity);
    out.id(scope.id);
}

pub(super) fn read_scope(reader: &mut Reader) -> Result<Scope, FormatError> {
    Ok(Scope { entity: reader.code(&ENTITY_KINDS, "kind of entity")?, id: reader.narrow()? })
}

pub(super) fn write_keys(out: &mut Vec<u8>, keys: &[u32]) {
    out.count(keys.len());
    keys.iter().for_each(|&key| out.id(key));
}

fn write_name(out: &mut Vec<u8>, name: Option<&str>) {
    out.push(name.is_some().into());
    if let Some(name) = name {
        out.text(name);
    }
}

fn read_name(reader: &mut Reader) -> Result<Option<Text>, FormatError> {
    Ok(if reader.flag()? { Some(reader.text()?.into()) } else { None })
}

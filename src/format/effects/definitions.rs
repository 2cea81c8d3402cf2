//! The definitions of indexes and constraints. Creating them is what checks their contents.
//!
//! In each table of choices the position is the code in the format, so the orders are fixed.

use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer};
use crate::index::{
    Constraint, ConstraintKind, ConstraintStatus, Declaration, Declared, EntityKind,
    FullTextOptions, IndexDefinition, IndexKind, IndexOptions, PropertyType, Scope, Similarity,
    VectorOptions,
};
use crate::value::Text;

pub(super) const ENTITY_KINDS: [EntityKind; 2] = [EntityKind::Node, EntityKind::Edge];
pub(super) const INDEX_KINDS: [IndexKind; 3] =
    [IndexKind::Range, IndexKind::FullText, IndexKind::Vector];
pub(super) const CONSTRAINT_KINDS: [ConstraintKind; 2] =
    [ConstraintKind::Unique, ConstraintKind::Mandatory];
const STATUSES: [ConstraintStatus; 2] = [ConstraintStatus::Operational, ConstraintStatus::Failed];
const SIMILARITIES: [Similarity; 2] = [Similarity::Euclidean, Similarity::Cosine];

/// The kinds of index as record 9 has them, and those of declarations after them.
mod kind {
    pub const RANGE: u8 = 0;
    pub const FULL_TEXT: u8 = 1;
    pub const VECTOR: u8 = 2;
    pub const ANALYZED_TEXT: u8 = 3;
    pub const TEXT: u8 = 4;
    pub const POINT: u8 = 5;
    pub const LOOKUP: u8 = 6;
    pub const UNIQUE: u8 = 7;
    pub const KEY: u8 = 8;
    pub const EXISTS: u8 = 9;
    pub const TYPED: u8 = 10;
}

pub(super) fn write_index(out: &mut Vec<u8>, index: &IndexDefinition) {
    write_scope(out, index.scope);
    out.id(index.key);
    write_name(out, index.name.as_deref());
    write_kind(out, &index.options.clone().into());
}

pub(super) fn read_index(reader: &mut Reader) -> Result<IndexDefinition, FormatError> {
    let (scope, key, name) = (read_scope(reader)?, reader.narrow()?, read_name(reader)?);
    let options = match read_kind(reader)? {
        Declared::Range => IndexOptions::Range,
        Declared::FullText(options) => IndexOptions::FullText(options),
        Declared::Vector(options) => IndexOptions::Vector(options),
        _ => return Err(FormatError::Malformed("an index has the kind of a declaration")),
    };
    Ok(IndexDefinition { scope, key, name, options })
}

pub(super) fn write_declaration(out: &mut Vec<u8>, declaration: &Declaration) {
    out.text(&declaration.name);
    out.code(&ENTITY_KINDS, declaration.entity);
    write_keys(out, &declaration.labels);
    write_keys(out, &declaration.keys);
    write_kind(out, &declaration.kind);
}

pub(super) fn read_declaration(reader: &mut Reader) -> Result<Declaration, FormatError> {
    Ok(Declaration {
        name: reader.text()?.into(),
        entity: reader.code(&ENTITY_KINDS, "kind of entity")?,
        labels: reader.list(Reader::narrow)?,
        keys: reader.list(Reader::narrow)?,
        kind: read_kind(reader)?,
    })
}

fn write_kind(out: &mut Vec<u8>, declared: &Declared) {
    match declared {
        Declared::Range => out.push(kind::RANGE),
        Declared::FullText(options) => {
            out.push(if options.analyzer.is_some() {
                kind::ANALYZED_TEXT
            } else {
                kind::FULL_TEXT
            });
            out.text(&options.language);
            out.count(options.stopwords.len());
            options.stopwords.iter().for_each(|word| out.text(word));
            out.f64(options.weight);
            out.extend([options.nostem, options.phonetic].map(u8::from));
            if let Some(analyzer) = &options.analyzer {
                out.text(analyzer);
            }
        }
        Declared::Vector(options) => {
            out.push(kind::VECTOR);
            out.code(&SIMILARITIES, options.similarity);
            for number in
                [options.dimension, options.m, options.ef_construction, options.ef_runtime]
            {
                out.varint(number.into());
            }
        }
        Declared::Text => out.push(kind::TEXT),
        Declared::Point => out.push(kind::POINT),
        Declared::Lookup => out.push(kind::LOOKUP),
        Declared::Unique => out.push(kind::UNIQUE),
        Declared::Key => out.push(kind::KEY),
        Declared::Exists => out.push(kind::EXISTS),
        Declared::Typed(allowed) => {
            out.push(kind::TYPED);
            out.varint(allowed.to_bits().into());
        }
    }
}

fn read_kind(reader: &mut Reader) -> Result<Declared, FormatError> {
    Ok(match reader.u8()? {
        kind::RANGE => Declared::Range,
        code @ (kind::FULL_TEXT | kind::ANALYZED_TEXT) => Declared::FullText(FullTextOptions {
            language: reader.text()?.into(),
            stopwords: reader.list(|reader| reader.text().map(Text::from))?,
            weight: reader.f64()?,
            nostem: reader.flag()?,
            phonetic: reader.flag()?,
            analyzer: if code == kind::FULL_TEXT { None } else { Some(reader.text()?.into()) },
        }),
        kind::VECTOR => Declared::Vector(VectorOptions {
            similarity: reader.code(&SIMILARITIES, "similarity function")?,
            dimension: reader.narrow()?,
            m: reader.narrow()?,
            ef_construction: reader.narrow()?,
            ef_runtime: reader.narrow()?,
        }),
        kind::TEXT => Declared::Text,
        kind::POINT => Declared::Point,
        kind::LOOKUP => Declared::Lookup,
        kind::UNIQUE => Declared::Unique,
        kind::KEY => Declared::Key,
        kind::EXISTS => Declared::Exists,
        kind::TYPED => Declared::Typed(
            PropertyType::from_bits(reader.narrow()?)
                .ok_or(FormatError::Malformed("a type constraint has an unknown type"))?,
        ),
        other => return Err(FormatError::unknown("kind of index", other)),
    })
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

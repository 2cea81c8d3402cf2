//! Reads the `OPTIONS` of an index. FalkorDB ignores unknown keys, and so do we, but for a
//! declaration, where Neo4j refuses them.

use super::{DdlError, SchemaError};
use crate::index::{FullTextOptions, Similarity, VectorOptions, text};
use crate::query::Dialect;
use crate::value::{Map, Text, Value};

/// Language and stopwords belong to the label, so a new field inherits them from a `sibling`.
pub fn full_text(
    given: &Map,
    sibling: Option<&FullTextOptions>,
) -> Result<FullTextOptions, DdlError> {
    fn read<T>(
        given: &Map,
        option: &'static str,
        expected: &'static str,
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<T>, DdlError> {
        let invalid = DdlError::InvalidOption { option, expected };
        get(given, option).map(|value| convert(value).ok_or(invalid)).transpose()
    }
    let lowercase = |value: &Value| value.as_str().map(|text| Text::from(text.to_lowercase()));
    let language = |value: &Value| lowercase(value).filter(|name| text::is_language(name));
    let words = |value: &Value| value.as_list()?.iter().map(lowercase).collect();
    let is_phonetic = |value: &Value| match lowercase(value)?.as_str() {
        "dm:en" => Some(true),
        "no" | "" => Some(false),
        _ => None,
    };
    let no_config = Map::default();
    let config = get(given, "indexConfig").and_then(Value::as_map).unwrap_or(&no_config);
    let analyzer = read(
        config,
        "fulltext.analyzer",
        "one that db.index.fulltext.listAvailableAnalyzers() lists",
        |value| lowercase(value).filter(|name| text::is_analyzer(name)),
    )?;
    if analyzer.is_some() && get(given, "language").is_some() {
        let expected = "left out, since fulltext.analyzer picks the stemmer";
        return Err(DdlError::InvalidOption { option: "language", expected });
    }
    let default = FullTextOptions::default();
    let inherited = sibling.unwrap_or(&default);
    Ok(FullTextOptions {
        language: read(given, "language", "a supported language, as 'english'", language)?
            .unwrap_or_else(|| inherited.language.clone()),
        stopwords: read(given, "stopwords", "a list of strings", words)?
            .unwrap_or_else(|| inherited.stopwords.clone()),
        weight: read(given, "weight", "a number", Value::as_number)?.unwrap_or(default.weight),
        nostem: read(given, "nostem", "a boolean", Value::as_bool)?.unwrap_or(default.nostem),
        phonetic: read(given, "phonetic", "'dm:en'", is_phonetic)?.unwrap_or(default.phonetic),
        analyzer,
    })
}

/// In Neo4j's dialect it has Neo4j's default analyzer, unless FalkorDB's `language` is given.
pub fn declared_full_text(given: &Map, dialect: Dialect) -> Result<FullTextOptions, DdlError> {
    let own = ["language", "stopwords", "weight", "nostem", "phonetic"];
    // An index that is always up to date is also eventually so.
    check_keys(given, &own, &["fulltext.analyzer", "fulltext.eventually_consistent"])?;
    let mut options = full_text(given, None)?;
    if dialect.is_neo4j() && get(given, "language").is_none() {
        options.analyzer.get_or_insert_with(|| text::DEFAULT_ANALYZER.into());
    }
    Ok(options)
}

pub fn declared_vector(given: &Map) -> Result<VectorOptions, DdlError> {
    let own = ["dimension", "similarityFunction", "M", "efConstruction", "efRuntime"];
    // Results are always scored exactly, whatever the quantization.
    let config = [
        "vector.dimensions",
        "vector.similarity_function",
        "vector.hnsw.m",
        "vector.hnsw.ef_construction",
        "vector.hnsw.ef_runtime",
        "vector.quantization.",
        "vector.default_search_expansion_factor",
    ];
    check_keys(given, &own, &config)?;
    vector_or(given, Some(VectorOptions::new(0, Similarity::Cosine)))
}

/// Refuses keys but Neo4j's two and the `own`, and in `indexConfig` any but those of `config`. One
/// that ends in a dot stands for all that start so.
pub fn check_keys(given: &Map, own: &[&str], config: &[&str]) -> Result<(), DdlError> {
    let inner = match get(given, "indexConfig") {
        None => &Map::default(),
        Some(Value::Map(inner)) => inner,
        Some(_) => {
            return Err(DdlError::InvalidOption { option: "indexConfig", expected: "a map" });
        }
    };
    let is_outer = |key: &str| matches!(key, "indexProvider" | "indexConfig") || own.contains(&key);
    let is_inner =
        |key: &str| config.iter().any(|&it| key == it || it.ends_with('.') && key.starts_with(it));
    let unknown =
        given.keys().find(|key| !is_outer(key)).or(inner.keys().find(|key| !is_inner(key)));
    unknown.map_or(Ok(()), |key| Err(DdlError::Schema(SchemaError::UnknownOption(key.clone()))))
}

pub fn vector(given: &Map) -> Result<VectorOptions, DdlError> {
    vector_or(given, None)
}

/// Takes FalkorDB's keys, or Neo4j's inside `indexConfig`. Without a `default`, the dimension and
/// the similarity are required.
fn vector_or(given: &Map, default: Option<VectorOptions>) -> Result<VectorOptions, DdlError> {
    let config = get(given, "indexConfig").and_then(Value::as_map);
    let either = |option, alias| get(given, option).or_else(|| get(config?, alias));
    let integer = |option, alias, default: Option<u32>| {
        let value = match either(option, alias) {
            // The index knows each option's range, and refuses the largest integer for all.
            Some(value) => value.as_int().map(|value| u32::try_from(value).unwrap_or(u32::MAX)),
            None => default,
        };
        value.ok_or(DdlError::InvalidVectorOption { option, expected: "an integer" })
    };
    let dimension = integer("dimension", "vector.dimensions", default.map(|it| it.dimension))?;
    let option = "similarityFunction";
    let name = either(option, "vector.similarity_function");
    let name = name.map_or(default.map(|it| it.similarity.name()), Value::as_str);
    let similarity = [Similarity::Euclidean, Similarity::Cosine]
        .into_iter()
        .find(|similarity| name.is_some_and(|name| name.eq_ignore_ascii_case(similarity.name())))
        .ok_or(DdlError::InvalidVectorOption { option, expected: "'euclidean' or 'cosine'" })?;
    let VectorOptions { m, ef_construction, ef_runtime, .. } =
        VectorOptions::new(dimension, similarity);
    Ok(VectorOptions {
        dimension,
        similarity,
        m: integer("M", "vector.hnsw.m", Some(m))?,
        ef_construction: integer(
            "efConstruction",
            "vector.hnsw.ef_construction",
            Some(ef_construction),
        )?,
        ef_runtime: integer("efRuntime", "vector.hnsw.ef_runtime", Some(ef_runtime))?,
    })
}

fn get<'a>(options: &'a Map, key: &str) -> Option<&'a Value> {
    options.get(key).filter(|value| !value.is_null())
}

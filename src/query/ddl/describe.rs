//! An index or a constraint in words, for `SHOW` and for errors.

use crate::graph::{Graph, KeyId};
use crate::index::text::{DEFAULT_ANALYZER, is_analyzer};
use crate::index::{Declaration, Declared, EntityKind, FullTextOptions, VectorOptions};
use crate::value::Value;

/// The `type` column of `SHOW`.
pub fn type_name(kind: &Declared, entity: EntityKind) -> &'static str {
    let by_entity = |node, edge| if entity == EntityKind::Node { node } else { edge };
    match kind {
        Declared::Range => "RANGE",
        Declared::Text => "TEXT",
        Declared::Point => "POINT",
        Declared::Lookup => "LOOKUP",
        Declared::FullText(_) => "FULLTEXT",
        Declared::Vector(_) => "VECTOR",
        Declared::Unique => by_entity("UNIQUENESS", "RELATIONSHIP_UNIQUENESS"),
        Declared::Key => by_entity("NODE_KEY", "RELATIONSHIP_KEY"),
        Declared::Exists => by_entity("NODE_PROPERTY_EXISTENCE", "RELATIONSHIP_PROPERTY_EXISTENCE"),
        Declared::Typed(_) => by_entity("NODE_PROPERTY_TYPE", "RELATIONSHIP_PROPERTY_TYPE"),
    }
}

pub fn provider(kind: &Declared) -> &'static str {
    match kind {
        Declared::Text => "text-2.0",
        Declared::Point => "point-1.0",
        Declared::Lookup => "token-lookup-1.0",
        Declared::FullText(_) => "fulltext-1.0",
        Declared::Vector(_) => "vector-2.0",
        _ => "range-1.0",
    }
}

/// The `indexConfig` of its options.
pub fn index_config(kind: &Declared) -> Vec<(&'static str, Value)> {
    match kind {
        Declared::FullText(options) => {
            let analyzer = match &options.analyzer {
                Some(analyzer) => analyzer,
                // The nearest to what FalkorDB's options give.
                None if !options.nostem && is_analyzer(&options.language) => &options.language,
                None => DEFAULT_ANALYZER,
            };
            vec![
                ("fulltext.analyzer", analyzer.into()),
                ("fulltext.eventually_consistent", false.into()),
            ]
        }
        Declared::Vector(options) => {
            let integer = |value: u32| Value::Int(value.into());
            let mut config = vec![
                ("vector.hnsw.ef_construction", integer(options.ef_construction)),
                ("vector.hnsw.m", integer(options.m)),
                ("vector.quantization.enabled", true.into()),
                ("vector.similarity_function", options.similarity.name().to_uppercase().into()),
            ];
            if options.dimension != 0 {
                config.insert(0, ("vector.dimensions", integer(options.dimension)));
            }
            config
        }
        _ => Vec::new(),
    }
}

/// The statement that makes it again.
pub fn create_statement(object: &Declaration, graph: &Graph) -> String {
    let mut statement = statement(object, &quoted(&object.name), graph);
    let entry = |(key, value): (&str, Value)| match value {
        Value::Int(number) => format!("`{key}`: {number}"),
        Value::Bool(flag) => format!("`{key}`: {flag}"),
        other => format!("`{key}`: '{}'", other.as_str().unwrap_or_default()),
    };
    let config: Vec<_> = index_config(&object.kind).into_iter().map(entry).collect();
    let mut options = own_options(&object.kind);
    if !config.is_empty() && !options.iter().any(|option| option.starts_with("language")) {
        options.push(format!("indexConfig: {{{}}}", config.join(", ")));
    }
    if !options.is_empty() {
        statement += &format!(" OPTIONS {{{}}}", options.join(", "));
    }
    statement
}

/// The options that `indexConfig` cannot say, where they are not the default.
fn own_options(kind: &Declared) -> Vec<String> {
    let string = |text: &str| format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"));
    let candidates = match kind {
        Declared::FullText(FullTextOptions {
            language,
            stopwords,
            weight,
            nostem,
            phonetic,
            analyzer,
        }) => {
            let words: Vec<_> = stopwords.iter().map(|word| string(word)).collect();
            vec![
                (analyzer.is_none(), format!("language: {}", string(language))),
                (!words.is_empty(), format!("stopwords: [{}]", words.join(", "))),
                (*weight != 1.0, format!("weight: {weight:?}")),
                (*nostem, "nostem: true".into()),
                (*phonetic, "phonetic: 'dm:en'".into()),
            ]
        }
        Declared::Vector(options) => {
            let usual = VectorOptions::new(options.dimension, options.similarity).ef_runtime;
            vec![(options.ef_runtime != usual, format!("efRuntime: {}", options.ef_runtime))]
        }
        _ => Vec::new(),
    };
    candidates.into_iter().filter(|(is_needed, _)| *is_needed).map(|(_, option)| option).collect()
}

/// All that tells it from others, but for its name.
pub(super) fn definition_text(object: &Declaration, graph: &Graph) -> String {
    statement(object, "", graph)
}

/// As in `Index( name='n', type='RANGE', schema=(:Pot {no}) )`.
pub fn description(object: &Declaration, graph: &Graph) -> String {
    let noun = if object.kind.is_constraint() { "Constraint" } else { "Index" };
    let (kind, schema) = (type_name(&object.kind, object.entity), schema_text(object, graph));
    format!("{noun}( name='{}', type='{kind}', schema={schema} )", object.name)
}

/// As in `(:Pot {no})`.
pub(super) fn schema_text(object: &Declaration, graph: &Graph) -> String {
    let schema = graph.schema();
    let labels: Vec<_> = object.scopes().map(|scope| schema.scope_name(scope).as_str()).collect();
    let keys: Vec<_> =
        object.keys.iter().map(|&key| schema.key_name(KeyId(key)).as_str()).collect();
    match object.kind {
        Declared::Lookup => pattern(object.entity, ":<any>"),
        _ => pattern(object.entity, &format!(":{} {{{}}}", labels.join("|"), keys.join(", "))),
    }
}

fn statement(object: &Declaration, name: &str, graph: &Graph) -> String {
    let schema = graph.schema();
    let (variable, whole, function) = match object.entity {
        EntityKind::Node => ("n", "NODE", "labels"),
        EntityKind::Edge => ("r", "RELATIONSHIP", "type"),
    };
    let labels: Vec<_> = object.scopes().map(|scope| quoted(schema.scope_name(scope))).collect();
    let property = |&key: &u32| format!("{variable}.{}", quoted(schema.key_name(KeyId(key))));
    let properties = object.keys.iter().map(property).collect::<Vec<_>>().join(", ");
    let target = match object.kind {
        Declared::Lookup => pattern(object.entity, variable),
        _ => pattern(object.entity, &format!("{variable}:{}", labels.join("|"))),
    };
    let kind = type_name(&object.kind, object.entity);
    let index = |on: String| format!("CREATE {kind} INDEX {name} FOR {target} ON {on}");
    let constraint = |test: &str| {
        format!("CREATE CONSTRAINT {name} FOR {target} REQUIRE ({properties}) IS {test}")
    };
    match &object.kind {
        Declared::Lookup => index(format!("EACH {function}({variable})")),
        Declared::FullText(_) => index(format!("EACH [{properties}]")),
        Declared::Range | Declared::Text | Declared::Point | Declared::Vector(_) => {
            index(format!("({properties})"))
        }
        Declared::Unique => constraint("UNIQUE"),
        Declared::Key => constraint(&format!("{whole} KEY")),
        Declared::Exists => constraint("NOT NULL"),
        Declared::Typed(allowed) => constraint(&format!(":: {allowed}")),
    }
}

fn pattern(entity: EntityKind, inside: &str) -> String {
    match entity {
        EntityKind::Node => format!("({inside})"),
        EntityKind::Edge => format!("()-[{inside}]-()"),
    }
}

fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

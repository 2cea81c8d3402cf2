use std::borrow::Cow;

use crate::{MAX_NESTING, SyntaxError, ValueBuilder, parse_header};

/// Builds each value's text, in a form that is itself a valid parameter.
pub(super) struct Printer;

impl ValueBuilder for Printer {
    type Value = String;
    type Error = SyntaxError;

    fn null(&mut self) -> String {
        "null".into()
    }

    fn boolean(&mut self, value: bool) -> String {
        value.to_string()
    }

    fn integer(&mut self, value: i64) -> String {
        value.to_string()
    }

    fn float(&mut self, value: f64) -> String {
        format!("{value:?}")
    }

    fn string(&mut self, value: &str) -> Result<String, SyntaxError> {
        Ok(format!("{value:?}"))
    }

    fn list(&mut self, items: Vec<String>) -> Result<String, SyntaxError> {
        Ok(format!("[{}]", items.join(",")))
    }

    fn map<'a>(
        &mut self,
        entries: impl ExactSizeIterator<Item = (Cow<'a, str>, String)>,
    ) -> Result<String, SyntaxError> {
        let entries: Vec<_> = entries.map(|(key, value)| format!("{key}:{value}")).collect();
        Ok(format!("{{{}}}", entries.join(",")))
    }
}

fn value(text: &str) -> Result<String, SyntaxError> {
    let request = format!("CYPHER a={text} RETURN $a");
    let mut header = parse_header(&request, &mut Printer)?;
    assert_eq!(header.query, "RETURN $a");
    Ok(header.parameters.remove(0).1)
}

#[test]
fn the_header_ends_where_the_query_starts() {
    for (text, names, query) in [
        (" RETURN 1", "", " RETURN 1"),
        ("CYPHER  RETURN 1", "", "RETURN 1"),
        ("cypher a = 1\n`b c`=2 CYPHER match=3 MATCH p = ()", "a,b c,match", "MATCH p = ()"),
        ("CYPHER a='x'RETURN 1", "a", "RETURN 1"),
        ("CYPHER 0=1 cypher=2", "0,cypher", ""),
        ("CYPHER a=1+2 RETURN 1", "a", "+2 RETURN 1"),
        ("CYPHERS a=1", "", "CYPHERS a=1"),
        ("CYPHEé", "", "CYPHEé"),
    ] {
        let header = parse_header(text, &mut Printer).unwrap();
        let found: Vec<_> = header.parameters.into_iter().map(|(name, _)| name).collect();
        assert_eq!((found.join(",").as_str(), header.query), (names, query));
    }
}

#[test]
fn values_as_the_clients_write_them() {
    for (text, expected) in [
        ("[ True , FALSE,Null ]", "[true,false,null]"),
        ("[1e-07, 1e+21, 1.0E10, -.5, +1]", "[1e-7,1e21,10000000000.0,-0.5,1]"),
        (
            "[0.5,-0.25, 1.5e1,  2.0 ,3, 1.2_5,-0.0, 0.125, 0.0625]",
            "[0.5,-0.25,15.0,2.0,3,1.25,-0.0,0.125,0.0625]",
        ),
        ("-9223372036854775808", "-9223372036854775808"),
        ("{ `a b` : [ ], null: { } }", "{a b:[],null:{}}"),
        ("\"a\\\"\\\\\nb\"", r#""a\"\\\nb""#),
        (r"'\u00e9 C:\users'", r#""é C:\\users""#),
    ] {
        assert_eq!(value(text).as_deref(), Ok(expected));
    }
}

#[test]
fn only_literals_are_values() {
    for text in [
        "None", "nano", "-true", "f(1)", "$b", "{'k':1}", "[1,]", "[1 2]", "[", "'a", "1x", "", ".",
    ] {
        let error = value(text).unwrap_err().to_string();
        assert!(error.starts_with("Failed to parse query parameter 'a' value at $a"), "{text}");
    }
    for (text, end) in [
        ("9223372036854775808", "$a: Integer overflow '9223372036854775808'"),
        ("[0.5, 0.5, 0.5x, 0.5, 0.5, 0.5, 0.5]", "$a[2]: Invalid numeric value '0.5x'"),
        ("[0, {k: 1e999}]", "$a[1].k: Float overflow '1e999'"),
    ] {
        assert!(value(text).unwrap_err().to_string().ends_with(end), "{text}");
    }
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert_eq!(value(&nested(MAX_NESTING)), Ok(nested(MAX_NESTING)));
    assert_eq!(value(&nested(MAX_NESTING + 1)), Err(SyntaxError::TooDeep));
}

fn random_value(random: &mut fastrand::Rng, depth: u32) -> String {
    let length = random.usize(..5);
    match random.u8(..if depth == 0 { 3 } else { 5 }) {
        0 => Printer.integer(random.i64(..)),
        1 => Printer.float((random.f64() - 0.5) * 10f64.powi(random.i32(-300..300))),
        2 => {
            let characters = (0..length).filter_map(|_| random.choice(['\\', '"', 'é', '\n', ']']));
            Printer.string(&characters.collect::<String>()).unwrap()
        }
        3 => Printer.list((0..length).map(|_| random_value(random, depth - 1)).collect()).unwrap(),
        _ => {
            let entry = |key| (format!("k{key}").into(), random_value(random, depth - 1));
            Printer.map((0..length).map(entry)).unwrap()
        }
    }
}

#[test]
fn random_values_round_trip() {
    let mut random = fastrand::Rng::with_seed(1);
    let long = Printer.list((0..5000).map(|_| random_value(&mut random, 3)).collect()).unwrap();
    for text in [format!("[{long},1,{long}]"), long] {
        assert!(value(&text) == Ok(text));
    }
}

#[test]
fn versions_options_prefixes_and_databases() {
    use crate::Version::{Cypher5, Cypher25};
    use crate::ast::Prefix::Explain;
    for (text, parameters, version, prefix, database) in [
        ("CYPHER 5 ", 0, Some(Cypher5), None, None),
        ("CYPHER x=1 CYPHER 25 runtime = parallel planner='a' ", 2, Some(Cypher25), None, None),
        (
            "// note\nEXPLAIN PROFILE CYPHER 5 USE `a b`.c ",
            0,
            Some(Cypher5),
            Some(Explain),
            Some("a b.c"),
        ),
        ("CYPHER 5=1 ", 1, None, None, None),
    ] {
        let request = format!("{text}RETURN 1");
        let header = parse_header(&request, &mut Printer).unwrap();
        assert_eq!(header.query.trim(), "RETURN 1");
        assert_eq!(header.parameters.len(), parameters);
        assert_eq!((header.version, header.prefix), (version, prefix));
        assert_eq!(header.database.as_deref(), database);
    }
}

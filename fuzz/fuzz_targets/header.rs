//! The `CYPHER` parameter header.
#![no_main]

use std::borrow::Cow;

use grammar::{SyntaxError, ValueBuilder};

/// Builds, in place of each value, the depth of its nesting.
struct Depth;

impl ValueBuilder for Depth {
    type Value = usize;
    type Error = SyntaxError;

    fn null(&mut self) -> usize {
        0
    }

    fn boolean(&mut self, _: bool) -> usize {
        0
    }

    fn integer(&mut self, _: i64) -> usize {
        0
    }

    fn float(&mut self, _: f64) -> usize {
        0
    }

    fn string(&mut self, _: &str) -> Result<usize, SyntaxError> {
        Ok(0)
    }

    fn list(&mut self, items: Vec<usize>) -> Result<usize, SyntaxError> {
        Ok(1 + items.into_iter().max().unwrap_or(0))
    }

    fn map<'a>(
        &mut self,
        entries: impl ExactSizeIterator<Item = (Cow<'a, str>, usize)>,
    ) -> Result<usize, SyntaxError> {
        self.list(entries.map(|(_, depth)| depth).collect())
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let request = format!("CYPHER {text}");
    match grammar::parse_header(&request, &mut Depth) {
        Ok(header) => {
            assert!(request.ends_with(header.query));
            assert!(
                header.parameters.iter().all(|(_, depth)| *depth <= semigraph::value::MAX_DEPTH)
            );
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});

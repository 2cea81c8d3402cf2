//! Query text.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for literal in grammar::literals(text) {
        let _ = literal.decode(text, false);
    }
    if let Err(error) = grammar::parse(text) {
        assert!(!error.to_string().is_empty());
    }
});

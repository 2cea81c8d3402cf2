//! Unicode's normal forms.

use grammar::ast::NormalForm;
use unicode_normalization::{UnicodeNormalization, is_nfc, is_nfd, is_nfkc, is_nfkd};

use super::arguments::{ANY, BOOL, Outcome, STRING, reserve_text, text};
use super::{Function, FunctionError};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{Types, Value};

pub static FUNCTIONS: &[Function] = &[
    Function::new("normalize", &[STRING, STRING], STRING, normalize).optional(1),
    // `x IS form NORMALIZED`
    Function::new("normalized.test", &[ANY, Types::STRING], BOOL, |args, context| {
        let Some(subject) = args[0].as_str() else { return Ok(Value::Null) };
        context.budget.spend(subject.len())?;
        Ok(Value::Bool(match form(args)? {
            NormalForm::Nfc => is_nfc(subject),
            NormalForm::Nfd => is_nfd(subject),
            NormalForm::Nfkc => is_nfkc(subject),
            NormalForm::Nfkd => is_nfkd(subject),
        }))
    })
    .hidden(),
];

fn form(args: &[Value]) -> Result<NormalForm, QueryError> {
    let Some(name) = args.get(1).map(text).transpose()? else { return Ok(NormalForm::Nfc) };
    let known = NormalForm::ALL.into_iter().find(|form| form.name().eq_ignore_ascii_case(name));
    let expected = "NFC, NFD, NFKC or NFKD";
    Ok(known.ok_or_else(|| FunctionError::UnknownWord { found: name.clone(), expected })?)
}

fn normalize(args: &[Value], context: &CallContext) -> Outcome {
    let (subject, form) = (text(&args[0])?.as_str(), form(args)?);
    if subject.is_ascii() {
        return Ok(args[0].clone());
    }
    let characters = || -> Box<dyn Iterator<Item = char>> {
        match form {
            NormalForm::Nfc => Box::new(subject.nfc()),
            NormalForm::Nfd => Box::new(subject.nfd()),
            NormalForm::Nfkc => Box::new(subject.nfkc()),
            NormalForm::Nfkd => Box::new(subject.nfkd()),
        }
    };
    // One character can become eighteen, so the result is measured before it is made.
    let mut bytes = 0;
    for character in characters() {
        context.budget.spend(1)?;
        bytes += character.len_utf8();
    }
    let mut result = reserve_text(bytes, context.budget)?;
    for character in characters() {
        context.budget.spend(1)?;
        result.push(character);
    }
    Ok(result.into())
}

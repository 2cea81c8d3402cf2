//! The plans of one graph, by the shape of the query: its text with the literals blanked.
//!
//! Many users paste values into the text, and `{id: 7}` should not be planned anew after `{id: 6}`.

use std::borrow::Cow;
use std::sync::Arc;

use grammar::ast::LiteralValue;
use grammar::{LiteralKind, LiteralToken};
use hashbrown::HashMap;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::compiled::{Compiled, Input};
use super::{Prepared, QueryError, header};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::value::Value;

/// A longer text is unlikely to come again, and its plan is large.
const MAX_CACHED_TEXT: usize = 64 << 10;
/// With more parameters than this, they are found through a hash table.
const MAX_SEARCHED_PARAMETERS: usize = 16;

/// Shared between threads. Its lock is only ever held for a lookup or an insertion.
pub struct PlanCache {
    capacity: usize,
    shelf: Mutex<Shelf>,
}

#[derive(Default)]
struct Shelf {
    /// The plans of a shape differ in the literals that are built into them.
    by_shape: HashMap<Box<[u8]>, SmallVec<[Entry; 1]>>,
    len: usize,
    clock: u64,
}

struct Entry {
    compiled: Arc<Compiled>,
    last_used: u64,
}

impl PlanCache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, shelf: Mutex::default() }
    }

    /// Reads the parameter header, then finds or makes the plan. Takes time in proportion to the
    /// text, so a long one belongs on a worker.
    pub fn prepare(
        &self,
        request: &str,
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        let header = header::parse(request, budget)?;
        let text = header.query;
        let mut literals = SmallVec::<[LiteralToken; 8]>::new();
        // A text without literals is its own shape, and need not even be lexed.
        let mut found = self.shelf.lock().find(text.as_bytes(), text, &literals, graph);
        let mut shape = SmallVec::<[u8; 256]>::new();
        if found.is_none() {
            literals.extend(grammar::literals(text));
            write_shape(text, &literals, &mut shape);
            found = self.shelf.lock().find(&shape, text, &literals, graph);
        }
        let was_cached = found.is_some();
        let compiled = match found {
            Some(compiled) => compiled,
            None => Arc::new(Compiled::new(text, &literals, graph, budget)?),
        };
        if !was_cached && text.len() <= MAX_CACHED_TEXT && self.capacity > 0 {
            self.shelf
                .lock()
                .insert(&shape, compiled.clone(), self.capacity, |old| old.fits(text, &literals));
        }
        let header_len = request.len() - text.len();
        let mut prepared = Prepared {
            compiled,
            parameters: SmallVec::new(),
            lacks_parameter: false,
            header_len,
            was_cached,
        };
        fill_parameters(&mut prepared, &header.parameters, text, &literals)?;
        Ok(prepared)
    }
}

impl Shelf {
    fn find(
        &mut self,
        shape: &[u8],
        text: &str,
        literals: &[LiteralToken],
        graph: &Graph,
    ) -> Option<Arc<Compiled>> {
        let mut entries = self.by_shape.get_mut(shape)?.iter_mut();
        let entry = entries.find(|entry| {
            entry.compiled.fits(text, literals) && entry.compiled.is_current(graph)
        })?;
        self.clock += 1;
        entry.last_used = self.clock;
        Some(entry.compiled.clone())
    }

    fn insert(
        &mut self,
        shape: &[u8],
        compiled: Arc<Compiled>,
        capacity: usize,
        replaces: impl Fn(&Compiled) -> bool,
    ) {
        self.clock += 1;
        let new = Entry { compiled, last_used: self.clock };
        let entries = self.by_shape.entry(shape.into()).or_default();
        match entries.iter_mut().find(|old| replaces(&old.compiled)) {
            Some(old) => *old = new,
            None => {
                entries.push(new);
                self.len += 1;
            }
        }
        if self.len > capacity {
            let oldest = self.by_shape.values().flatten().map(|entry| entry.last_used).min();
            self.by_shape.retain(|_, entries| {
                entries.retain(|entry| Some(entry.last_used) != oldest);
                !entries.is_empty()
            });
            self.len -= 1;
        }
    }
}

/// Each literal becomes a byte that tells its kind, and that no UTF-8 text contains.
fn write_shape(text: &str, literals: &[LiteralToken], shape: &mut SmallVec<[u8; 256]>) {
    let mut copied = 0;
    for token in literals {
        let range = token.span.range();
        shape.extend_from_slice(&text.as_bytes()[copied..range.start]);
        shape.push(match token.kind {
            LiteralKind::Integer => 0xFD,
            LiteralKind::Float => 0xFE,
            LiteralKind::String => 0xFF,
        });
        copied = range.end;
    }
    shape.extend_from_slice(&text.as_bytes()[copied..]);
}

/// Of several parameters with one name, the first counts.
fn fill_parameters(
    prepared: &mut Prepared,
    given: &[(Cow<str>, Value)],
    text: &str,
    literals: &[LiteralToken],
) -> Result<(), QueryError> {
    let table: Option<HashMap<&str, &Value>> = (given.len() > MAX_SEARCHED_PARAMETERS)
        .then(|| given.iter().rev().map(|(name, value)| (name.as_ref(), value)).collect());
    let named = |name: &str| match &table {
        Some(table) => table.get(name).copied(),
        None => given.iter().find(|(other, _)| other == name).map(|(_, value)| value),
    };
    for input in &prepared.compiled.inputs {
        let value = match input {
            Input::Named(name) => named(name).cloned(),
            Input::Literal(position) => Some(literal(literals[*position], text)?),
        };
        prepared.lacks_parameter |= value.is_none();
        prepared.parameters.push(value.unwrap_or_default());
    }
    Ok(())
}

fn literal(token: LiteralToken, text: &str) -> Result<Value, grammar::SyntaxError> {
    Ok(match token.decode(text, false)? {
        LiteralValue::Integer(int) => int.into(),
        LiteralValue::Float(float) => float.into(),
        LiteralValue::String(text) => text.as_ref().into(),
    })
}

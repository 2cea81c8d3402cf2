//! The plans of one graph, by the shape of the query: its text with the literals blanked.
//!
//! Many users paste values into the text, and `{id: 7}` should not be planned anew after `{id: 6}`.
//! Where the width of a range decides the plan, a shape keeps a few, for narrow and for wide ones.

use std::borrow::Cow;
use std::sync::Arc;

use grammar::ast::Prefix;
use grammar::{LiteralKind, LiteralToken};
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::arguments::Input;
use super::compiled::{Compiled, Parameters, Source, fill_parameters};
use super::functions::Catalog;
use super::shelf::Shelf;
use super::{Dialect, Prepared, QueryError, Tuning, header, plan_memory};
use crate::budget::{Budget, Interrupted};
use crate::graph::Graph;
use crate::value::{List, Value};

/// A longer text is unlikely to come again, and its plan is large.
const MAX_CACHED_TEXT: usize = 64 << 10;
/// A longer text, not counting its header, is parsed and planned on a worker.
const MAX_ATTEMPTED_TEXT: usize = 16 << 10;

/// Shared between threads. Its lock is only ever held for a lookup or an insertion.
pub struct PlanCache {
    capacity: usize,
    functions: Catalog,
    tuning: Tuning,
    shelf: Arc<Mutex<Shelf>>,
}

impl Drop for PlanCache {
    fn drop(&mut self) {
        plan_memory::forget(&self.shelf);
    }
}

impl PlanCache {
    pub fn new(capacity: usize) -> Self {
        Self::with_tuning(capacity, Tuning::default())
    }

    #[doc(hidden)]
    pub fn with_tuning(capacity: usize, tuning: Tuning) -> Self {
        Self { capacity, functions: Catalog::default(), tuning, shelf: Arc::default() }
    }

    pub(crate) fn with_functions(mut self, functions: Catalog) -> Self {
        self.functions = functions;
        self
    }

    /// Reads the parameter header, then finds or makes the plan. Takes time in proportion to the
    /// text, so a long one belongs on a worker.
    pub fn prepare(
        &self,
        request: &str,
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        self.prepare_with(request, &[], graph, budget)
    }

    /// As [`Self::prepare`], with further parameters beside those of the header.
    pub(crate) fn prepare_with(
        &self,
        request: &str,
        parameters: &[(&str, Value)],
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        self.prepare_in(Dialect::default(), request, parameters, graph, budget)
    }

    /// As [`Self::prepare_with`], in `dialect` unless the header asks for another.
    pub(crate) fn prepare_in(
        &self,
        dialect: Dialect,
        request: &str,
        parameters: &[(&str, Value)],
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        let prepared = self.find_or_compile(dialect, request, parameters, graph, budget)?;
        if prepared.has_prefix(Prefix::Explain) {
            self.explain(prepared, graph, budget)
        } else {
            Ok(prepared)
        }
    }

    /// Bytes, as near as the allocator's count tells.
    #[cfg(feature = "redis")]
    pub(crate) fn bytes(&self) -> usize {
        self.shelf.lock().bytes()
    }

    /// Puts a read that lists the plan in the place of the query, so that no caller can run that.
    #[cold]
    fn explain(
        &self,
        query: Prepared,
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        let lines =
            query.schema_operation().map_or_else(|| query.explain(), |name| vec![name.into()]);
        let lines = [("lines", List::of(lines.into_iter().map(Value::from))?.into())];
        let text = "UNWIND $lines AS plan RETURN plan";
        let listing = self.find_or_compile(query.dialect(), text, &lines, graph, budget)?;
        let Prepared { header_len, was_cached, .. } = query;
        let database = query.database.clone();
        let explained = Some(Box::new(query));
        Ok(Prepared { header_len, was_cached, database, explained, ..listing })
    }

    #[inline]
    fn find_or_compile(
        &self,
        dialect: Dialect,
        request: &str,
        parameters: &[(&str, Value)],
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        let mut header = header::parse(request, budget)?;
        for (name, value) in parameters {
            header.parameters.push((Cow::Borrowed(*name), value.clone()));
        }
        let text = header.query;
        if text.len() > MAX_ATTEMPTED_TEXT && budget.is_attempt() {
            return Err(Interrupted::OutOfWork.into());
        }
        let dialect = header.version.map_or(dialect, Dialect::from);
        let mut literals = SmallVec::<[LiteralToken; 8]>::new();
        // A text without literals is its own shape, and need not even be lexed.
        let mut shape = text.as_bytes();
        let mut source = Source { dialect, text, literals: &[] };
        let mut found = self.shelf.lock().find(shape, 0, source, graph);
        let mut blanked = SmallVec::<[u8; 256]>::new();
        if found.is_none() {
            literals.extend(grammar::literals(text));
            write_shape(text, &literals, &mut blanked);
            shape = &blanked;
            source.literals = &literals;
            found = self.shelf.lock().find(shape, 0, source, graph);
        }
        let fill = |inputs: &[Input]| fill_parameters(inputs, &header.parameters, text, &literals);
        let prepared = |compiled, parameters: Parameters, was_cached| Prepared {
            compiled,
            parameters: parameters.values,
            lacks_parameter: parameters.lacks_some,
            header_len: request.len() - text.len(),
            was_cached,
            header_prefix: header.prefix,
            database: header.database.as_deref().map(Into::into),
            explained: None,
        };
        let mut passed_over = 0;
        // Guards evaluate expressions, so they are checked outside the lock.
        while let Some(compiled) = found {
            let parameters = fill(&compiled.inputs)?;
            if compiled.suits(&parameters.values, graph, budget) {
                return Ok(prepared(compiled, parameters, true));
            }
            passed_over += 1;
            found = self.shelf.lock().find(shape, passed_over, source, graph);
        }
        let bytes_before = budget.bytes_in_use();
        let compiled =
            Arc::new(Compiled::new(source, &fill, &self.functions, &self.tuning, graph, budget)?);
        let bytes =
            (budget.bytes_in_use() - bytes_before).max(size_of::<Compiled>() as i64) as usize;
        if text.len() <= MAX_CACHED_TEXT && self.capacity > 0 && bytes < plan_memory::limit() {
            let is_rival = |old: &Compiled| old.fits(source);
            self.shelf.lock().insert(
                shape,
                compiled.clone(),
                bytes,
                self.capacity,
                graph,
                is_rival,
            );
            plan_memory::note_insertion(&self.shelf);
        }
        let parameters = fill(&compiled.inputs)?;
        Ok(prepared(compiled, parameters, false))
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

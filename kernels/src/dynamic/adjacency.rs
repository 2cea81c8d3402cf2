//! The pattern of a sum of a graph's tensors, as a matrix that copies nothing until it must.
//!
//! Searches read the tensors in place, and a product with a sparse vector copies only the rows it
//! needs. Other operations flatten the tensors once, and the copy lives as long as the value.

use std::sync::{Arc, OnceLock};

use crate::blocks::Tensor;
use crate::matrix::{Flatten, Pattern};
use crate::{Interrupt, Rows, Stopped, Sum};

/// With more terms than this, looking a row up in each costs more than flattening them.
const MAX_TERMS_IN_PLACE: usize = 8;

pub(super) struct Adjacency {
    size: u32,
    /// The tensors, and their transposes.
    terms: [Vec<Tensor>; 2],
    flat: [OnceLock<Arc<Pattern>>; 2],
}

impl Adjacency {
    pub(super) fn new(size: u32, tensors: Vec<Tensor>, transposes: Vec<Tensor>) -> Self {
        let terms = [tensors, transposes];
        Self { size, terms, flat: Default::default() }
    }

    /// The same tensors, without the copies and so without the locks that guard them.
    pub(super) fn detached(&self) -> Self {
        let [tensors, transposes] = self.terms.clone();
        Self::new(self.size, tensors, transposes)
    }

    pub(super) fn sum(&self, transposed: bool) -> Sum<'_, Tensor> {
        Sum(&self.terms[usize::from(transposed)])
    }

    /// Whether finding one row in the tensors is cheap.
    pub(super) fn suits_lookups(&self) -> bool {
        self.terms[0].len() <= MAX_TERMS_IN_PLACE
    }

    pub(super) fn edge_count(&self) -> usize {
        self.sum(false).entry_count()
    }

    pub(super) fn contains(&self, row: u32, column: u32, transposed: bool) -> bool {
        self.sum(transposed).0.iter().any(|tensor| !tensor.row(row).find(column).is_empty())
    }

    pub(super) fn flat(
        &self,
        transposed: bool,
        interrupt: &dyn Interrupt,
    ) -> Result<Arc<Pattern>, Stopped> {
        let cache = &self.flat[usize::from(transposed)];
        if let Some(pattern) = cache.get() {
            return Ok(pattern.clone());
        }
        // Not inside `get_or_init`: a pool thread that waited there could be the one needed here.
        let pattern = Flatten::whole(self.size).run(&self.sum(transposed), interrupt)?;
        Ok(cache.get_or_init(|| Arc::new(pattern)).clone())
    }

    /// A pattern that is right in `rows`, which ascend, if those hold a small part of the entries.
    pub(super) fn few_rows(
        &self,
        transposed: bool,
        rows: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Option<Arc<Pattern>>, Stopped> {
        let sum = self.sum(transposed);
        let (lookups, limit) = (rows.len().saturating_mul(sum.0.len()), sum.entry_count() / 8);
        if lookups > limit {
            return Ok(None);
        }
        let work = lookups + sum.degree_sum(rows);
        interrupt.spend(work.min(limit))?;
        Ok((work <= limit).then(|| {
            let copy = || Arc::new(Flatten::whole(self.size).run_on_rows(&sum, rows));
            self.flat[usize::from(transposed)].get().cloned().unwrap_or_else(copy)
        }))
    }
}

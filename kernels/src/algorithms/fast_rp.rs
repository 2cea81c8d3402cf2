//! `E = s · unit(R) + Σ over t of w[t] · N[t]`, with `N[0] = R` and `N[t] = unit(A N[t - 1])`: node
//! embeddings by fast random projection, after Chen and others.
//!
//! `unit` scales each row to length 1. An entry of `R` is 1 or -1 with chance 1/6 each, and otherwise
//! 0, times the node's degree to the power `β`. `O(edges · dimension)` for each `t`.

use fastrand::Rng;

use crate::interrupt::filled;
use crate::matrix::{Matrix, Row};
use crate::parallel::Split;
use crate::simd::{dispatch, dot, prefetch};
use crate::{Interrupt, Stopped};

#[derive(Clone, Copy, Debug)]
pub struct FastRp<'a> {
    /// At least 1.
    pub dimension: usize,
    /// `w`, from `t = 1` on.
    pub iteration_weights: &'a [f32],
    /// `s`.
    pub self_influence: f32,
    /// `β`.
    pub normalization: f32,
    pub seed: u64,
}

impl FastRp<'_> {
    /// The embeddings, one after another. A node's row of `R` depends on the seed and on its entry
    /// in `ids`. The weights are floats that are not negative, and their sum is finite.
    pub fn run(
        &self,
        weights: &Matrix,
        ids: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<f32>, Stopped> {
        let len = ids.len().saturating_mul(self.dimension);
        interrupt.reserve(len.saturating_mul(3 * size_of::<f32>()))?;
        let mut embeddings = filled(0.0, len, interrupt)?;
        let mut previous = filled(0.0, len, interrupt)?;
        let mut next = filled(0.0, len, interrupt)?;

        self.update_rows(
            &mut previous,
            &mut embeddings,
            len,
            interrupt,
            |node, row, embedding| {
                self.draw(ids[node as usize], weights.row(node).len(), row);
                embedding.copy_from_slice(row);
                scale_to(self.self_influence, embedding);
                interrupt.spend(row.len())
            },
        )?;
        let work = (weights.len() + ids.len()).saturating_mul(self.dimension / 8 + 1);
        for &weight in self.iteration_weights {
            self.update_rows(
                &mut next,
                &mut embeddings,
                work,
                interrupt,
                |node, row, embedding| {
                    let neighbours = weights.row(node);
                    interrupt.spend((neighbours.len() + 1) * (self.dimension / 8 + 1))?;
                    average(neighbours, &previous, row);
                    scale_to(1.0, row);
                    embedding.iter_mut().zip(row).for_each(|(sum, term)| *sum += weight * *term);
                    Ok(())
                },
            )?;
            std::mem::swap(&mut previous, &mut next);
        }
        Ok(embeddings)
    }

    /// Gives `update` each node with its row of both matrices.
    fn update_rows(
        &self,
        level: &mut [f32],
        embeddings: &mut [f32],
        work: usize,
        interrupt: &dyn Interrupt,
        update: impl Fn(u32, &mut [f32], &mut [f32]) -> Result<(), Stopped> + Sync,
    ) -> Result<(), Stopped> {
        let mut rows: Vec<_> =
            level.chunks_mut(self.dimension).zip(embeddings.chunks_mut(self.dimension)).collect();
        interrupt.spend(1)?;
        Split::new(rows.len(), work, interrupt).fill(&mut rows, |first, rows| {
            (first as u32..).zip(rows).try_for_each(|(node, (row, sum))| update(node, row, sum))
        })?;
        Ok(())
    }

    fn draw(&self, id: u32, degree: usize, row: &mut [f32]) {
        let size = (degree.max(1) as f32).powf(self.normalization);
        // Each number goes through the generator, so that near seeds and ids give unrelated rows.
        let seed = Rng::with_seed(self.seed).u64(..) ^ u64::from(id);
        let mut rng = Rng::with_seed(seed).fork();
        row.fill_with(|| [size, -size, 0.0, 0.0, 0.0, 0.0][rng.u32(..6) as usize]);
    }
}

/// Sets `mean` to the weighted mean of the neighbours' rows of `level`.
fn average(neighbours: Row, level: &[f32], mean: &mut [f32]) {
    let dimension = mean.len();
    let row_of = |node: u32| &level[node as usize * dimension..][..dimension];
    let total: f64 = neighbours.iter().map(|(_, weight)| weight.float()).sum();
    mean.fill(0.0);
    if total == 0.0 {
        return;
    }
    dispatch(
        #[inline(always)]
        || {
            for (at, &node) in neighbours.columns.iter().enumerate() {
                if let Some(&later) = neighbours.columns.get(at + 2) {
                    prefetch(row_of(later));
                }
                let share = (neighbours.value(at).float() / total) as f32;
                for (sum, term) in mean.iter_mut().zip(row_of(node)) {
                    *sum += share * term;
                }
            }
        },
    );
}

/// A row of zeros stays so.
fn scale_to(length: f32, row: &mut [f32]) {
    let present = dot(row, row).sqrt();
    if present > 0.0 {
        // Adding zero turns -0 into 0.
        row.iter_mut().for_each(|x| *x = *x / present * length + 0.0);
    }
}

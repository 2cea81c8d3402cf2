//! Makes values: from triples, at random, or over the storage of a graph.

use std::sync::Arc;

use fastrand::Rng;

use super::{Adjacency, Shape, Sparse, Storage};
use crate::blocks::{Bitmap, Tensor};
use crate::matrix::{Builder, Matrix, Triple};
use crate::operator::BinaryOp;
use crate::sort::sort_by_key;
use crate::{ElementType, Error, Interrupt, Stopped, Word};

impl Sparse {
    /// The words come from [`ElementType::word`]. Those at one position are combined by `op`.
    pub fn from_triples(
        shape: Shape,
        element: ElementType,
        triples: Vec<Triple>,
        op: BinaryOp,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        let combine = |x, y| op.output(element).cast(op.apply(element, x, y), element);
        let matrix = Matrix::from_triples(shape.dimensions(), triples, &combine, interrupt)?;
        Ok(Self::new(shape, element, matrix))
    }

    /// True wherever one of `tensors` has an edge. Every id is below `size`.
    pub fn from_tensors(size: u32, tensors: Vec<Tensor>, transposes: Vec<Tensor>) -> Self {
        let tensors = Arc::new(Adjacency::new(size, tensors, transposes));
        let storage = Storage::Adjacency { tensors, transposed: false };
        Self {
            shape: Shape::Matrix { nrows: size, ncols: size },
            element: ElementType::Bool,
            storage,
        }
    }

    /// True at each id of `set`, all of which are below `size`.
    pub fn from_set(size: u32, set: Bitmap) -> Self {
        Self {
            shape: Shape::Vector { size },
            element: ElementType::Bool,
            storage: Storage::Set(set, Arc::default()),
        }
    }

    /// Exactly `nvals` entries at uniformly chosen positions. Booleans are true, integers are in
    /// `1..=100` and floats in `[0, 1)`.
    pub fn random(
        (nrows, ncols): (u32, u32),
        nvals: usize,
        element: ElementType,
        seed: u64,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        let (shape, cells) = (Shape::Matrix { nrows, ncols }, u64::from(nrows) * u64::from(ncols));
        if nvals as u64 > cells {
            return Err(Error::Overfull { wanted: nvals, shape });
        }
        let mut result = Builder::for_entries(nvals, interrupt)?;
        let mut rng = Rng::with_seed(seed);
        let row_of = |cell: &u64| (cell / u64::from(ncols)) as u32;
        for row in
            sample(cells, nvals, &mut rng, interrupt)?.chunk_by(|a, b| row_of(a) == row_of(b))
        {
            interrupt.spend(row.len())?;
            for cell in row {
                let value = match element {
                    ElementType::Fp32 => Word::from_float(rng.f32().into()),
                    ElementType::Fp64 => Word::from_float(rng.f64()),
                    _ => element.of_int(rng.i64(1..=100)),
                };
                result.push((cell % u64::from(ncols)) as u32, value);
            }
            result.end_row(row_of(&row[0]));
        }
        Ok(Self::new(shape, element, result.into_matrix(nrows, ncols)))
    }
}

/// `count` different numbers below `bound`, ascending.
fn sample(
    bound: u64,
    count: usize,
    rng: &mut Rng,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u64>, Stopped> {
    interrupt.reserve(count * size_of::<u64>())?;
    let mut chosen = Vec::with_capacity(count);
    if count as u64 > bound / 8 {
        // Drawing would repeat too often, so each number is taken with the odds that remain.
        for number in 0..bound {
            if number % 4096 == 4095 {
                interrupt.spend(4096)?;
            }
            if rng.u64(..bound - number) < (count - chosen.len()) as u64 {
                chosen.push(number);
            }
        }
    }
    while chosen.len() < count {
        chosen.resize_with(count, || rng.u64(..bound));
        sort_by_key(&mut chosen, |&number| number, interrupt)?;
        chosen.dedup();
    }
    Ok(chosen)
}

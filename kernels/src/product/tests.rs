//! Every product kernel against three nested loops.

use fastrand::Rng;

use super::*;
use crate::semiring::{AnyPair, LorLand, MinPlusInt, PlusPair, PlusTimesInt};
use crate::testing::{Allowance, Model, model_of, random_dimension, random_matrix};
use crate::{Stopped, Unlimited, Word};

fn plain_product(a: &Matrix, b: &Matrix, mask: Option<&Mask>, semiring: &impl Semiring) -> Model {
    let mut sums = Model::new();
    for (i, k, x) in a.entries() {
        for (j, y) in b.row(k).iter() {
            let term = semiring.multiply(x, y, [i, k, j]);
            sums.entry((i, j)).and_modify(|sum| *sum = semiring.add(*sum, term)).or_insert(term);
        }
    }
    sums.retain(|(i, j), _| mask.is_none_or(|m| m.pattern.row(*i).contains(j) != m.complement));
    sums
}

fn random_mask(rng: &mut Rng, nrows: u32, ncols: u32) -> Option<Mask> {
    let pattern = random_matrix(rng, nrows, ncols).pattern().clone();
    (rng.u8(..3) > 0).then(|| Mask { pattern, complement: rng.bool() })
}

fn check_all_kernels(semiring: &impl Semiring, value_of: fn(Word) -> Word) {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let (m, inner, n) = (random_dimension(rng), random_dimension(rng), random_dimension(rng));
        let a = random_matrix(rng, m, inner).map(value_of);
        let b = random_matrix(rng, inner, n).map(value_of);
        let b_transposed = b.transpose(&Unlimited).unwrap();

        let mask = random_mask(rng, m, n);
        let expected = plain_product(&a, &b, mask.as_ref(), semiring);
        let product = mxm(&a, &b, mask.as_ref(), semiring, &Unlimited).unwrap();
        assert_eq!(model_of(&product), expected, "mxm, seed {seed}");
        if let Some(mask) = mask.filter(|mask| !mask.complement) {
            let product = mxm_transposed(&a, &b_transposed, &mask.pattern, semiring, &Unlimited);
            assert_eq!(model_of(&product.unwrap()), expected, "dot, seed {seed}");
        }

        let (u, mask) = (random_matrix(rng, 1, inner).map(value_of), random_mask(rng, 1, n));
        let expected = plain_product(&u, &b, mask.as_ref(), semiring);
        let pushed = vxm(&u, &b, mask.as_ref(), semiring, &Unlimited).unwrap();
        let pulled = mxv(&b_transposed, &u, mask.as_ref(), semiring, &Unlimited).unwrap();
        assert_eq!(model_of(&pushed), expected, "push, seed {seed}");
        assert_eq!(model_of(&pulled), expected, "pull, seed {seed}");
    }
}

#[test]
fn arithmetic_products_match_loops() {
    check_all_kernels(&PlusTimesInt, |value| value);
    check_all_kernels(&MinPlusInt, |value| value);
}

#[test]
fn counting_products_match_loops() {
    check_all_kernels(&PlusPair, |value| value);
}

#[test]
fn boolean_products_match_loops() {
    check_all_kernels(&AnyPair, |value| value);
    check_all_kernels(&LorLand, |value| Word::from_bool(value.int() > 0));
}

#[test]
fn a_large_product_can_be_stopped() {
    let triples = (0..10_000).map(|at| (at / 100, at % 100, Word::TRUE)).collect();
    let full = Matrix::from_triples((100, 100), triples, &|x, _| x, &Unlimited).unwrap();
    let outcome = mxm(&full, &full, None, &PlusTimesInt, &Allowance::work(50_000));
    assert_eq!(outcome.err(), Some(Stopped.into()));
}
